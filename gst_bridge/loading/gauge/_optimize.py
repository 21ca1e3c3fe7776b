"""Telling whether a model's gauge looks unoptimised, and optimising it.

A gauge matrix S takes each gate G to S⁻¹·G·S, the state ρ to S⁻¹·ρ and each effect E to E·S, which
changes no prediction. All arrays are in the normalised Pauli basis, of size d = 4^qubits.
"""

import dataclasses
from typing import Any

import numpy as np

from gst_bridge.base import Array, Qubit
from gst_bridge.errors import BridgeError
from gst_bridge.model import Instrument, Preparation, Readout
from gst_bridge.pauli import Factor, embed, projectors, qubit_count
from gst_bridge.readers import GateSet, Ideals, calling_pygsti

# Infidelity, averaged over the gates, that a change of gauge would remove.
_NOTABLE_IN_A_FIT = 2e-5
_NOTABLE_SHARE = 0.01
_NOTABLE_ANYWHERE = 0.02
_WIDEST_OPTIMISED = 3


def unoptimised_excess(gate_set: GateSet, ideals: Ideals) -> float | None:
    """About how much mean infidelity is due to the gauge, or None if it looks optimised."""
    if not _has_gauge(gate_set):
        return None
    gates, states, effects = _stacks(gate_set)
    ideal = _ideal_gates(gate_set, ideals)
    excess = _removable_distance(gates, ideal) / (2 * gates.shape[1] * len(gates))
    # A stray gauge tilts SPAM too. Where SPAM is exactly diagonal, someone has chosen the frame.
    spam, basis = np.vstack([states, effects]), projectors(len(gate_set.qubits))
    if np.allclose(spam @ basis.T @ basis, spam, rtol=0, atol=1e-9):
        return excess if excess > _NOTABLE_ANYWHERE else None
    mean_infidelity = 1 - np.sum(gates * ideal) / (gates.shape[1] * len(gates))
    return excess if excess > max(_NOTABLE_IN_A_FIT, _NOTABLE_SHARE * mean_infidelity) else None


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
    stacks, qubits = _stacks(gate_set), gate_set.qubits
    with calling_pygsti("optimise the gauge", "Optimise it yourself, and pass that model."):
        gauge = standard_gauge(*stacks, _ideal_gates(gate_set, ideals), unitary_only)
        inverse = np.linalg.inv(gauge)
    return dataclasses.replace(
        gate_set,
        operations=[
            dataclasses.replace(operation, core=Factor(qubits, inverse @ gate @ gauge))
            for operation, gate in zip(gate_set.operations, stacks[0], strict=True)
        ],
        preparations=[Preparation(qubits, inverse @ p.state) for p in gate_set.preparations],
        readouts=[Readout(qubits, readout.effects @ gauge) for readout in gate_set.readouts],
        instruments=[
            dataclasses.replace(i, qubits=qubits, maps=inverse @ maps_on(i, qubits) @ gauge)
            for i in gate_set.instruments
        ],
    )


def maps_on(instrument: Instrument, qubits: tuple[Qubit, ...]) -> Array:
    """(outcomes, d, d): the instrument's PTM for each outcome, widened to these qubits."""
    return np.array([embed(ptm, instrument.qubits, qubits) for ptm in instrument.maps])


def _has_gauge(gate_set: GateSet) -> bool:
    """Whether it is an explicit model with gates, small enough to optimise."""
    small = len(gate_set.qubits) <= _WIDEST_OPTIMISED
    return gate_set.is_explicit and small and bool(gate_set.operations)


def _stacks(gate_set: GateSet) -> tuple[Array, Array, Array]:
    """The gates (gates, d, d), the state (0 or 1, d) and the effects (outcomes, d)."""
    size = 4 ** len(gate_set.qubits)
    return (
        np.array([operation.core.ptm for operation in gate_set.operations if operation.core]),
        np.reshape([part.state for part in gate_set.preparations], (-1, size)),
        np.reshape([part.effects for part in gate_set.readouts], (-1, size)),
    )


def _ideal_gates(gate_set: GateSet, ideals: Ideals) -> Array:
    """(gates, d, d): the ideal PTMs, in the order of `_stacks`."""
    return np.array([ideals[operation.label] for operation in gate_set.operations])


def standard_gauge(
    gates: Array, states: Array, effects: Array, ideal_gates: Array, unitary_only: bool
) -> Array:
    """The (d, d) gauge matrix that pyGSTi's standard suite picks.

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
    return gauge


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
