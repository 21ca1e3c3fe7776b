"""Exact distributions over detectors and observables. Nothing here comes from the package.

Errors are superoperators on row-major density matrices. `I_ERROR[name]` and `II_ERROR[name]`
apply `errors[name]`, and `M[name]` is misread as the Misreading `errors[name]` says.
"""

import functools
from typing import NamedTuple

import numpy as np
import stim
from scipy.linalg import expm

from tests.density import PAULIS, labels, pauli, unitary

ANNOTATIONS = ("TICK", "QUBIT_COORDS", "SHIFT_COORDS")
TO_Z = {"X": unitary("H"), "Y": unitary("H_YZ"), "Z": np.eye(2)}


class Misreading(NamedTuple):
    """A projection on an axis turned by exp(−i Σ tilt·σ), and then a classical flip."""

    from_0: float = 0.0
    from_1: float = 0.0
    tilt: tuple = (0.0, 0.0, 0.0)


def conjugation(operator):
    return np.kron(operator, operator.conj())


def lindblad(h, jumps=()):
    """exp of the generator with Hamiltonian Σ h[P]·P and these jump operators."""
    hamiltonian = sum(size * pauli(label) for label, size in h.items())
    one = np.eye(len(hamiltonian))
    generator = -1j * (np.kron(hamiltonian, one) - np.kron(one, hamiltonian.T))
    for jump in jumps:
        decay = jump.conj().T @ jump
        generator += conjugation(jump) - (np.kron(decay, one) + np.kron(one, decay.T)) / 2
    return expm(generator)


def as_ptm(superoperator):
    width = (len(superoperator).bit_length() - 1) // 2
    basis = np.array([pauli(label).ravel() for label in labels(width)])
    return (basis.conj() @ superoperator @ basis.T).real / 2**width


def of_model(model):
    """Entry i is the chance that bit k of i is detector k; the observables follow."""
    indices = np.arange(2 ** (model.num_detectors + model.num_observables))
    chances = 1.0 * (indices == 0)
    for error in model.flattened():
        if error.type == "error":
            flipped = 0
            for target in error.targets_copy():
                if not target.is_separator():
                    is_observable = target.is_logical_observable_id()
                    flipped ^= 1 << target.val + is_observable * model.num_detectors
            chances = chances + error.args_copy()[0] * (chances[indices ^ flipped] - chances)
    return chances


def of_circuit(circuit, errors=None):
    """The same for a circuit, by following every measurement record."""
    branches = _Branches(circuit.num_qubits, errors or {})
    for instruction in circuit.flattened():
        branches.do(instruction)
    ideal = circuit.without_noise()
    bits = ideal.compile_m2d_converter().convert(
        measurements=branches.records, append_observables=True
    )
    size = 2 ** bits.shape[1]
    return np.bincount(bits @ (1 << np.arange(bits.shape[1])), branches.weights(), size)


def distance(one, other):
    return np.abs(one - other).sum() / 2


class _Branches:
    def __init__(self, num_qubits, errors):
        self.n, self.errors = num_qubits, errors
        self.records = np.zeros((1, 0), bool)
        self.states = np.zeros((1, *(2, 2) * num_qubits), complex)
        self.states.flat[0] = 1

    def weights(self):
        return np.einsum("bii->b", self.states.reshape(-1, 2**self.n, 2**self.n)).real

    def mapped(self, superoperator, qubits, states=None):
        states = self.states if states is None else states
        axes = [1 + side * self.n + qubit for side in (0, 1) for qubit in qubits]
        last = range(-len(axes), 0)
        moved = np.moveaxis(states, axes, last)
        result = moved.reshape(-1, len(superoperator)) @ superoperator.T
        return np.moveaxis(result.reshape(moved.shape), last, axes)

    def do(self, instruction):
        name, args = instruction.name, instruction.gate_args_copy()
        if name not in (*ANNOTATIONS, "DETECTOR", "OBSERVABLE_INCLUDE"):
            for group in instruction.target_groups():
                self.act(name, args, group, self.errors.get(instruction.tag))

    def act(self, name, args, group, error):
        qubits = list(dict.fromkeys(t.value for t in group if t.qubit_value is not None))
        if name in ("I_ERROR", "II_ERROR"):
            self.states = self.mapped(error, qubits)
        elif name == "MPAD":
            self.branch([self.states * (group[0].value == bit) for bit in (0, 1)], args, group)
        elif len(qubits) == 1 and len(group) == 2 and not name.startswith(("MPP", "SPP")):
            self.feed_back(name, group)
        elif name.startswith("SPP"):
            sign = (-1) ** ((name == "SPP_DAG") + _is_inverted(group))
            turn = expm(-0.25j * np.pi * sign * _product(group, qubits))
            self.states = self.mapped(conjugation(turn), qubits)
        elif stim.gate_data(name).is_unitary:
            self.states = self.mapped(conjugation(unitary(name)), qubits)
        elif name[0] in "MR":
            self.collapse(name, args, group, qubits, error or Misreading())
        else:
            chances = _pauli_chances(name, args, group)
            chances["I" * len(qubits)] = 1 - sum(chances.values())
            mixture = sum(p * conjugation(pauli(label)) for label, p in chances.items())
            self.states = self.mapped(mixture, qubits)

    def feed_back(self, name, group):
        bit, qubit = sorted(group, key=lambda target: target.is_qubit_target)
        if bit.is_measurement_record_target:
            on = self.records[:, bit.value]
            flip = conjugation(PAULIS[name[0] if name in ("XCZ", "YCZ") else name[1]])
            self.states[on] = self.mapped(flip, [qubit.value], self.states[on])

    def collapse(self, name, args, group, qubits, misreading):
        basis = name[-1] if name[-1] in "XY" else "Z"
        observable = _product(group, qubits) if name == "MPP" else pauli(basis * len(qubits))
        one = np.eye(len(observable))
        projectors = [(one + observable) / 2, (one - observable) / 2]
        if name[0] == "M":
            turn = one
            if any(misreading.tilt):
                axis = sum(h * PAULIS[p] for h, p in zip(misreading.tilt, "XYZ", strict=True))
                turn = TO_Z[basis] @ expm(-1j * axis) @ TO_Z[basis]
            parts = [self.mapped(conjugation(turn.conj().T @ p @ turn), qubits) for p in projectors]
            self.branch(_flipped(parts, misreading.from_0, misreading.from_1), args, group)
        if "R" in name:
            back = PAULIS["X" if basis == "Z" else "Z"] @ projectors[1]
            self.states = self.mapped(conjugation(projectors[0]) + conjugation(back), qubits)

    def branch(self, parts, args, group):
        parts = _flipped(parts, sum(args), sum(args))
        results = np.repeat([_is_inverted(group), not _is_inverted(group)], len(self.records))
        self.records = np.column_stack([np.concatenate([self.records] * 2), results])
        self.states = np.concatenate(parts)
        possible = self.weights() > 1e-18
        self.states, self.records = self.states[possible], self.records[possible]


def _flipped(parts, from_0, from_1):
    moved = from_0 * parts[0] - from_1 * parts[1]
    return [parts[0] - moved, parts[1] + moved]


def _is_inverted(group):
    return sum(target.is_inverted_result_target for target in group) % 2 == 1


def _product(group, qubits):
    words = ("".join(t.pauli_type if q == t.value else "I" for q in qubits) for t in group)
    return functools.reduce(np.matmul, map(pauli, words))


def _pauli_chances(name, args, group):
    if name == "E":
        return {"".join(target.pauli_type for target in group): args[0]}
    if name.endswith("_ERROR"):
        return {name[0]: args[0]}
    cases = labels(len(group))[1:]
    if name.startswith("DEPOLARIZE"):
        return dict.fromkeys(cases, args[0] / len(cases))
    assert name.startswith("PAULI_CHANNEL"), name
    return dict(zip(cases, args, strict=True))
