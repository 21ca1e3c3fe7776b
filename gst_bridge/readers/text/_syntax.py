"""The syntax of pyGSTi's text models, in all its generations.

The oldest has a bare label above each array. Later ones have `KIND: label`, and group effects
and an instrument's maps in blocks. pyGSTi's own parser is not used: it runs each number as code.
"""

import dataclasses
import re

import numpy as np

from gst_bridge.base import MAX_DENSE_QUBITS, Array
from gst_bridge.errors import BridgeError
from gst_bridge.files import number_of

_FORMS = "PauliVec|PauliMx|LiouvilleVec|LiouvilleMx|StateVec|DensityMx|UnitaryMxExp|UnitaryMx"
_FORM = re.compile(rf"\d{{0,6}}({_FORMS}|PureVec|ErrgenMx)")
_ANY_FORM = re.compile(rf"^[ \t]*+\d*+({_FORMS})[ \t]*+$", re.M)
_KINDS = "PREP|POVM|EFFECT|GATE|IGATE|Instrument"
_HEADING = re.compile(rf"(?:(?:TP|CPTP|STATIC|COMPOSED)-)?({_KINDS})\s*:\s*(\S+)")
_SETTING = re.compile(r"(BASIS|STATESPACE|GAUGEGROUP|IDENTITYVEC|SPAMLABEL)\b:?\s*(.*)")
_BARE_LABEL = re.compile(r"(rho|E|G)\S*")
_BARE_KINDS = {"rho": "PREP", "E": "EFFECT", "G": "GATE"}
_MEMBER_KINDS = {"POVM": "EFFECT", "Instrument": "IGATE"}
_LARGEST = 4**MAX_DENSE_QUBITS


@dataclasses.dataclass
class Entry:
    """A state, effect or gate, or a POVM or instrument of `members`, with its line number."""

    kind: str
    label: str
    line: int
    # Each array's form, such as "LiouvilleMx", and rows. A composed gate has several.
    arrays: list[tuple[str, list[Array]]] = dataclasses.field(default_factory=list)
    members: list["Entry"] = dataclasses.field(default_factory=list)


@dataclasses.dataclass
class TextModel:
    """A parsed file: its entries, settings such as BASIS, and the SPAMLABEL lines of the oldest."""

    entries: list[Entry] = dataclasses.field(default_factory=list)
    settings: dict[str, str] = dataclasses.field(default_factory=dict)
    spam_labels: list[str] = dataclasses.field(default_factory=list)
    is_oldest: bool = False


def is_text_model(text: str) -> bool:
    """Whether an early line names the form of an array, such as LiouvilleMx."""
    return _ANY_FORM.search(text, 0, 2**16) is not None


def parse_text_model(text: str) -> TextModel:
    """The entries and settings of the text. A refusal names the line at fault."""
    reader = _LineParser()
    for number, whole in enumerate(text.split("\n"), start=1):
        if line := whole.partition("#")[0].strip():
            try:
                reader.take(line, number)
            except BridgeError as error:
                raise BridgeError(f"line {number} ({line[:40]!r}) {error}") from None
    if reader.group is not None:
        raise BridgeError(f"the {reader.group.kind} of line {reader.group.line} has no END.")
    return reader.parsed


class _LineParser:
    """Takes one line at a time. `group` is the open POVM or instrument, `entry` the open item."""

    def __init__(self) -> None:
        self.parsed = TextModel()
        self.group: Entry | None = None
        self.entry: Entry | None = None

    def take(self, line: str, number: int) -> None:
        if setting := _SETTING.fullmatch(line):
            self._set(*setting.groups())
        elif heading := _HEADING.fullmatch(line):
            self._begin(Entry(heading[1], heading[2], number))
        elif line.split()[0] == "END" and self.group is not None:
            self.group = self.entry = None
        elif form := _FORM.fullmatch(line):
            if self.entry is None:
                raise BridgeError("has no label above it.")
            self.entry.arrays.append((form[1], []))
        elif bare := _BARE_LABEL.fullmatch(line):
            self.parsed.is_oldest = True
            self.entry = Entry(_BARE_KINDS[bare[1]], line, number)
            self.parsed.entries.append(self.entry)
        elif self.entry is not None and self.entry.arrays:
            rows = self.entry.arrays[-1][1]
            if len(rows) >= _LARGEST:
                raise _too_large()
            rows.append(numbers_in(line))
        elif self.parsed.entries:  # Anything above the first entry is a title.
            raise BridgeError("is neither a label nor a form such as LiouvilleMx.")

    def _set(self, key: str, value: str) -> None:
        self.entry = None
        if key == "SPAMLABEL":
            self.parsed.spam_labels.append(value)
        elif self.parsed.settings.setdefault(key, value) != value:
            raise BridgeError(f"gives a second {key}.")

    def _begin(self, entry: Entry) -> None:
        self.entry = entry
        if self.group is not None:
            if entry.kind != _MEMBER_KINDS[self.group.kind]:
                raise BridgeError(f"comes before the END of the {self.group.kind} above it.")
            self.group.members.append(entry)
        elif entry.kind in _MEMBER_KINDS.values():
            raise BridgeError("is outside any POVM or Instrument.")
        else:
            self.parsed.entries.append(entry)
            self.group = entry if entry.kind in _MEMBER_KINDS else None


def numbers_in(line: str) -> Array:
    """One row of an array, as complex numbers."""
    cells = line.split(maxsplit=2 * _LARGEST)
    if len(cells) > 2 * _LARGEST:
        raise _too_large()
    values = [number_of(cell) for cell in cells]
    if None in values:
        raise BridgeError(f"has {cells[values.index(None)][:40]!r}, which is not a number.")
    row = np.array(values, complex)
    if not (np.abs(row) < 1e6).all():
        raise BridgeError("holds NaN, infinity or an absurdly large number.")
    return row


def _too_large() -> BridgeError:
    return BridgeError(f"is past the limit of {MAX_DENSE_QUBITS} qubits for one dense map.")
