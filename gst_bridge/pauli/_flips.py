"""Classical bit flips as quantum maps. A bit string's index has the first qubit highest."""

import functools
from collections.abc import Iterable

import numpy as np

from gst_bridge.base import Array
from gst_bridge.pauli._labels import on_each_axis, pauli_matrices, qubit_count
from gst_bridge.pauli._ptm import indices_on, ptm_of_kraus

_DIAGONAL = np.array([[1, 0, 0, 1], [1, 0, 0, -1]]) / np.sqrt(2)


def diagonal_of(operator: Array) -> Array:
    """⟨x|O|x⟩ for each bit string x, of an operator given in the normalised Pauli basis."""
    return on_each_axis(_DIAGONAL, operator, qubit_count(len(operator)))


def projectors(num_qubits: int) -> Array:
    """(2^n, 4^n): row x is |x⟩⟨x| in the normalised Pauli basis."""
    return functools.reduce(np.kron, [_DIAGONAL] * num_qubits, np.ones((1, 1)))


def partial_trace(operator: Array, positions: tuple[int, ...]) -> Array:
    """The operator on `positions`, in that order, with the other qubits traced out."""
    n = qubit_count(len(operator))
    return operator[indices_on(positions, n)] * np.sqrt(2.0 ** (n - len(positions)))


def as_x_errors(flips: Array) -> Array:
    """A (2^n,) distribution over flipped bits, as a (4^n,) one over Paulis of I and X."""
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


def flip_ptm(from_0: float, from_1: float) -> Array:
    """The (4, 4) map that flips |0⟩ with the chance `from_0`, and |1⟩ with `from_1`."""
    return confusion_ptm(np.array([[1 - from_0, from_1], [from_0, 1 - from_1]]))


def with_mean(mean: float, skew: float) -> tuple[float, float]:
    """mean − skew and mean + skew, with the skew cut down until both are probabilities."""
    room = min(mean, 1 - mean)
    skew = np.clip(skew, -room, room)
    return float(mean - skew), float(mean + skew)


def tilt_of(operator: Array) -> Array:
    """H coefficients, by Pauli, of the least rotation from Z to a one-qubit operator's axis."""
    _, x, y, z = operator
    if z <= 0 or x == y == 0:
        return np.zeros(4)
    sideways = np.hypot(x, y)
    return np.array([0, -y, x, 0]) * np.arctan2(sideways, z) / (2 * sideways)


def rotation_ptm(tilts: Iterable[Array]) -> Array:
    """The PTM of a rotation exp(−i Σ h_P P) on each qubit, given a (4,) h for each."""
    ptm: Array = np.eye(1)
    for h in tilts:
        angle = np.linalg.norm(h)
        turn = np.tensordot(h, pauli_matrices(1), 1) * np.sinc(angle / np.pi)
        ptm = np.kron(ptm, ptm_of_kraus([np.cos(angle) * np.eye(2) - 1j * turn]))
    return ptm
