"""An explicit gate set as plain arrays, and what a change of gauge does to them.

All arrays are in the normalised Pauli basis, of size d = 4^qubits.
"""

import dataclasses
from collections.abc import Iterable, Sequence

import numpy as np

from gst_bridge.base import Array, Qubit
from gst_bridge.model import Instrument, NoiseModel, Preparation, Readout
from gst_bridge.pauli import Factor, embed
from gst_bridge.readers import GateSet, Ideals

# A gate set as a list of members, each a stack with one matrix for each of its outcomes: the state
# (1, d, 1), each gate (1, d, d), each instrument (2, d, d) and the effects (outcomes, 1, d). A
# state or readout that the model lacks is an empty stack.
Members = Sequence[Array]


def members_of(gate_set: GateSet) -> Members:
    """The arrays of an explicit gate set."""
    size = 4 ** len(gate_set.qubits)
    return [
        np.reshape([part.state for part in gate_set.preparations], (-1, size, 1)),
        *(operation.core.ptm[None] for operation in gate_set.operations if operation.core),
        *(maps_on(instrument, gate_set.qubits) for instrument in gate_set.instruments),
        np.reshape([part.effects for part in gate_set.readouts], (-1, 1, size)),
    ]


def members_of_noise(noise: NoiseModel, labels: Iterable[str]) -> Members:
    """The arrays of a converted explicit model, with its gates in this order."""
    qubits, size = noise.qubits, 4 ** len(noise.qubits)
    gates = (noise.gates[label] for label in labels)
    return [
        np.reshape([p.state for p in noise._preparations if p.qubits == qubits], (-1, size, 1)),
        *(embed(gate.error_ptm @ gate.ideal_ptm, gate.qubits, qubits)[None] for gate in gates),
        *(maps_on(instrument, qubits) for instrument in noise._instruments),
        np.reshape([r.effects for r in noise._readouts if r.qubits == qubits], (-1, 1, size)),
    ]


def with_members(gate_set: GateSet, members: Members) -> GateSet:
    """The gate set with these arrays in place of its own."""
    states, *maps, effects = members
    qubits, count = gate_set.qubits, len(gate_set.operations)
    return dataclasses.replace(
        gate_set,
        operations=[
            dataclasses.replace(operation, core=Factor(qubits, gate[0]))
            for operation, gate in zip(gate_set.operations, maps[:count], strict=True)
        ],
        preparations=[Preparation(qubits, state[:, 0]) for state in states],
        readouts=[Readout(qubits, effects[:, 0])] if len(effects) else [],
        instruments=[
            dataclasses.replace(instrument, qubits=qubits, maps=own)
            for instrument, own in zip(gate_set.instruments, maps[count:], strict=True)
        ],
    )


def ideal_gates_of(gate_set: GateSet, ideals: Ideals) -> Array:
    """(gates, d, d): the ideal PTMs, in the order of the members."""
    return np.array([ideals[operation.label] for operation in gate_set.operations])


def maps_on(instrument: Instrument, qubits: tuple[Qubit, ...]) -> Array:
    """(outcomes, d, d): the instrument's PTM for each outcome, widened to these qubits."""
    return np.array([embed(ptm, instrument.qubits, qubits) for ptm in instrument.maps])


def has_spam(members: Members) -> bool:
    """Whether there is both a state and a readout."""
    return bool(len(members[0]) and len(members[-1]))


def transformed(members: Members, gauge: Array) -> Members:
    """G → S·G·S⁻¹, ρ → S·ρ and E → E·S⁻¹, for a (d, d) matrix S. No prediction changes."""
    inverse = np.linalg.inv(gauge)
    state, *operations, effects = members
    return [gauge @ state, *(gauge @ each @ inverse for each in operations), effects @ inverse]


def gauge_moves(members: Members, generators: Array) -> list[Array]:
    """For each member, (generators, its size): its first-order change under each S = 1 + K.

    `generators` is (generators, d, d).
    """
    state, *operations, effects = members
    k = generators[:, None]
    moved = [k @ state, *(k @ each - each @ k for each in operations), -effects @ k]
    return [move.reshape(len(k), own.size) for move, own in zip(moved, members, strict=True)]
