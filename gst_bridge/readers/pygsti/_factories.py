"""The gates that a model's factories stand for: on every choice of qubits, at Clifford angles."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from gst_bridge.base import MAX_GATE_PLACEMENTS, some_of
from gst_bridge.errors import BridgeError, Notice
from gst_bridge.pauli import as_clifford, is_identity
from gst_bridge.readers._gate_names import named_ideals, ptms_named, standard_unitaries
from gst_bridge.readers._gate_set import GateSet, Operation, Qubits
from gst_bridge.readers.pygsti._basis import qubits_of
from gst_bridge.readers.pygsti._calls import is_pygsti

# The Operation for a pyGSTi label, from the factory that makes it.
Read = Callable[[Any, Any], Operation]

_ANGLES = (math.pi / 2, math.pi, -math.pi / 2)


def factory_gates(factories: Mapping[Any, Any], gate_set: GateSet, read: Read) -> list[Operation]:
    """The gates of the factories that `gate_set` lacks. Notices go to it."""
    taken = {operation.label for operation in gate_set.operations}
    gates: list[Operation] = []
    at_angles: list[Any] = []
    left_out: list[Any] = []
    for key, factory in factories.items():
        labels = list(_placements(key, factory, gate_set.qubits))
        if is_pygsti(factory, "EmbeddingOpFactory") and not factory.embeds_factory:
            gates += [read(label, factory) for label in labels if str(label) not in taken]
            continue
        made = [gate for label in labels for gate in _at_clifford_angles(label, factory, read)]
        (at_angles if made else left_out).append(key)
        gates += [gate for gate in made if gate.label not in taken]
    if at_angles:
        names = some_of(list(dict.fromkeys(key.name for key in at_angles)))
        text = f"The gate(s) {names}, which take an argument, are used at their Clifford angles."
        gate_set.notices.append(Notice(text, "ideal-gate"))
    if left_out:
        text = (
            f"Not converted: the gate(s) {some_of(left_out)}, which take an argument. "
            "Add each angle that you need to the model as a gate of its own."
        )
        gate_set.notices.append(Notice(text, "ignored-input"))
    return gates


def _placements(key: Any, factory: Any, qubits: Qubits) -> Iterator[Any]:
    """The factory's own label, or, if it can go anywhere, one for each place that it allows."""
    from pygsti.baseobjs import Label

    if not is_pygsti(factory, "EmbeddingOpFactory"):
        yield key
        return
    width = len(qubits_of(factory.embedded_factory_or_op.state_space))
    if (count := math.perm(len(qubits), width)) > MAX_GATE_PLACEMENTS:
        raise BridgeError(
            f"Gate {key} can stand on {count:,} choices of qubits, past the limit of "
            f"{MAX_GATE_PLACEMENTS:,}. List its availability in the processor specification."
        )
    is_allowed = factory.allowed_sslbls_fn
    for targets in itertools.permutations(qubits, width):
        if not is_allowed or is_allowed(targets):
            yield Label(key.name, targets)


def _at_clifford_angles(label: Any, factory: Any, read: Read) -> Iterator[Operation]:
    """The gate at each angle that makes its ideal a Clifford.

    The identity is left out, since it would be taken for the idle.
    """
    from pygsti.baseobjs import Label

    is_standard = callable(standard_unitaries().get(label.name))
    for arguments in _euler_angles() if label.name == "Gu3" else [(a,) for a in _ANGLES]:
        try:
            gate = read(Label(label.name, label.sslbls, args=arguments), factory)
        except Exception:  # The user's own factory may want other arguments than an angle.
            return
        ideals = [] if gate.static is None else [gate.static.ptm]
        if is_standard and gate.core is not None:
            ideals = named_ideals(gate, gate.core.qubits)
        if ideals and as_clifford(ideals[0]) is not None and not is_identity(ideals[0], 1e-9):
            yield gate


@functools.cache
def _euler_angles() -> list[tuple[float, ...]]:
    """The arguments of Gu3 for each one-qubit Clifford, once."""
    found: dict[bytes, tuple[float, ...]] = {}
    for angles in itertools.product((0.0, *_ANGLES), repeat=3):
        (ptm,) = ptms_named(";".join(["Gu3", *map(str, angles)]), 1)
        found.setdefault(np.rint(ptm).astype(int).tobytes(), angles)
    return list(found.values())
