"""Calibration tables: a T1 and a T2 for each qubit."""

import dataclasses
import math
import re

from gst_bridge.base import Qubit, some_of
from gst_bridge.errors import BridgeError, Notice
from gst_bridge.files import (
    SEPARATORS,
    UNKNOWN_CHARACTER,
    Row,
    rows_of,
    uses_decimal_commas,
)
from gst_bridge.model import Relaxation
from gst_bridge.readers.calibration._figures import relaxation_of
from gst_bridge.readers.calibration._times import exponent_of, in_seconds, plain, split_time

_TIME_HEADING = re.compile(r"t[_ ]?([12])(?!\d)(.*)")
_QUBIT_HEADING = re.compile(
    r"#? ?((qu?bits?|q)([_ ]?(id|index|label|name|number|no\.?|#))?|id|index)"
)
# A character that was lost in saving stays in its word, so that "?s" is not read as seconds.
WORD = re.compile(rf"(?:[^\W_]|[?{UNKNOWN_CHARACTER}])+|\*")
NO_VALUE = ("", "-", "–", "nan", "n/a", "na", "none", "null", "undefined")
_UNCERTAINTIES = {"err", "error", "std", "stdev", "stderr", "sigma", "uncertainty", "date"}
_HEADER_SEARCH = 2**16


@dataclasses.dataclass(frozen=True)
class _TimeColumn:
    """A column that holds T1 or T2."""

    index: int
    heading: str
    exponent: int | None  # The power of ten of the heading's unit, if it has one.
    qualifier: str  # The heading's other words, such as "echo".


@dataclasses.dataclass(frozen=True)
class Table:
    """A table's cells, with the qubit of each row, its times, and the notices of reading those."""

    name: str
    separator: str
    header: Row
    rows: list[Row]
    qubits: list[Qubit]
    relaxation: dict[Qubit, Relaxation]
    notices: list[str]


def looks_like_table(text: str) -> bool:
    """Whether the text is meant as such a table. One with only T1 or T2 is, to be refused so."""
    return bool(_separator(text) or re.search(r"(?m)^qubit.*[,;\t]t[12]\b", plain(text[:1000])))


def parse_table(text: str, *, name: str) -> Table:
    """The table in this text, which must have some qubit's T1 and T2. `name` is for messages."""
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
    qubits = _qubits(header, rows, name, notices)
    stated = {
        qubit: (_seconds(row, columns[0], commas, name), _seconds(row, columns[1], commas, name))
        for qubit, row in zip(qubits, rows, strict=True)
    }
    relaxation, repairs = relaxation_of(stated, name)
    if not relaxation:
        raise BridgeError(f"{name} has no qubit with both T1 and T2. Fill in those columns.")
    return Table(name, separator, header, rows, qubits, relaxation, notices + repairs)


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
    no_qubit = plain(row.cells[_qubit_column(header) or 0]) in (*NO_VALUE, "unit", "units")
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
            words = [w for w in WORD.findall(match[2]) if w not in ("in", "time")]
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
    if plain(cell) in NO_VALUE:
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
