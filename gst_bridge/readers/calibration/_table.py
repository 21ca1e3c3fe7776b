"""Calibration tables: a T1 and a T2 for each qubit."""

import dataclasses
import math
import re

from gst_bridge.base import Qubit, some_of
from gst_bridge.errors import BridgeError, Notice, _warn
from gst_bridge.files import (
    SEPARATORS,
    UNKNOWN_CHARACTER,
    PathLike,
    Row,
    read_text,
    rows_of,
    uses_decimal_commas,
)
from gst_bridge.model import RELAX, Device, NoiseModel, Relaxation
from gst_bridge.readers._source_file import SourceFile
from gst_bridge.readers.calibration._times import exponent_of, in_seconds, plain, split_time

_TIME_HEADING = re.compile(r"t[_ ]?([12])(?!\d)(.*)")
_QUBIT_HEADING = re.compile(
    r"#? ?((qu?bits?|q)([_ ]?(id|index|label|name|number|no\.?|#))?|id|index)"
)
# A character that was lost in saving stays in its word, so that "?s" is not read as seconds.
_WORD = re.compile(rf"(?:[^\W_]|[?{UNKNOWN_CHARACTER}])+|\*")
_NO_VALUE = ("", "-", "–", "nan", "n/a", "na", "none", "null", "undefined")
_UNCERTAINTIES = {"err", "error", "std", "stdev", "stderr", "sigma", "uncertainty", "date"}
_HEADER_SEARCH = 2**16


@dataclasses.dataclass(frozen=True)
class _TimeColumn:
    """A column that holds T1 or T2."""

    index: int
    heading: str
    exponent: int | None  # The power of ten of the heading's unit, if it has one.
    qualifier: str  # The heading's other words, such as "echo".


def read_calibration(path: PathLike) -> dict[Qubit, Relaxation]:
    """Each qubit's T1 and T2, from IBM's download or any table with columns for the three.

    The unit must stand in the header, as in "T1 (us)", or in each cell. A T2 above 2·T1 is
    capped there, with a BridgeWarning that names the qubits.

    Args:
        path: The table, as delimited text. The times come back in seconds.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "times.csv")
    ...     _ = path.write_text("qubit,T1 (ms),T2 (ms)\\n0,2,1")
    ...     times = read_calibration(path)
    >>> times[0].t1, times[0].t2
    (0.002, 0.001)
    """
    relaxation, notices = parse_calibration(read_text(path), name=str(path))
    _warn(notices)
    return relaxation


def read_calibration_table(file: SourceFile) -> NoiseModel | None:
    """A device whose qubits only relax. A table with one of the two times is refused as such."""
    table, name = file.text, file.name
    if not (_separator(table) or re.search(r"(?m)^qubit.*[,;\t]t[12]\b", plain(table[:1000]))):
        return None
    relaxation, notices = parse_calibration(table, name=name)
    text = (
        "A table holds no GST result, so qubits only relax: gates have no control errors, and "
        "preparation and readout no errors of their own."
    )
    notices.append(Notice(text, "missing-errors", name))
    return NoiseModel(
        qubits=tuple(relaxation),
        gates={},
        notices=tuple(notices),
        provenance={"source": name},
        _device=Device(relaxation, fallback=RELAX),
    )


def parse_calibration(text: str, *, name: str) -> tuple[dict[Qubit, Relaxation], list[str]]:
    """Each qubit's times in a table's text, and the notices. `name` is for messages."""
    if (separator := _separator(text)) is None:
        raise BridgeError(
            f"{name} has no header with T1 and T2 in columns of their own. "
            "Give it a line such as: qubit,T1 (us),T2 (us)"
        )
    everything = [
        row
        for row in rows_of(text, separator, name=name)
        if row.cells[0][:1] != "#" or _is_header(row)
    ]
    start = next((at for at, row in enumerate(everything) if _is_header(row)), len(everything))
    if start + 1 >= len(everything):
        raise BridgeError(f"{name} has no rows below its header. Download or save it again.")
    header, *rows = everything[start:]
    _check_widths(header, rows, name)
    if len(rows) > 1 and _is_units(rows[0], header):
        units = (*rows.pop(0).cells, *[""] * len(header.cells))
        cells = [
            cell if exponent_of(unit.strip("()[]")) is None else f"{cell} {unit}"
            for cell, unit in zip(header.cells, units, strict=False)
        ]
        header = Row(header.line, cells)
    notices: list[str] = []
    columns = [_time_column(header, digit, name, notices) for digit in "12"]
    times = [split_time(row.cells[column.index]) for row in rows for column in columns]
    commas = uses_decimal_commas((time[0] for time in times if time), separator, name=name)
    relaxation, missing, capped = {}, [], []
    for qubit, row in zip(_qubits(header, rows, name, notices), rows, strict=True):
        t1, t2 = (_seconds(row, column, commas, name) for column in columns)
        if t1 is None or t2 is None:
            missing.append(qubit)
            continue
        if t2 > 2 * t1:
            capped.append(qubit)
        relaxation[qubit] = Relaxation(t1, min(t2, 2 * t1))
    if not relaxation:
        raise BridgeError(f"{name} has no qubit with both T1 and T2. Fill in those columns.")
    if capped:
        sentence = (
            f"T2 is above 2·T1, and is capped there, on qubit(s) {some_of(capped, most=200)}."
        )
        notices.append(Notice(sentence, "relaxation", name))
    if missing:
        sentence = f"Left out for having no T1 or no T2: qubit(s) {some_of(missing, most=200)}."
        notices.append(Notice(sentence, "ignored-input", name))
    return relaxation, notices


def _separator(text: str) -> str | None:
    """The separator with which some line is a header, or None if there is no header."""
    for line in text[:_HEADER_SEARCH].split("\n"):
        if "t" not in plain(line):
            continue
        for separator in SEPARATORS:
            if any(map(_is_header, rows_of(line, separator, name="The table"))):
                return separator
    return None


def _is_header(row: Row) -> bool:
    """Whether the row has headings for T1, T2 and the qubit."""
    digits = {match[1] for cell in row.cells if (match := _TIME_HEADING.fullmatch(plain(cell)))}
    # A title such as "T1, T2 and readout" has no column for the qubit.
    return len(digits) == 2 and (_qubit_column(row) is not None)


def _is_units(row: Row, header: Row) -> bool:
    """Whether the row is a second line of the header, which holds the units."""
    no_qubit = plain(row.cells[_qubit_column(header) or 0]) in (*_NO_VALUE, "unit", "units")
    return no_qubit and not any(map(split_time, row.cells))


def _qubit_column(header: Row) -> int | None:
    """The column whose heading names qubits, else a first column with no heading, else None."""
    named = (i for i, cell in enumerate(header.cells) if _QUBIT_HEADING.fullmatch(plain(cell)))
    by_clarity = sorted(named, key=lambda index: "q" not in plain(header.cells[index]))
    return by_clarity[0] if by_clarity else None if header.cells[0] else 0


def _check_widths(header: Row, rows: list[Row], name: str) -> None:
    """Refuse a row that is shorter than the header, or has values beyond it."""
    width = max(index for index, cell in enumerate(header.cells) if cell) + 1
    for row in rows:
        if len(row.cells) < width or any(row.cells[len(header.cells) :]):
            raise BridgeError(
                f"{name}, line {row.line}, has {len(row.cells)} cell(s) where the header has "
                f"{width}. The file may be cut off, or use its separator inside a value."
            )


def _time_column(header: Row, digit: str, name: str, notices: list[str]) -> _TimeColumn:
    """The column of T1 or T2, as `digit` says. A bare heading beats one such as "T2 echo"."""
    columns = []
    for index, heading in enumerate(header.cells):
        if (match := _TIME_HEADING.fullmatch(plain(heading))) and match[1] == digit:
            words = [w for w in _WORD.findall(match[2]) if w not in ("in", "time")]
            units = [exponent for word in words if (exponent := exponent_of(word)) is not None]
            others = [word for word in words if exponent_of(word) is None]
            if _UNCERTAINTIES.isdisjoint(others):
                exponent = units[0] if len(set(units)) == 1 else None
                columns.append(_TimeColumn(index, heading, exponent, " ".join(others)))
    best = [column for column in columns if not column.qualifier] or columns
    if len(best) != 1:
        found = some_of([repr(column.heading) for column in best]) or "none"
        raise BridgeError(f"{name} must have one column for T{digit}; it has {found}. Keep one.")
    if best[0].qualifier or len(columns) > 1:
        text = f"T{digit} is read from the column {best[0].heading!r}."
        notices.append(Notice(text, "file-repair", name))
    return best[0]


def _qubits(header: Row, rows: list[Row], name: str, notices: list[str]) -> list[Qubit]:
    """The qubit of each row."""
    cells = [row.cells[_qubit_column(header) or 0] for row in rows]
    if cells[:2] in (["", "1"], ["", "1.0"]) and {"0", "0.0"}.isdisjoint(cells):
        cells[0] = "0"
        text = "The first row names no qubit. It comes before qubit 1, so is taken as 0."
        notices.append(Notice(text, "file-repair", name))
    if all(re.fullmatch(r"[Qq]\d{1,9}", cell) for cell in cells):
        text = f"Qubits are taken by their numbers, such as {cells[0]} as {cells[0][1:]}."
        notices.append(Notice(text, "file-repair", name))
        cells = [cell[1:] for cell in cells]
    qubits: dict[Qubit, None] = {}
    for cell, row in zip(cells, rows, strict=True):
        qubit = int(float(cell)) if re.fullmatch(r"\d{1,9}(\.0)?", cell) else cell
        if qubit == "" or qubit in qubits:
            problem = f"has qubit {qubit!r} a second time" if cell else "names no qubit"
            raise BridgeError(f"{name}, line {row.line}, {problem}. Give each qubit one row.")
        qubits[qubit] = None
    return list(qubits)


def _seconds(row: Row, column: _TimeColumn, commas: bool, name: str) -> float | None:
    """The time in a cell, or None if it is blank or zero. `commas` says that they are decimal."""
    cell = row.cells[column.index]
    if plain(cell) in _NO_VALUE:
        return None
    where = f"{name}, line {row.line}, has {cell!r} under {column.heading!r}"
    if UNKNOWN_CHARACTER in cell + column.heading * (column.exponent is None):
        raise BridgeError(f"{where}, with a byte of an unknown code page. Save it as UTF-8.")
    number, own = split_time(cell) or ("", None)
    exponent = column.exponent if own is None else own
    seconds = in_seconds(number.replace(",", ".") if commas else number, exponent or 0)
    if seconds is None or seconds < 0:
        raise BridgeError(f"{where}, which is not a time. Correct it, or leave the cell empty.")
    if exponent is None and not math.isinf(seconds):
        raise BridgeError(f"{where}, with no unit. Put one in the header, as in 'T1 (us)'.")
    if column.exponent not in (None, exponent):
        raise BridgeError(f"{where}, and the two units differ. Keep one of them.")
    return seconds or None
