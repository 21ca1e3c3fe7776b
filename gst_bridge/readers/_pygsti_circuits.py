"""pyGSTi's circuits, as plain layers of labels."""

import dataclasses
import math
import re
from typing import Any

from gst_bridge.errors import BridgeError
from gst_bridge.files._limits import MAX_CIRCUIT_GATES
from gst_bridge.model._gate import Qubit
from gst_bridge.readers._basis import plain_label
from gst_bridge.readers._pygsti_calls import calling_pygsti

_ONE_CIRCUIT = re.compile(r"(G[a-z_]|I[a-z]|rho|Mdefault|[\[{(])\S*")


@dataclasses.dataclass(frozen=True)
class GateLabel:
    text: str
    name: str
    targets: tuple[Qubit, ...] | None


def looks_like_pygsti_circuit(text: str) -> bool:
    return _ONE_CIRCUIT.fullmatch(text.strip()) is not None


def parse_pygsti_circuit(text: str) -> Any:
    """A pyGSTi Circuit from its string, such as "Gxpi2:0(Gypi2:0)^4@(0)"."""
    if most_gates(text) > MAX_CIRCUIT_GATES:
        raise BridgeError(
            f"The pyGSTi circuit {text[:60]!r} is past the limit of {MAX_CIRCUIT_GATES:,} gates. "
            "Write it as a stim circuit with REPEAT."
        )
    with calling_pygsti(f"read the circuit {text[:60]!r}", "Write it like Gxpi2:0Gypi2:0@(0)."):
        from pygsti.circuits import Circuit

        return Circuit(text.strip())


def most_gates(text: str) -> float:
    """The length once every power is written out, found without doing so."""
    totals, last = [0.0], 0.0
    for token in re.findall(r"\^\d+|[(\[\])]|[GI]", text.partition("@")[0]):
        if token in "([":
            totals.append(0.0)
        elif token[0] == "^":
            power = float(token[1:]) if len(token) < 20 else math.inf
            totals[-1] += last * (power - 1)
            last *= power
        else:
            last = max(totals.pop(), 1.0) if token in ")]" and len(totals) > 1 else 1.0
            totals[-1] += last
    return math.inf if math.isnan(sum(totals)) else sum(totals)


def lines_of(circuit: Any) -> tuple[Qubit, ...] | None:
    """The qubits in the order of the outcome strings, or None if the circuit names none."""
    labels = tuple(plain_label(label) for label in circuit.line_labels)
    return None if labels in ((), ("*",)) else labels


def layers_of(circuit: Any) -> list[list[GateLabel]]:
    with calling_pygsti("give the layers of this circuit"):
        circuit = circuit.expand_subcircuits()
        return [
            [
                GateLabel(
                    str(label),
                    str(label.name),
                    tuple(map(plain_label, label.sslbls)) if label.sslbls else None,
                )
                for label in layer.components
            ]
            for layer in circuit.layertup
        ]
