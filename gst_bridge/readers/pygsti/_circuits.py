"""pyGSTi's circuits, as plain layers of labels."""

import collections
import dataclasses
import math
import re
from collections.abc import Iterable
from typing import Any

from gst_bridge.base import MAX_CIRCUIT_GATES, MAX_LISTED_GATES, MAX_NESTING, Qubit
from gst_bridge.errors import BridgeError
from gst_bridge.files import check_nesting
from gst_bridge.readers.pygsti._basis import name_of, plain_label, targets_of
from gst_bridge.readers.pygsti._calls import calling_pygsti

_ONE_CIRCUIT = re.compile(r"(G[a-z_]|I[a-z]|rho|Mdefault|[\[{(])\S*")
_COUNT = re.compile(r"([\w:]+:)?[-+.e\d]+")
_TOKEN = re.compile(r"\^\s*\d+|[(\[\])]|[GIM{]|rho")


@dataclasses.dataclass(frozen=True)
class GateLabel:
    """One gate in a layer of a pyGSTi circuit."""

    text: str  # Such as "Gcnot:0:1".
    name: str  # Such as "Gcnot", or "Gzr;1.57" with an argument.
    targets: tuple[Qubit, ...] | None  # None if the label names no qubits.


def looks_like_pygsti_circuit(text: str) -> bool:
    """Whether the text is one word that begins as a pyGSTi circuit does.

    >>> looks_like_pygsti_circuit("Gxpi2:0@(0)"), looks_like_pygsti_circuit("H 0")
    (True, False)
    """
    return _ONE_CIRCUIT.fullmatch(text.strip()) is not None


def parse_pygsti_circuit(text: str) -> Any:
    """A pyGSTi Circuit from its string, such as "Gxpi2:0(Gypi2:0)^4@(0)"."""
    check_circuit_texts([text], name="The input")
    with calling_pygsti(f"read the circuit {text[:60]!r}", "Write it like Gxpi2:0Gypi2:0@(0)."):
        from pygsti.circuits import Circuit

        return Circuit(text.strip())


def check_circuit_texts(texts: Iterable[str], *, name: str) -> None:
    """Apply the limits before pyGSTi's parser, which recurses and writes out every power."""
    total = 0.0
    for text, uses in collections.Counter(texts).items():
        if len(text) > MAX_NESTING:
            check_nesting(text, b"([", b")]", name=name, what="a circuit's brackets")
        if (gates := expanded_length(text)) > MAX_CIRCUIT_GATES:
            raise BridgeError(
                f"{name} has the pyGSTi circuit {text[:60]!r}, which is past the limit of "
                f"{MAX_CIRCUIT_GATES:,} gates. Write it as a stim circuit with REPEAT."
            )
        total += gates * uses
    check_total_gates(total, name=name)


def check_total_gates(total: float, *, name: str) -> None:
    """Refuse a list of circuits that has too many gates in all."""
    if not total <= MAX_LISTED_GATES:
        raise BridgeError(
            f"The circuits in {name} are past the limit of {MAX_LISTED_GATES:,} gates in all. "
            "Use fewer or shorter circuits."
        )


def expanded_length(text: str) -> float:
    """The length once every power is written out, found without doing so."""
    totals, last = [0.0], 0.0
    for match in _TOKEN.finditer(text.partition("@")[0]):
        token = match[0]
        if token in "([":
            totals.append(0.0)
        elif token[0] == "^":
            power = float(token[1:]) if len(token) < 20 else math.inf
            totals[-1] += last * (power - 1)
            last *= power
            if totals[-1] > MAX_CIRCUIT_GATES:
                return math.inf  # A later power of zero would not undo the work.
        else:
            last = max(totals.pop(), 1.0) if token in ")]" and len(totals) > 1 else 1.0
            totals[-1] += last
    return math.inf if math.isnan(sum(totals)) else sum(totals)


def lines_of(circuit: Any) -> tuple[Qubit, ...] | None:
    """The qubits in the order of the outcome strings, or None if the circuit names none."""
    labels = tuple(plain_label(label) for label in circuit.line_labels)
    return None if labels in ((), ("*",)) else labels


def layers_of(circuit: Any) -> list[list[GateLabel]]:
    """The gates in each layer of a pyGSTi Circuit, with its powers written out."""
    with calling_pygsti("give the layers of this circuit"):
        return [
            [GateLabel(str(gate), name_of(gate), targets_of(gate)) for gate in layer.components]
            for layer in circuit.expand_subcircuits().layertup
        ]


def circuits_of_text(text: str, *, name: str) -> list[Any]:
    """A list with one circuit on each line. Comments, and counts after a circuit, are skipped."""
    words = (line.partition("#")[0].split() for line in text.split("\n"))
    lines = [(number, parts) for number, parts in enumerate(words, start=1) if parts]
    check_circuit_texts((parts[0] for _, parts in lines), name=name)
    circuits = []
    for number, (first, *rest) in lines:
        try:
            if not all(map(_COUNT.fullmatch, rest)):
                raise BridgeError("Write one circuit on each line, with no spaces in it.")
            circuits.append(parse_pygsti_circuit(first))
        except BridgeError as error:
            raise BridgeError(f"{name}, line {number}, is not a circuit. {error}") from None
    if not circuits:
        raise BridgeError(f"{name} holds no circuits. Write one on each line.")
    return circuits
