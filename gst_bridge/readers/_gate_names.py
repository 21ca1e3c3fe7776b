"""What a gate's name says about its ideal action."""

import functools
import re

import numpy as np

from gst_bridge.base import Array, Qubit
from gst_bridge.model import IDLE_NAME
from gst_bridge.pauli import Factor, pauli_matrices, product, ptm_of_unitary, stim_gate_ptm
from gst_bridge.readers._gate_set import Operation
from gst_bridge.readers.pygsti._operators import Qubits

# One qubit's share of a name: i, or an axis with its angle in degrees, as in x, y180, mx90, xm90.
_TURN = re.compile(r"i|(m?)([xyz])(?:(m?)(30|45|60|90|120|135|180|270))?")
_OTHER_NAMES = {"Gcz": "CZ", "Gcx": "CX"}


def qubit_label(text: str) -> Qubit:
    """A qubit as pyGSTi labels it: 3 for "3", and any other text as it is."""
    return int(text) if re.fullmatch(r"[0-9]{1,9}", text) else text


def label_parts(label: str) -> list[tuple[str, Qubits | None]]:
    """The name and targets of each gate in a label such as "Gx:0" or "[Gx:0Gy:1]"."""
    is_layer = label.startswith("[G") and label.endswith("]")
    texts = re.split(r"(?=G[a-z0-9_])", label[1:-1])[1:] if is_layer else [label]
    split = (text.split(":") for text in texts or [label])
    return [(name, tuple(map(qubit_label, targets)) or None) for name, *targets in split]


def named_ideals(operation: Operation, qubits: Qubits) -> list[Array]:
    """Each ideal PTM on `qubits` that the label could mean; Gxx, for one, has two meanings."""
    if not operation.layer:
        meanings = _meanings(operation.name, operation.targets or qubits)
        return [meaning.on(qubits) for meaning in meanings]
    parts = [_meanings(name, targets or qubits) for name, targets in operation.layer]
    return [product((part[0] for part in parts), qubits)] if all(parts) else []


def _meanings(name: str, targets: Qubits) -> list[Factor]:
    """Each ideal that the name can mean, placed on its targets."""
    return [Factor(targets, ptm) for ptm in ptms_named(name, len(targets))]


@functools.cache
def ptms_named(name: str, num_qubits: int) -> tuple[Array, ...]:
    """Each (4^n, 4^n) ideal PTM that a gate's name can mean on n qubits, pyGSTi's own first.

    >>> len(ptms_named("Gxpi2", 1)), len(ptms_named("Gxx", 2)), len(ptms_named("Gmine", 1))
    (1, 2, 0)
    """
    from pygsti.tools.internalgates import standard_gatename_unitaries

    if IDLE_NAME.fullmatch(name):
        return (np.eye(4**num_qubits),)
    meanings = []
    unitary = standard_gatename_unitaries().get(name)
    if isinstance(unitary, np.ndarray) and len(unitary) == 2**num_qubits:
        meanings.append(ptm_of_unitary(unitary))
    elif name in _OTHER_NAMES and num_qubits == 2:
        meanings.append(stim_gate_ptm(_OTHER_NAMES[name]))
    if re.fullmatch(f"G(?:{_TURN.pattern}){{{num_qubits}}}", name):
        meanings.append(functools.reduce(np.kron, map(_rotation_ptm, _TURN.finditer(name))))
    return tuple(meanings)


def _rotation_ptm(match: re.Match[str]) -> Array:
    """The (4, 4) PTM of one qubit's share of a name. The angle is 90° unless it is given."""
    if match[0] == "i":
        return np.eye(4)
    half = np.radians(int(match[4] or 90)) / 2 * (-1 if match[1] or match[3] else 1)
    identity, axis = pauli_matrices(1)[[0, "ixyz".index(match[2])]]
    return ptm_of_unitary(np.cos(half) * identity - 1j * np.sin(half) * axis)
