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
    return tuple("".join(letters) for letters in itertools.product(LETTERS, repeat=num_qubits))


def pauli_index(label: str, num_qubits: int) -> int:
    if not isinstance(label, str) or len(label) != num_qubits or label.strip(LETTERS):
        raise BridgeError(
            f"{label!r} is not a Pauli on {num_qubits} qubit(s). "
            f"Give one letter of I, X, Y, Z for each qubit, such as {'X' * num_qubits!r}."
        )
    return functools.reduce(lambda index, letter: 4 * index + LETTERS.index(letter), label, 0)


def qubit_count(num_paulis: int) -> int:
    """n, for 4^n."""
    return (num_paulis.bit_length() - 1) // 2


def is_pauli_count(size: int) -> bool:
    return size >= 4 and 4 ** qubit_count(size) == size


@functools.cache
def pauli_matrices(num_qubits: int) -> Array:
    """The unnormalised Paulis, of shape (4^n, 2^n, 2^n)."""
    matrices = np.ones((1, 1, 1), complex)
    for _ in range(num_qubits):
        matrices = np.kron(matrices, _MATRICES)
    return frozen(matrices, complex)


def on_each_axis(matrix: Array, values: Array, num_axes: int) -> Array:
    """The product of matrix ⊗ … ⊗ matrix with a vector, without forming the big matrix."""
    for _ in range(num_axes):
        values = (matrix @ values.reshape(matrix.shape[1], -1)).T
    return values.reshape(-1)


def eigenvalues_of(probabilities: Array) -> Array:
    """The transfer matrix diagonal of the Pauli channel with these probabilities."""
    return on_each_axis(_COMMUTATION_SIGNS, probabilities, qubit_count(len(probabilities)))


def probabilities_of(eigenvalues: Array) -> Array:
    """The Walsh–Hadamard transform that undoes `eigenvalues_of`."""
    # Transforming the distance from the identity keeps the digits of small errors.
    probabilities = eigenvalues_of(eigenvalues - 1) / len(eigenvalues)
    probabilities[0] += 1
    return probabilities
