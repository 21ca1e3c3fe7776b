"""pyGSTi's standard gauge, and telling whether a model's own gauge looks wrong.

All arrays are in the normalised Pauli basis, of size d = 4^qubits.
"""

from typing import Any

import numpy as np

from gst_bridge.base import Array
from gst_bridge.errors import BridgeError
from gst_bridge.loading.gauge._members import ideal_gates_of, members_of, transformed, with_members
from gst_bridge.pauli import projectors, qubit_count
from gst_bridge.readers import GateSet, Ideals, calling_pygsti

# Infidelity, averaged over the gates, that a change of gauge would remove.
_NOTABLE_IN_A_FIT = 2e-5
_NOTABLE_SHARE = 0.01
_NOTABLE_ANYWHERE = 0.02
_WIDEST_OPTIMISED = 3
_NOTABLE_SHIFT = 5e-4
# Damping shifts the Bloch vector by twice its infidelity, and no channel by much more.
_MOST_SHIFT_PER_INFIDELITY = 3


def unoptimised_excess(gate_set: GateSet, ideals: Ideals) -> float | None:
    """About how much mean infidelity is due to the gauge, or None if it looks optimised."""
    if not _has_gauge(gate_set):
        return None
    gates, states, effects = _stacks(gate_set)
    ideal = ideal_gates_of(gate_set, ideals)
    excess = _removable_distance(gates, ideal) / (2 * gates.shape[1] * len(gates))
    # A stray gauge tilts SPAM too. Where SPAM is exactly diagonal, someone has chosen the frame.
    spam, basis = np.vstack([states, effects]), projectors(len(gate_set.qubits))
    if np.allclose(spam @ basis.T @ basis, spam, rtol=0, atol=1e-9):
        return excess if excess > _NOTABLE_ANYWHERE else None
    mean_infidelity = 1 - np.sum(gates * ideal) / (gates.shape[1] * len(gates))
    return excess if excess > max(_NOTABLE_IN_A_FIT, _NOTABLE_SHARE * mean_infidelity) else None


def hidden_readout(gate_set: GateSet, ideals: Ideals) -> float | None:
    """About how much of P(0|1) − P(1|0) the gauge has moved into the gates; None if little.

    The sign of it is a shift of the Bloch vector that is too large for a physical gate, and that
    moving the origin would mostly remove.
    """
    if not _has_gauge(gate_set) or not gate_set.readouts:
        return None
    gates, ideal = _stacks(gate_set)[0], ideal_gates_of(gate_set, ideals)
    size, shifts = gates.shape[1], gates[:, 1:, 0]
    infidelities = 1 - np.sum(gates * ideal, axis=(1, 2)) / size
    if (np.linalg.norm(shifts, axis=1) <= _MOST_SHIFT_PER_INFIDELITY * infidelities).all():
        return None
    slopes = (np.eye(size) - ideal)[:, 1:, 1:].reshape(-1, size - 1)
    origin = np.linalg.lstsq(slopes, shifts.ravel(), rcond=1e-3)[0]
    is_removable = np.square(slopes @ origin).sum() > np.square(shifts).sum() / 2
    moved = float(np.abs(origin).max())
    return moved if is_removable and moved > _NOTABLE_SHIFT else None


def _removable_distance(gates: Array, ideal: Array) -> float:
    """The squared distance to the target that one linear step G → G + [K, G] removes.

    Both arrays are (gates, d, d). The best K solves a least-squares problem, whose matrix is never
    built: `change` applies it and `pull_back` its transpose.
    """
    from scipy.sparse.linalg import LinearOperator, lsqr

    size = gates.shape[1]
    transposed = gates.transpose(0, 2, 1)

    # K is kept antisymmetric: the standard suite spends the other directions on SPAM.
    def rotation(matrix: Array) -> Array:
        k = (matrix - matrix.T) / 2
        k[0] = k[:, 0] = 0
        return k

    def change(step: Array) -> Array:
        k = rotation(step.reshape(size, size))
        return (k @ gates - gates @ k).ravel()

    def pull_back(residual: Array) -> Array:
        g = residual.reshape(gates.shape)
        return rotation((g @ transposed - transposed @ g).sum(axis=0)).ravel()

    offsets = (gates - ideal).ravel()
    operator = LinearOperator((len(offsets), size**2), change, pull_back, dtype=float)
    step = lsqr(operator, offsets, damp=0.1, iter_lim=100)[0]
    return float(offsets @ offsets - np.square(offsets - change(step)).sum())


def optimised(gate_set: GateSet, ideals: Ideals, *, unitary_only: bool) -> GateSet:
    """The gate set in the gauge that pyGSTi's standard suite picks."""
    if not _has_gauge(gate_set):
        raise BridgeError(
            f"Only an explicit model with gates, on up to {_WIDEST_OPTIMISED} qubits, can be "
            "gauge-optimised. Leave out optimize_gauge (--optimize-gauge)."
        )
    with calling_pygsti("optimise the gauge", "Optimise it yourself, and pass that model."):
        gauge = standard_gauge(*_stacks(gate_set), ideal_gates_of(gate_set, ideals), unitary_only)
        return with_members(gate_set, transformed(members_of(gate_set), gauge))


def _has_gauge(gate_set: GateSet) -> bool:
    """Whether it is an explicit model with gates, small enough to optimise."""
    small = len(gate_set.qubits) <= _WIDEST_OPTIMISED
    return gate_set.is_explicit and small and bool(gate_set.operations)


def _stacks(gate_set: GateSet) -> tuple[Array, Array, Array]:
    """The gates (gates, d, d), the state (0 or 1, d) and the effects (outcomes, d)."""
    states, *maps, effects = members_of(gate_set)
    return np.concatenate(maps[: len(gate_set.operations)]), states[..., 0], effects[:, 0]


def standard_gauge(
    gates: Array, states: Array, effects: Array, ideal_gates: Array, unitary_only: bool
) -> Array:
    """The (d, d) matrix S of G → S·G·S⁻¹ that pyGSTi's standard suite picks.

    Args:
        gates: (gates, d, d), the fitted PTMs.
        states: (0 or 1, d), whose ideal is |0…0⟩.
        effects: (outcomes, d), whose ideals project on the bit strings in order. There may be none.
        ideal_gates: (gates, d, d).
        unitary_only: Allow only rotations, as for a Lindblad fit, and not every TP matrix.
    """
    from pygsti.algorithms import gaugeopt_to_target
    from pygsti.models.gaugegroup import TPGaugeGroup, UnitaryGaugeGroup
    from pygsti.protocols import GSTGaugeOptSuite

    model = _pygsti_model(gates, states, effects)
    basis = projectors(qubit_count(model.dim))
    target = _pygsti_model(ideal_gates, basis[: len(states)], basis[: len(effects)])
    model.default_gauge_group = (
        UnitaryGaugeGroup(model.state_space, "pp")
        if unitary_only
        else TPGaugeGroup(model.state_space)
    )
    gauge = np.eye(model.dim)
    for stage in GSTGaugeOptSuite("stdgaugeopt").to_dictionary(model)["stdgaugeopt"]:
        options = {**stage, "verbosity": 0, "convert_model_to": None, "maxiter": 100}
        if stage["item_weights"]["gates"] or len(model.preps) + len(model.povms):
            _, element, model = gaugeopt_to_target(model, target, return_all=True, **options)
            gauge = gauge @ np.real(element.transform_matrix)
    return np.linalg.inv(gauge)


def _pygsti_model(gates: Array, states: Array, effects: Array) -> Any:
    """An explicit pyGSTi model of arrays shaped as for `standard_gauge`."""
    from pygsti.modelmembers.povms import UnconstrainedPOVM
    from pygsti.models import ExplicitOpModel

    model = ExplicitOpModel(list(range(qubit_count(gates.shape[1]))), "pp")
    for index, gate in enumerate(gates):
        model.operations[f"G{index}"] = gate
    for state in states:
        model.preps["rho0"] = state
    if len(effects):
        outcomes = {str(index): effect for index, effect in enumerate(effects)}
        model.povms["Mdefault"] = UnconstrainedPOVM(outcomes, evotype="default")
    return model
