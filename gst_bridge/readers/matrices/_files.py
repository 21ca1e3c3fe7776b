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

NPY_MARK = b"\x93NUMPY"

_LARGEST = 4**MAX_DENSE_QUBITS
_NO_BRACKETS = str.maketrans("[]", "  ")
_SEARCHED = 2**17


def array_of_npy(data: bytes, *, name: str) -> Array:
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
        return np.load(io.BytesIO(data), allow_pickle=False)
    except (ValueError, TypeError):
        raise BridgeError(f"{name} is cut off or damaged. Copy or save it again.") from None


def too_wide(name: str) -> BridgeError:
    return BridgeError(
        f"{name} is past the limit of {MAX_DENSE_QUBITS} qubits ({_LARGEST}×{_LARGEST} numbers) "
        "for one dense map. Give the process on fewer qubits."
    )


def matrix_separator(text: str) -> str | None:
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
    values = [first, *cells] if _number(first, True) is not None else cells
    return (
        len(values) >= 2
        and not first.startswith("#")
        and all(_number(cell, True) is not None for cell in values)
    )


def _is_spoilt(row: Row) -> bool:
    """A row of the matrix with a bad cell, which must not pass for a title."""
    cells = _trimmed(row)
    return len(cells) >= 4 and sum(_number(cell, True) is None for cell in cells) == 1


def _number(cell: str, commas: bool) -> complex | None:
    if re.fullmatch(r"\([\d.,]*\)", cell):  # A spreadsheet may mean a negative number by this.
        return None
    if commas and re.fullmatch(r"[^,]*,\d[^,]*", cell):
        cell = cell.replace(",", ".")
    return number_of(cell)


def matrix_of_text(text: str, separator: str, *, name: str) -> Array:
    """A title, comments, and labels on the rows and columns are allowed."""
    rows = [
        row
        for row in rows_of(text.translate(_NO_BRACKETS), separator, name=name)
        if not row.cells[0].startswith("#")
    ]
    start = next((at for at, row in enumerate(rows) if _is_numbers(row)), len(rows))
    while start and _is_spoilt(rows[start - 1]):
        start -= 1
    if start < len(rows) and _is_count(_trimmed(rows[start])):
        start += 1
    body = [(row.line, _trimmed(row)) for row in rows[start:]]
    while body and all(_number(cell, True) is None for cell in body[-1][1]):
        body.pop()
    if not body:
        raise BridgeError(f"{name} has no rows of numbers. Save the matrix again.")
    if max(len(body), len(body[0][1]) - 1) > _LARGEST:
        raise too_wide(name)
    firsts = [cells[0] for _, cells in body]
    has_labels = _is_count(firsts) or all(_number(cell, True) is None for cell in firsts)
    body = [(line, cells[has_labels:]) for line, cells in body]
    matrix = _numbers(body, separator, name)
    header = _trimmed(rows[start - 1])[-matrix.shape[1] :] if start else []
    row_order = _order(firsts, len(matrix))
    column_order = _order(header, matrix.shape[1])
    # Labels on one side alone order both.
    row_order, column_order = row_order or column_order, column_order or row_order
    if row_order and column_order and len(matrix) == matrix.shape[1]:
        return matrix[np.ix_(row_order, column_order)]
    return matrix


def _trimmed(row: Row) -> list[str]:
    used = [index for index, cell in enumerate(row.cells) if cell]
    return row.cells[used[0] : used[-1] + 1]


def _is_count(cells: list[str]) -> bool:
    """Row or column numbers, as pandas writes them. No process matrix holds a 3."""
    counts = ([str(i + first) for i in range(len(cells))] for first in (0, 1))
    return len(cells) >= 4 and cells in counts


def _order(labels: list[str], size: int) -> list[int] | None:
    """Where each Pauli stands, if the labels are the Paulis."""
    places = {label.upper(): index for index, label in enumerate(labels)}
    paulis = pauli_labels(qubit_count(size)) if is_pauli_count(size) else ()
    return [places[pauli] for pauli in paulis] if places.keys() == set(paulis) else None


def _numbers(body: list[tuple[int, list[str]]], separator: str, name: str) -> Array:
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
