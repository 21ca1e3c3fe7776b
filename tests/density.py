"""An exact density-matrix simulator of small stim circuits, which shares no code with the package.

`I_ERROR[damp](γ, λ)` stands for amplitude damping by γ, then a loss of λ of the coherence left.
"""

import functools
import itertools

import numpy as np
import stim

PAULIS = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}


def pauli(label):
    return functools.reduce(np.kron, [PAULIS[letter] for letter in label])


def labels(num_qubits):
    return ["".join(letters) for letters in itertools.product("IXYZ", repeat=num_qubits)]


def ptm(kraus):
    basis = [pauli(label) for label in labels(len(kraus[0]).bit_length() - 1)]
    images = [sum(k @ p @ k.conj().T for k in kraus) for p in basis]
    return np.array([[np.trace(p @ image).real for image in images] for p in basis]) / len(kraus[0])


def unitary(name):
    """stim's single-precision matrix, with its entries made exact."""
    matrix = stim.Tableau.from_named_gate(name).to_unitary_matrix(endian="big").astype(complex)
    exact = np.exp(0.25j * np.pi * np.round(np.angle(matrix) * 4 / np.pi)) * (abs(matrix) > 0.1)
    return exact / np.linalg.norm(exact[0])


def distribution(circuit):
    """The probability of each measurement record, as a string of bits."""
    simulator = _Simulator(circuit.num_qubits)
    for instruction in circuit.flattened():
        simulator.do(instruction)
    return {record: np.trace(rho).real for record, rho in simulator.states.items()}


def distance(a, b):
    return sum(abs(a.get(key, 0) - b.get(key, 0)) for key in {*a, *b}) / 2


class _Simulator:
    def __init__(self, num_qubits):
        self.n = num_qubits
        start = np.zeros((2**num_qubits,) * 2, complex)
        start[0, 0] = 1
        self.states = {"": start}
        self.chain = None

    def wide(self, matrix, qubits):
        order = [*qubits, *(q for q in range(self.n) if q not in qubits)]
        full = np.kron(matrix, np.eye(2 ** (self.n - len(qubits)))).reshape((2,) * 2 * self.n)
        back = np.argsort(order)
        return full.transpose([*back, *(back + self.n)]).reshape(2**self.n, -1)

    def product(self, targets):
        wide = (self.wide(PAULIS[t.pauli_type], [t.value]) for t in targets)
        return functools.reduce(np.matmul, wide)

    def mix(self, kraus):
        self.states = {
            record: sum(k @ rho @ k.conj().T for k in kraus) for record, rho in self.states.items()
        }

    def pauli_mix(self, chances, qubits):
        chances = [max(0, 1 - sum(chances)), *chances]
        terms = zip(chances, labels(len(qubits)), strict=True)
        self.mix([np.sqrt(p) * self.wide(pauli(label), qubits) for p, label in terms if p])

    def do(self, instruction):
        name, args = instruction.name, instruction.gate_args_copy()
        if name != "ELSE_CORRELATED_ERROR":
            self.chain = self.states, 1.0
        if name in ("E", "ELSE_CORRELATED_ERROR"):
            start, left = self.chain
            p = self.product(instruction.targets_copy())
            self.states = {
                record: rho + left * args[0] * (p @ start[record] @ p - start[record])
                for record, rho in self.states.items()
            }
            self.chain = start, left * (1 - args[0])
        elif name not in ("TICK", "DETECTOR", "OBSERVABLE_INCLUDE", "QUBIT_COORDS", "SHIFT_COORDS"):
            for group in instruction.target_groups():
                self.act(name, args, group)

    def act(self, name, args, group):
        qubits = [target.value for target in group]
        if name.startswith("PAULI_CHANNEL"):
            self.pauli_mix(args, qubits)
        elif name in ("X_ERROR", "Y_ERROR", "Z_ERROR"):
            self.pauli_mix([args[0] * (name[0] == letter) for letter in "XYZ"], qubits)
        elif name == "I_ERROR":
            decay = [np.diag([1, np.sqrt(1 - args[0])]), np.diag([np.sqrt(args[0])], 1)]
            self.mix([self.wide(k, qubits) for k in decay])
            self.pauli_mix([0, 0, args[1] / 2], qubits)
        elif group[0].is_measurement_record_target:
            p = self.wide(PAULIS[name[1]], qubits[1:])
            self.states = {
                record: p @ rho @ p if record[qubits[0]] == "1" else rho
                for record, rho in self.states.items()
            }
        elif stim.gate_data(name).is_unitary:
            self.mix([self.wide(unitary(name), qubits)])
        elif name == "MPP":
            self.measure(self.product(group), args, group)
        else:
            basis = name[-1] if name[-1] in "XY" else "Z"
            observable = self.wide(pauli(basis * len(qubits)), qubits)
            if name[0] == "M":
                self.measure(observable, args, group)
            if "R" in name:
                flip = self.wide(PAULIS["X" if basis == "Z" else "Z"], qubits)
                one = np.eye(len(flip))
                self.mix([(one + observable) / 2, flip @ (one - observable) / 2])

    def measure(self, observable, args, group):
        wrong = args[0] if args else 0
        if sum(target.is_inverted_result_target for target in group) % 2:
            observable = -observable
        projectors = [(np.eye(len(observable)) + sign * observable) / 2 for sign in (1, -1)]
        states = {}
        for record, rho in self.states.items():
            zero, one = (p @ rho @ p for p in projectors)
            states[record + "0"] = (1 - wrong) * zero + wrong * one
            states[record + "1"] = (1 - wrong) * one + wrong * zero
        self.states = states
