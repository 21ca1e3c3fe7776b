"""The columns of IBM's table beyond T1 and T2: errors, lengths and what is out of order."""

import re
from typing import NamedTuple

from gst_bridge.base import Qubit
from gst_bridge.errors import BridgeError
from gst_bridge.files import Row, uses_decimal_commas
from gst_bridge.readers.calibration._figures import Figures, Qubits, checked_probability
from gst_bridge.readers.calibration._ibm import PAIR_GATES, IbmFigures
from gst_bridge.readers.calibration._table import NO_VALUE, WORD, Table
from gst_bridge.readers.calibration._times import exponent_of, in_seconds, plain, split_time

# Each column's headings over the years, as words with no unit. "√" seldom survives saving.
_HEADINGS = {
    "readout": r"readout( assignment)? error",
    "measure": r"measure error",
    "up": r"prob meas1 prep0",
    "down": r"prob meas0 prep1",
    "id": r"id error",
    "sx": r"(\S* ?x )?sx error|(sqrt x|single qubit u2) error",
    "x": r"(single qubit )?pauli x error",
    "rz": r"z axis rotation rz error",
    "cx": r"(cnot|cx) error",
    "cz": r"cz error",
    "ecr": r"ecr error",
    "readout length": r"readout length",
    "1q length": r"single qubit gate (length|time)",
    "2q length": r"gate (length|time)",
    "operational": r"operational",
}
# "cx0_1: 8e-3", "0_1:8e-3", or "1:8e-3" in the row of qubit 0. A spreadsheet takes a lone entry
# for a time of day and writes "01:00.0", so a leading zero makes no entry.
_QUBIT = r"(0|[1-9]\d{0,8})"
_ENTRY = re.compile(rf"[a-z]*(?:{_QUBIT}_)?{_QUBIT} ?: ?(?!0\d)([^:]*)")
_BETWEEN_ENTRIES = re.compile(r"[;,]\s*(?=[a-z]*\d+(?:_\d+)?\s?:)")
_IS_OPERATIONAL = {
    **dict.fromkeys(("true", "yes", "1", "1.0", "wahr", "vrai", "verdadero", *NO_VALUE), True),
    **dict.fromkeys(("false", "no", "0", "0.0", "falsch", "faux", "falso"), False),
}


class _Cell(NamedTuple):
    """A stated number as text, with its column's heading and its place for messages."""

    text: str
    heading: str
    where: str


def table_figures(table: Table) -> Figures | None:
    """The table's errors and lengths, or None if it states no error of a gate or a readout."""
    columns, unused = _columns(table)
    if columns.keys() <= {"id", "rz", "readout length", "1q length", "2q length", "operational"}:
        return None
    cells = {key: _cells(table, key, index) for key, index in columns.items()}
    # In a list of pairs a comma can only be decimal, and a spreadsheet leaves such text alone.
    plain_numbers = (
        cell.text.rstrip("% ") for own in cells.values() for q, cell in own.items() if len(q) == 1
    )
    uses_decimal_commas(plain_numbers, table.separator, name=table.name)
    ibm = IbmFigures(table.qubits)
    ibm.unused = dict.fromkeys(unused)
    figures = ibm.figures
    figures.relaxation, figures.notices = table.relaxation, list(table.notices)

    def cell(key: str, qubits: Qubits) -> _Cell | None:
        return cells.get(key, {}).get(qubits)

    for qubit, row in zip(table.qubits, table.rows, strict=True):
        own, where = (qubit,), f"{table.name}, line {row.line},"
        up, down = _error(cell("up", own)), _error(cell("down", own))
        if up is not None and down is not None:
            figures.readout[qubit] = up, down
        mean = _error(cell("readout", own) or cell("measure", own))
        ibm.add_operation("measure", own, mean, _seconds(cell("readout length", own)), where)
        for gate in filter(columns.__contains__, ("id", "sx", "x")):
            error, seconds = _error(cell(gate, own)), _seconds(cell("1q length", own))
            ibm.add_operation(gate, own, error, seconds, where)
        if (state := cell("operational", own)) and not _is_operational(state):
            figures.dead.append(own)
    gates = [gate for gate in PAIR_GATES if gate in columns]
    known = set(table.qubits)
    for gate in gates:
        for pair, stated in cells[gate].items():
            length = cell("2q length", pair) or cell("2q length", pair[::-1])
            if known.issuperset(pair):
                ibm.add_operation(gate, pair, _error(stated), _seconds(length), stated.where)
            else:
                ibm.unused["the pairs with a qubit that has no row"] = None
    # IBM lists the length of a dead coupler, and leaves out its error.
    stated_pairs = {frozenset(qubits) for _, qubits in figures.gates}
    for pair in cells.get("2q length", ()) if gates else ():
        if frozenset(pair) not in stated_pairs and known.issuperset(pair):
            figures.dead.append(pair)
    return ibm.finished()


def _is_of_pairs(key: str) -> bool:
    return key in (*PAIR_GATES, "2q length")


def _columns(table: Table) -> tuple[dict[str, int], list[str]]:
    """The index of each known column by its key in _HEADINGS, and the other errors' headings."""
    columns: dict[str, int] = {}
    unused = []
    for index, heading in enumerate(table.header.cells):
        words = [w for w in _words(heading) if exponent_of(w) is None and w != "rate"]
        key = next((k for k, form in _HEADINGS.items() if re.fullmatch(form, " ".join(words))), "")
        texts = [row.cells[index] for row in table.rows] if key else []
        is_empty = all(plain(text) in NO_VALUE for text in texts)
        if is_empty or (_is_of_pairs(key) and not any(":" in text for text in texts)):
            unused += [repr(heading)] * ("error" in words or not is_empty)
        elif columns.setdefault(key, index) != index:
            first = table.header.cells[columns[key]]
            raise BridgeError(f"{table.name} has both {first!r} and {heading!r}. Keep one.")
    return columns, unused


def _words(heading: str) -> list[str]:
    return WORD.findall(plain(heading))


def _cells(table: Table, key: str, index: int) -> dict[Qubits, _Cell]:
    """A column's values, by qubit or by pair."""
    heading, cells = table.header.cells[index], {}
    for qubit, row in zip(table.qubits, table.rows, strict=True):
        where = f"{table.name}, line {row.line}, under {heading!r},"
        text = plain(row.cells[index])
        is_listed = _is_of_pairs(key) and text not in NO_VALUE
        for qubits, value in _pairs(qubit, row, index, where) if is_listed else [((qubit,), text)]:
            if value not in NO_VALUE:
                cells[qubits] = _Cell(value, heading, where)
    return cells


def _pairs(qubit: Qubit, row: Row, index: int, where: str) -> list[tuple[Qubits, str]]:
    """The pairs that a cell in this qubit's row lists, each with its value."""
    pairs: list[tuple[Qubits, str]] = []
    for entry in _BETWEEN_ENTRIES.split(plain(row.cells[index]).rstrip(";, ")):
        if (match := _ENTRY.fullmatch(entry.strip())) is None:
            raise BridgeError(
                f"{where} has {entry!r:.60}, where a pair and its value, such as '0_1:0.003', "
                "should be. A spreadsheet may have taken it for a time: use IBM's own download."
            )
        first = qubit if match[1] is None else int(match[1])
        pairs.append(((first, int(match[2])), match[3].strip()))
    return pairs


def _error(cell: _Cell | None) -> float | None:
    if cell is None:
        return None
    exponent = -2 if "%" in cell.heading or cell.text.endswith("%") else 0
    value = in_seconds(cell.text.rstrip("% ").replace(",", "."), exponent)
    return checked_probability(cell.text if value is None else value, f"{cell.where} the error")


def _seconds(cell: _Cell | None) -> float | None:
    if cell is None:
        return None
    number, own = split_time(cell.text) or ("", None)
    units = {own, *map(exponent_of, _words(cell.heading))} - {None}
    seconds = in_seconds(number.replace(",", "."), next(iter(units), 0) or 0)
    if seconds is None or len(units) != 1:
        raise BridgeError(
            f"{cell.where} has {cell.text!r:.60}. Give a time with one unit, such as '(ns)' in "
            "the header."
        )
    return seconds


def _is_operational(cell: _Cell) -> bool:
    if cell.text not in _IS_OPERATIONAL:
        raise BridgeError(f"{cell.where} has {cell.text!r:.60}. Write true or false.")
    return _IS_OPERATIONAL[cell.text]
