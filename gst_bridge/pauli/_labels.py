"""Pauli labels. An index is a base-4 number over I, X, Y, Z with the first qubit highest."""

import functools
import itertools

import numpy as np

from gst_bridge.base import Array, frozen
from gst_bridge.errors import BridgeError

LETTERS = "IXYZ"
_COMMUTATION_SIGNS = np.array([[1, 1, 1, 1], [1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]], float)
_MATRICES = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


@functools.cache
def pauli_labels(num_qubits: int) -> tuple[str, ...]:
    """All 4^n labels in the order of their indices: II, IX, IY, IZ, XI and so on."""
    return tuple("".join(letters) for letters in itertools.product(LETTERS, repeat=num_qubits))


def pauli_index(label: str, num_qubits: int) -> int:
    """The place of a label among `pauli_labels(num_qubits)`. A bad label is refused."""
    if not isinstance(label, str) or len(label) != num_qubits or label.strip(LETTERS):
        raise BridgeError(
            f"{label!r} is not a Pauli on {num_qubits} qubit(s). "
            f"Give one letter of I, X, Y, Z for each qubit, such as {'X' * num_qubits!r}."
        )
    return functools.reduce(lambda index, letter: 4 * index + LETTERS.index(letter), label, 0)


def qubit_count(num_paulis: int) -> int:
    """The number of qubits, n, that have 4^n Paulis."""
    return (num_paulis.bit_length() - 1) // 2


def is_pauli_count(size: int) -> bool:
    """Whether `size` is 4^n for one qubit or more."""
    return size >= 4 and 4 ** qubit_count(size) == size


@functools.cache
def pauli_matrices(num_qubits: int) -> Array:
    """The unnormalised Paulis, of shape (4^n, 2^n, 2^n)."""
    scalar: Array = np.ones((1, 1, 1))
    return frozen(functools.reduce(np.kron, [_MATRICES] * num_qubits, scalar), complex)


def on_each_axis(matrix: Array, values: Array, num_axes: int) -> Array:
    """The product of matrix ⊗ … ⊗ matrix with a vector, without forming the big matrix."""
    for _ in range(num_axes):
        values = (matrix @ values.reshape(matrix.shape[1], -1)).T
    return values.reshape(-1)


def eigenvalues_of(probabilities: Array) -> Array:
    """The (4^n,) PTM diagonal of the Pauli channel with these (4^n,) probabilities."""
    return on_each_axis(_COMMUTATION_SIGNS, probabilities, qubit_count(len(probabilities)))


def probabilities_of(eigenvalues: Array) -> Array:
    """The (4^n,) Pauli probabilities of a PTM diagonal: the inverse of `eigenvalues_of`."""
    # Transforming the distance from the identity keeps the digits of small errors.
    probabilities = eigenvalues_of(eigenvalues - 1) / len(eigenvalues)
    probabilities[0] += 1
    return probabilities
