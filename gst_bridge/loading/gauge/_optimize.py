"""Gauge: telling whether a model's looks unoptimised, and optimising it."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from gst_bridge.base import Array
from gst_bridge.errors import BridgeError
from gst_bridge.model import Preparation, Readout
from gst_bridge.pauli import Factor, embed, projectors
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
    gates, states, effects = _members(gate_set)
    ideal = _ideal_members(gate_set, ideals)[0]
    excess = _removable_distance(gates, ideal) / (2 * gates.shape[1] * len(gates))
    # A stray gauge tilts SPAM too. Where SPAM is exactly diagonal, someone has chosen the frame.
    spam, basis = np.vstack([states, effects]), projectors(len(gate_set.qubits))
    if np.allclose(spam @ basis.T @ basis, spam, rtol=0, atol=1e-9):
        return excess if excess > _NOTABLE_ANYWHERE else None
    mean_infidelity = 1 - np.sum(gates * ideal) / (gates.shape[1] * len(gates))
    return excess if excess > max(_NOTABLE_IN_A_FIT, _NOTABLE_SHARE * mean_infidelity) else None


def _removable_distance(gates: Array, ideal: Array) -> float:
    """The squared distance to the target that one linear step G → G + [K, G] removes."""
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
        gauge = standard_gauge(_members(gate_set), _ideal_members(gate_set, ideals), unitary_only)
        return transformed(gate_set, gauge)


def transformed(gate_set: GateSet, gauge: Array) -> GateSet:
    """G → S⁻¹·G·S for the gauge matrix S."""
    inverse = np.linalg.inv(gauge)
    qubits = gate_set.qubits
    operations = [
        dataclasses.replace(operation, core=Factor(qubits, inverse @ gate @ gauge))
        for operation, gate in zip(gate_set.operations, _members(gate_set)[0], strict=True)
    ]
    return dataclasses.replace(
        gate_set,
        operations=operations,
        preparations=[Preparation(qubits, inverse @ p.state) for p in gate_set.preparations],
        readouts=[Readout(qubits, readout.effects @ gauge) for readout in gate_set.readouts],
        instruments=[
            dataclasses.replace(
                instrument,
                qubits=qubits,
                maps=np.array(
                    [inverse @ embed(m, instrument.qubits, qubits) @ gauge for m in instrument.maps]
                ),
            )
            for instrument in gate_set.instruments
        ],
    )


def _has_gauge(gate_set: GateSet) -> bool:
    small = len(gate_set.qubits) <= _WIDEST_OPTIMISED
    return gate_set.is_explicit and small and bool(gate_set.operations)


def _members(gate_set: GateSet) -> tuple[Array, Array, Array]:
    size = 4 ** len(gate_set.qubits)
    return (
        np.array([operation.core.ptm for operation in gate_set.operations if operation.core]),
        np.reshape([part.state for part in gate_set.preparations], (-1, size)),
        np.reshape([part.effects for part in gate_set.readouts], (-1, size)),
    )


def _ideal_members(gate_set: GateSet, ideals: Ideals) -> tuple[Array, Array, Array]:
    basis = projectors(len(gate_set.qubits))
    return (
        np.array([ideals[operation.label] for operation in gate_set.operations]),
        basis[: len(gate_set.preparations)],
        basis[: len(basis) * len(gate_set.readouts)],
    )


def standard_gauge(members: Sequence[Array], ideal: Sequence[Array], unitary_only: bool) -> Array:
    """The gauge matrix, for stacks of gates, states and effects."""
    from pygsti.algorithms import gaugeopt_to_target
    from pygsti.models.gaugegroup import TPGaugeGroup, UnitaryGaugeGroup
    from pygsti.protocols import GSTGaugeOptSuite

    model = _pygsti_model(*members)
    target = _pygsti_model(*ideal)
    model.default_gauge_group = (
        UnitaryGaugeGroup(model.state_space, "pp")
        if unitary_only
        else TPGaugeGroup(model.state_space)
    )
    gauge = np.eye(model.dim)
    for stage in GSTGaugeOptSuite("stdgaugeopt").to_dictionary(model)["stdgaugeopt"]:
        options: dict[str, Any] = {
            **stage,
            "verbosity": 0,
            "convert_model_to": None,
            "maxiter": 100,
        }
        if options["item_weights"]["gates"] or len(model.preps) + len(model.povms):
            _, element, model = gaugeopt_to_target(model, target, return_all=True, **options)
            gauge = gauge @ np.real(element.transform_matrix)
    return gauge


def _pygsti_model(gates: Array, states: Array, effects: Array) -> Any:
    from pygsti.modelmembers.povms import UnconstrainedPOVM
    from pygsti.models import ExplicitOpModel

    model = ExplicitOpModel(list(range((gates.shape[1].bit_length() - 1) // 2)), "pp")
    for index, gate in enumerate(gates):
        model.operations[f"G{index}"] = gate
    for state in states:
        model.preps["rho0"] = state
    if len(effects):
        outcomes = {str(index): effect for index, effect in enumerate(effects)}
        model.povms["Mdefault"] = UnconstrainedPOVM(outcomes, evotype="default")
    return model
