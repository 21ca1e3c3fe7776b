"""Classical bit flips as quantum maps. A bit string's index has the first qubit highest."""

import numpy as np

from gst_bridge.pauli._labels import Array, on_each_axis, qubit_count
from gst_bridge.pauli._ptm import indices_on, ptm_of_kraus

_DIAGONAL = np.array([[1, 0, 0, 1], [1, 0, 0, -1]]) / np.sqrt(2)


def diagonal_of(operator: Array) -> Array:
    """⟨x|O|x⟩ for each bit string x, of an operator given in the normalised Pauli basis."""
    return on_each_axis(_DIAGONAL, operator, qubit_count(len(operator)))


def projectors(num_qubits: int) -> Array:
    """Row x is |x⟩⟨x| in the normalised Pauli basis."""
    rows = np.ones((1, 1))
    for _ in range(num_qubits):
        rows = np.kron(rows, _DIAGONAL)
    return rows


def partial_trace(operator: Array, positions: tuple[int, ...]) -> Array:
    """The operator on `positions`, in that order, with the other qubits traced out."""
    n = qubit_count(len(operator))
    return operator[indices_on(positions, n)] * np.sqrt(2.0 ** (n - len(positions)))


def as_x_errors(flips: Array) -> Array:
    """A distribution over flipped bit strings, as one over Paulis."""
    n = len(flips).bit_length() - 1
    return on_each_axis(np.eye(4, 2), flips, n)


def mean_flips(confusion: Array) -> Array:
    """The chance of each pattern of flips, averaged over inputs, from `confusion[out, in]`."""
    inputs = np.arange(len(confusion))
    return np.array([confusion[inputs ^ flip, inputs].mean() for flip in inputs])


def confusion_ptm(confusion: Array) -> Array:
    """The map nearest the identity that takes |in⟩ to |out⟩ with chance `confusion[out, in]`."""
    inputs = np.arange(len(confusion))
    kraus = np.zeros((len(inputs),) * 3)
    for flip in inputs:
        kraus[flip, inputs ^ flip, inputs] = np.sqrt(confusion[inputs ^ flip, inputs])
    return ptm_of_kraus(kraus)
