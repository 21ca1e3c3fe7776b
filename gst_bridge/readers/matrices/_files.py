"""One matrix in a file: delimited text, or NumPy's .npy."""

import contextlib
import io
import math
import re

import numpy as np

from gst_bridge.base import MAX_DENSE_QUBITS, Array
from gst_bridge.errors import BridgeError
from gst_bridge.files import (
    SEPARATORS,
    Row,
    number_of,
    pickle_refusal,
    rows_of,
    uses_decimal_commas,
)
from gst_bridge.pauli import is_pauli_count, pauli_labels, qubit_count
from gst_bridge.readers._gate_set import Fit
from gst_bridge.readers._source_file import SourceFile
from gst_bridge.readers.matrices._process_matrix import ProcessMatrix, too_wide

_LARGEST = 4**MAX_DENSE_QUBITS
_NO_BRACKETS = str.maketrans("[]", "  ")
_SEARCHED = 2**17


def read_npy(file: SourceFile) -> Fit | None:
    """The array in a .npy file. Its header is checked before any memory is taken."""
    data, name = file.data, file.name
    if not data.startswith(b"\x93NUMPY"):
        return None
    stream = io.BytesIO(data)
    try:
        is_first = np.lib.format.read_magic(stream) == (1, 0)
        read = (
            np.lib.format.read_array_header_1_0 if is_first else np.lib.format.read_array_header_2_0
        )
        shape, _, dtype = read(stream)
    except Exception:  # NumPy lets through whatever Python's tokenizer and parser raise.
        raise BridgeError(f"{name} has a damaged header. Save it again with numpy.save.") from None
    if dtype.hasobject:
        raise pickle_refusal(f"The array in {name}")
    if dtype.kind not in "iufc" or not shape or min(shape) < 1:
        raise BridgeError(f"{name} does not hold an array of numbers. Save the matrix itself.")
    if math.prod(shape) > _LARGEST**2:
        raise too_wide(name)
    try:
        return Fit(ProcessMatrix(np.load(io.BytesIO(data), allow_pickle=False), name))
    except (ValueError, TypeError):
        raise BridgeError(f"{name} is cut off or damaged. Copy or save it again.") from None


def read_matrix_text(file: SourceFile) -> Fit | None:
    """The matrix in delimited text, if one of the first rows is numbers."""
    text, name = file.text, file.name
    separator = _separator(text)
    return Fit(ProcessMatrix(_matrix(text, separator, name), name)) if separator else None


def _separator(text: str) -> str | None:
    """The separator of the first row of numbers, or None if the text starts with no such row."""
    for line in text[:_SEARCHED].translate(_NO_BRACKETS).split("\n", 200)[:200]:
        # A space comes before a comma, which may be a decimal one.
        for separator in sorted(SEPARATORS, key=lambda mark: mark == ","):
            with contextlib.suppress(BridgeError):
                if any(map(_is_numbers, rows_of(line, separator, name=""))):
                    return separator
    return None


def _is_numbers(row: Row) -> bool:
    """Whether all but a first cell, which may be a label, are numbers."""
    first, *cells = [cell for cell in row.cells if cell]
    values = [first, *cells] if _number(first) is not None else cells
    return (
        len(values) >= 2
        and not first.startswith("#")
        and all(_number(cell) is not None for cell in values)
    )


def _is_row_with_typo(row: Row) -> bool:
    """A row of the matrix with a bad cell, which must not pass for a title."""
    cells = _trimmed(row)
    return len(cells) >= 4 and sum(_number(cell) is None for cell in cells) == 1


def _number(cell: str, commas: bool = True) -> complex | None:
    """The number in a cell, or None. With `commas`, a comma may be a decimal point."""
    if re.fullmatch(r"\([\d.,]*\)", cell):  # A spreadsheet may mean a negative number by this.
        return None
    if commas and re.fullmatch(r"[^,]*,\d[^,]*", cell):
        cell = cell.replace(",", ".")
    return number_of(cell)


def _matrix(text: str, separator: str, name: str) -> Array:
    """The complex matrix in delimited text, in the order I, X, Y, Z if Paulis label it.

    A title, comments, and labels on the rows and columns are allowed.
    """
    rows = [
        row
        for row in rows_of(text.translate(_NO_BRACKETS), separator, name=name)
        if not row.cells[0].startswith("#")
    ]
    start = next((at for at, row in enumerate(rows) if _is_numbers(row)), len(rows))
    while start and _is_row_with_typo(rows[start - 1]):
        start -= 1
    if start < len(rows) and _is_numbering(_trimmed(rows[start])):
        start += 1
    body = [(row.line, _trimmed(row)) for row in rows[start:]]
    while body and all(_number(cell) is None for cell in body[-1][1]):
        body.pop()
    if not body:
        raise BridgeError(f"{name} has no rows of numbers. Save the matrix again.")
    if max(len(body), len(body[0][1]) - 1) > _LARGEST:
        raise too_wide(name)
    firsts = [cells[0] for _, cells in body]
    has_labels = _is_numbering(firsts) or all(_number(cell) is None for cell in firsts)
    body = [(line, cells[has_labels:]) for line, cells in body]
    matrix = _numbers(body, separator, name)
    header = _trimmed(rows[start - 1])[-matrix.shape[1] :] if start else []
    row_order = _pauli_order(firsts, len(matrix))
    column_order = _pauli_order(header, matrix.shape[1])
    # Labels on one side alone order both.
    row_order, column_order = row_order or column_order, column_order or row_order
    if row_order and column_order and len(matrix) == matrix.shape[1]:
        return matrix[np.ix_(row_order, column_order)]
    return matrix


def _trimmed(row: Row) -> list[str]:
    """The cells, without empty ones at either end."""
    used = [index for index, cell in enumerate(row.cells) if cell]
    return row.cells[used[0] : used[-1] + 1]


def _is_numbering(cells: list[str]) -> bool:
    """Row or column numbers, as pandas writes them. No process matrix holds a 3."""
    counts = ([str(i + first) for i in range(len(cells))] for first in (0, 1))
    return len(cells) >= 4 and cells in counts


def _pauli_order(labels: list[str], size: int) -> list[int] | None:
    """Where each Pauli stands, if the labels are the Paulis."""
    places = {label.upper(): index for index, label in enumerate(labels)}
    paulis = pauli_labels(qubit_count(size)) if is_pauli_count(size) else ()
    return [places[pauli] for pauli in paulis] if places.keys() == set(paulis) else None


def _numbers(body: list[tuple[int, list[str]]], separator: str, name: str) -> Array:
    """The (rows, columns) complex matrix, from each row's line number and cells."""
    commas = uses_decimal_commas((c for _, cells in body for c in cells), separator, name=name)
    matrix = np.empty((len(body), len(body[0][1])), complex)
    for index, (line, cells) in enumerate(body):
        values = [_number(cell, commas) for cell in cells[: _LARGEST + 1]]
        if None in values:
            cell = cells[values.index(None)][:40]
            raise BridgeError(f"{name}, line {line}, has {cell!r}, not a number. Correct it.")
        if len(cells) != matrix.shape[1]:
            raise BridgeError(
                f"{name}, line {line}, has {len(cells)} number(s) where the first row has "
                f"{matrix.shape[1]}. It may be cut off: copy or save it again."
            )
        matrix[index] = values
    return matrix
