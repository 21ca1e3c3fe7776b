"""Tables as people save them: any common separator, decimal commas, titles and empty rows."""

import csv
import dataclasses
import io
import re
from collections.abc import Iterable

from gst_bridge.base import MAX_TABLE_CELLS
from gst_bridge.errors import BridgeError

SEPARATORS = ("\t", ";", ",", "|", " ")

_DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


@dataclasses.dataclass(frozen=True)
class Row:
    """A row's cells, and the line of the file on which it ends, counted from 1."""

    line: int
    cells: list[str]


def rows_of(text: str, separator: str, *, name: str) -> list[Row]:
    """The rows that hold anything, with each cell stripped."""
    if separator == " ":
        text = re.sub(r"(?m)^ | $", "", re.sub(r"[^\S\n]+", " ", text))
    if text.count(separator) + text.count("\n") > MAX_TABLE_CELLS:
        raise BridgeError(
            f"{name} is past the limit of {MAX_TABLE_CELLS:,} cells for a table. "
            "Check that it is the file you meant."
        )
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        rows = (Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader)
        return [row for row in rows if any(row.cells)]
    except csv.Error as error:
        raise BridgeError(
            f"{name}, line {reader.line_num}, is not a table ({error}). Save it again as CSV."
        ) from None


def uses_decimal_commas(numbers: Iterable[str], separator: str, *, name: str) -> bool:
    """Whether these numbers have decimal commas. A mark that may be for thousands is refused."""
    numbers = list(numbers)
    commas = [number for number in numbers if "," in number]
    if not commas:
        return False
    is_clear = separator == ";" or not all(map(_GROUPED.fullmatch, commas))
    points = [number for number in numbers if "." in number]
    if is_clear and all(map(_DECIMAL_COMMA.fullmatch, commas)) and not points:
        return True
    raise BridgeError(
        f"{name} has {' and '.join(map(repr, [*commas[:1], *points[:1]]))}, where a mark could be "
        "a decimal point or a separator of thousands. Save it with decimal points alone."
    )
