"""Finding each gate's ideal action."""

from collections.abc import Mapping

import numpy as np
import stim

from gst_bridge.base import Array, nearest_hint, some_of
from gst_bridge.errors import BridgeError, Notice
from gst_bridge.model import FAR_FROM_IDEAL
from gst_bridge.pauli import (
    Factor,
    as_clifford,
    infidelity_between,
    is_unitary,
    nearest_stim_gate,
    ptm_of_unitary,
    stim_gate_ptm,
)
from gst_bridge.readers._gate_names import named_ideals, ptms_named
from gst_bridge.readers._gate_set import GateSet, Operation

Ideals = dict[str, Array]
"""For each label, the ideal PTM on the qubits of that operation's core."""

_SAME_GATE = 1e-9


def find_ideals(
    gate_set: GateSet, given: GateSet | Mapping[str, object] | None, stored: GateSet | None
) -> Ideals:
    """The ideal PTM of each gate. Assumptions are added to `gate_set.notices`.

    Args:
        gate_set: The noisy gates.
        given: The user's target, which comes first: a gate set, or ideals by label or name.
        stored: The target kept with the results, which comes next. After it, a gate's static
            factor or its name decides.
    """
    ideals: Ideals = {}
    if stored is not None:
        ideals |= _from_target(gate_set, stored, "The results' target")
    if isinstance(given, GateSet):
        chosen = _from_target(gate_set, given, "The target")
        if missing := [
            op.label for op in gate_set.operations if op.core and op.label not in chosen
        ]:
            text = (
                f"The target has no {some_of(missing)}; their ideals come from the source itself."
            )
            gate_set.notices.append(Notice(text, "ideal-gate"))
        ideals |= chosen
    elif given is not None:
        ideals |= _from_mapping(gate_set, given)
    for operation in gate_set.operations:
        if operation.core is not None and operation.label not in ideals:
            ideals[operation.label] = _own_ideal(operation, operation.core, gate_set.notices)
    return ideals


def ideal_ptm(ideal: object, num_qubits: int, what: str) -> Array:
    """The (4^n, 4^n) PTM of an ideal gate on n qubits.

    `ideal` is a stim name, a pyGSTi name, a (2^n, 2^n) unitary or a PTM. `what` names it in a
    refusal.
    """
    if isinstance(ideal, str):
        gates = {alias: gate for gate in stim.gate_data().values() for alias in gate.aliases}
        gate = gates.get(ideal.upper())
        if gate is not None and gate.is_unitary and not gate.takes_pauli_targets:
            ptm = stim_gate_ptm(gate.name)
        elif meanings := ptms_named(ideal, num_qubits):
            ptm = meanings[0]
        else:
            raise BridgeError(
                f"{what}: {ideal!r} is not a gate on {num_qubits} qubit(s). "
                "Give a stim name such as SQRT_X or CZ, or a pyGSTi name such as Gxpi2."
            )
        if len(ptm) != 4**num_qubits:
            raise BridgeError(f"{what} must be a gate on {num_qubits} qubit(s).")
        return ptm
    try:
        matrix = np.array(ideal, complex)
    except (TypeError, ValueError):
        matrix = np.zeros(0)
    if matrix.shape == (2**num_qubits,) * 2 and np.isfinite(matrix).all():
        matrix = ptm_of_unitary(matrix)
    if matrix.shape != (4**num_qubits,) * 2 or not (
        np.allclose(matrix.imag, 0) and is_unitary(matrix.real)
    ):
        raise BridgeError(
            f"{what} must be a gate's name, or its unitary or PTM on {num_qubits} qubit(s)."
        )
    return matrix.real


def _from_mapping(gate_set: GateSet, given: Mapping[str, object]) -> Ideals:
    """The ideals that the user lists. A key is a label, or a name for all its labels."""
    by_key = {str(key): ideal for key, ideal in given.items()}
    valid = dict.fromkeys(key for op in gate_set.operations for key in (op.label, op.name))
    for key in by_key:
        if key not in valid:
            raise BridgeError(
                f"The target names the unknown gate {key!r}. {nearest_hint(key, valid)}"
            )
    ideals = {}
    for op in gate_set.operations:
        ideal = by_key.get(op.label, by_key.get(op.name))
        if ideal is not None and op.core is not None:
            targets = op.targets or op.core.qubits
            ptm = ideal_ptm(ideal, len(targets), f"The target of {op.label}")
            ideals[op.label] = Factor(targets, ptm).on(op.core.qubits)
    return ideals


def _from_target(gate_set: GateSet, target: GateSet, what: str) -> Ideals:
    """The ideals in a noiseless gate set. Qubits with other labels are matched by position."""
    if len(target.qubits) != len(gate_set.qubits):
        raise BridgeError(
            f"{what} has {len(target.qubits)} qubit(s) and the model has {len(gate_set.qubits)}. "
            "Give the target of this experiment."
        )
    same_labels = set(target.qubits) == set(gate_set.qubits)
    rename = dict(
        zip(target.qubits, target.qubits if same_labels else gate_set.qubits, strict=True)
    )
    targets = {operation.label: operation for operation in target.operations}
    ideals = {}
    for operation in gate_set.operations:
        match = targets.get(operation.label)
        if match is None or match.core is None or operation.core is None:
            continue
        ideal = match.core if is_unitary(match.core.ptm) else match.static
        if ideal is None:
            raise BridgeError(
                f"{what} has a gate {operation.label} that is not unitary. "
                "Give the noiseless model as target= (--target)."
            )
        ideal = ideal.relabelled(rename.__getitem__)
        if set(ideal.qubits) <= set(operation.core.qubits):
            ideals[operation.label] = ideal.on(operation.core.qubits)
    return ideals


def _own_ideal(operation: Operation, core: Factor, notices: list[str]) -> Array:
    """The ideal of a gate that no target lists, from its name and its static factor."""
    names = named_ideals(operation, core.qubits)
    named = min(names, key=lambda ptm: infidelity_between(core.ptm, ptm), default=None)
    static = None if operation.static is None else operation.static.ptm
    if named is None:
        # A gate that is static throughout may hold its coherent error in that one matrix.
        if static is not None and operation.is_all_static and as_clifford(static) is None:
            text = (
                f"Gate {operation.label} is a fixed unitary with no standard name, so it is taken "
                "as its own ideal. If it holds an error, give the ideal with target= (--target)."
            )
            notices.append(Notice(text, "ideal-gate", operation.label))
        if static is not None:
            return static
        name, infidelity = nearest_stim_gate(core.ptm)
        raise BridgeError(
            f"The ideal action of gate {operation.label} is unknown: its name is not a standard "
            f"one. The nearest stim gate is {name} (infidelity {infidelity:.3g}). Give a target "
            f"model, or target={{{operation.label!r}: NAME}} (--target {operation.label}=NAME)."
        )
    if static is None or infidelity_between(static, named) < _SAME_GATE:
        return named
    if infidelity_between(static, named) < FAR_FROM_IDEAL:
        if not operation.is_all_static:
            text = (
                f"The static factor of gate {operation.label} is slightly off the standard gate "
                "of that name. The difference is counted as error."
            )
            notices.append(Notice(text, "ideal-gate", operation.label))
        return named
    if infidelity_between(core.ptm, named) < infidelity_between(core.ptm, static):
        return named
    text = (
        f"Gate {operation.label} is not the gate that its name says: the model makes it nearest "
        f"stim's {nearest_stim_gate(static)[0]}, counting the qubits {core.qubits} from 0. It is "
        "used as what it does. If the name is right, correct the model."
    )
    notices.append(Notice(text, "ideal-gate", operation.label))
    return static
