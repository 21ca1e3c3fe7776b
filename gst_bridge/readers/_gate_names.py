"""What a gate's name says about its ideal action."""

import functools
import re

import numpy as np

from gst_bridge.pauli._clifford import stim_gate_ptm
from gst_bridge.pauli._factors import Factor, product
from gst_bridge.pauli._labels import Array
from gst_bridge.pauli._ptm import ptm_of_unitary
from gst_bridge.readers._gate_set import Operation
from gst_bridge.readers._operators import Qubits

_IDLE_NAMES = re.compile(r"\[\]|Gi+|Gidle|\{.*\}|\(.*\)")
_QUARTER_TURNS = {"i": "I", "x": "SQRT_X", "y": "SQRT_Y", "z": "S"}


def named_ideals(operation: Operation, qubits: Qubits) -> list[Array]:
    """Each ideal PTM on `qubits` that the label could mean; Gxx, for one, has two meanings."""
    if not operation.layer:
        meanings = _meanings(operation.name, operation.targets or qubits)
        return [meaning.on(qubits) for meaning in meanings]
    parts = [_meanings(name, targets or qubits) for name, targets in operation.layer]
    return [product((part[0] for part in parts), qubits)] if all(parts) else []


def _meanings(name: str, targets: Qubits) -> list[Factor]:
    ptms = ptms_named(name, len(targets))
    return [Factor(targets, ptm) for ptm in ptms]


@functools.cache
def ptms_named(name: str, num_qubits: int) -> tuple[Array, ...]:
    from pygsti.tools.internalgates import standard_gatename_unitaries

    if _IDLE_NAMES.fullmatch(name):
        return (np.eye(4**num_qubits),)
    meanings = []
    unitary = standard_gatename_unitaries().get(name)
    if isinstance(unitary, np.ndarray) and len(unitary) == 2**num_qubits:
        meanings.append(ptm_of_unitary(unitary))
    if re.fullmatch(f"G[ixyz]{{{num_qubits}}}", name):
        turns = [stim_gate_ptm(_QUARTER_TURNS[letter]) for letter in name[1:]]
        meanings.append(functools.reduce(np.kron, turns))
    return tuple(meanings)
