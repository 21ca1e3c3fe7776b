"""Clifford gates as transfer matrices, and their names in stim."""

import functools
import itertools

import numpy as np
import stim

from gst_bridge.base import Array, frozen
from gst_bridge.pauli._labels import pauli_index, pauli_labels, qubit_count
from gst_bridge.pauli._ptm import infidelity_between, restrict, snapped

# Loose enough for a target written with six decimals.
CLIFFORD_TOLERANCE = 1e-5


@functools.cache
def stim_gate_ptm(name: str) -> Array:
    """The exact PTM of one of stim's one- and two-qubit unitary gates."""
    tableau = stim.Tableau.from_named_gate(name)
    n = len(tableau)
    ptm = np.zeros((4**n, 4**n))
    for column, label in enumerate(pauli_labels(n)):
        image = tableau(stim.PauliString(label))
        ptm[pauli_index(str(image)[1:].replace("_", "I"), n), column] = image.sign.real
    return frozen(ptm)


@functools.cache
def stim_gate_names(num_qubits: int) -> tuple[str, ...]:
    """The names of stim's unitary gates on one qubit, or on two."""
    return tuple(
        name
        for name, gate in stim.gate_data().items()
        if gate.is_unitary and (gate.is_single_qubit_gate, gate.is_two_qubit_gate)[num_qubits - 1]
    )


def as_clifford(unitary_ptm: Array) -> Array | None:
    """The PTM in whole numbers, or None if the gate is not a Clifford."""
    rounded = snapped(unitary_ptm, CLIFFORD_TOLERANCE)
    return rounded if np.array_equal(rounded, np.rint(rounded)) else None


def nearest_stim_gate(ptm: Array) -> tuple[str, float]:
    """The stim gate nearest a map, with targets by position, and the infidelity between them."""
    qubits = range(qubit_count(len(ptm)))
    places = [(a,) for a in qubits] + [(a, b) for a in qubits for b in qubits if a != b]
    candidates = []
    for place in places:
        # A gate on `place` overlaps only the part of the map that is diagonal on the rest.
        order = [*place, *(qubit for qubit in qubits if qubit not in place)]
        size = 4 ** len(place)
        blocks = restrict(ptm, qubits, order).reshape(size, -1, size, len(ptm) // size)
        reduced = np.einsum("iaja->ij", blocks) * size / len(ptm)
        for name in stim_gate_names(len(place)):
            text = name if len(qubits) == 1 else f"{name} {' '.join(map(str, place))}"
            candidates.append((text, infidelity_between(reduced, stim_gate_ptm(name))))
    return min(candidates, key=lambda candidate: round(candidate[1], 9))


def stim_instructions(clifford_ptm: Array) -> list[tuple[str, tuple[int, ...]]]:
    """Stim gates, with targets by position, that make up a Clifford: one where it has a name."""
    n = qubit_count(len(clifford_ptm))
    for order in itertools.permutations(range(n)) if n <= 2 else ():
        reordered = restrict(clifford_ptm, range(n), order)
        for name in stim_gate_names(n):
            # XCZ and YCZ are better known, the other way round, as CX and CY.
            if np.array_equal(reordered, stim_gate_ptm(name)) and name not in ("XCZ", "YCZ"):
                return [(name, order)]

    def image(letter: str, qubit: int) -> stim.PauliString:
        column = clifford_ptm[:, pauli_index("I" * qubit + letter + "I" * (n - qubit - 1), n)]
        return stim.PauliString(pauli_labels(n)[np.abs(column).argmax()]) * int(column.sum())

    tableau = stim.Tableau.from_conjugated_generators(
        xs=[image("X", qubit) for qubit in range(n)], zs=[image("Z", qubit) for qubit in range(n)]
    )
    return [
        (instruction.name, tuple(target.value for target in group))
        for instruction in tableau.to_circuit()
        for group in instruction.target_groups()
    ]
