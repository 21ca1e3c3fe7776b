"""Pauli transfer matrices (PTMs): R[i, j] = tr(P_i E(P_j)) / 2^n."""

import functools
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from gst_bridge.base import Array, frozen
from gst_bridge.pauli._labels import on_each_axis, pauli_matrices, qubit_count


def ptm_of_kraus(operators: Iterable[Array]) -> Array:
    """The (4^n, 4^n) PTM of ρ → Σ K ρ K†, for Kraus operators K of shape (2^n, 2^n).

    The first qubit is the highest bit of a row number.
    """
    stack = np.array(list(operators), complex)
    dimension = stack.shape[1]
    paulis = pauli_matrices(dimension.bit_length() - 1)
    amplitudes = stack.reshape(len(stack), -1) @ paulis.reshape(len(paulis), -1).conj().T
    return ptm_of_chi(amplitudes.T @ amplitudes.conj() / dimension**2)


def ptm_of_unitary(unitary: Array) -> Array:
    """The PTM of a (2^n, 2^n) unitary, in whole numbers if it is a Clifford."""
    return snapped(ptm_of_kraus([unitary]))


def snapped(ptm: Array, tolerance: float = 1e-13) -> Array:
    """Whole numbers, if only rounding separates the matrix from a Clifford's."""
    rounded = np.rint(ptm) + 0.0
    return rounded if np.abs(ptm - rounded).max() < tolerance else ptm


def is_unitary(ptm: Array, tolerance: float = 1e-5) -> bool:
    """Whether the map is that of a unitary: it keeps the trace, and its χ has rank one."""
    if np.abs(ptm @ ptm.T - np.eye(len(ptm))).max() > tolerance or abs(ptm[0, 0] - 1) > tolerance:
        return False
    chi = chi_of_ptm(ptm)
    return bool(np.abs(chi @ chi - chi).max() < tolerance)


def is_identity(ptm: Array, tolerance: float = 1e-14) -> bool:
    """Whether no entry is further than `tolerance` from the identity's."""
    return bool(np.abs(ptm - np.eye(len(ptm))).max() <= tolerance)


def is_diagonal(ptm: Array) -> bool:
    """Whether the PTM is diagonal, to rounding, as a Pauli channel's is."""
    return bool(np.abs(ptm - np.diag(np.diag(ptm))).max() <= 1e-14)


def infidelity_between(ptm: Array, unitary_ptm: Array) -> float:
    """The entanglement infidelity of a map to a unitary on the same qubits."""
    return float(1 - np.sum(ptm * unitary_ptm) / len(ptm))


def embed(ptm: Array, qubits: Sequence[Hashable], onto: Sequence[Hashable]) -> Array:
    """The same map on the qubits `onto`, which include `qubits` in any order."""
    if tuple(qubits) == tuple(onto):
        return ptm
    others = [qubit for qubit in onto if qubit not in qubits]
    return restrict(np.kron(ptm, np.eye(4 ** len(others))), [*qubits, *others], onto)


def restrict(ptm: Array, qubits: Sequence[Hashable], keep: Sequence[Hashable]) -> Array:
    """The map on `keep`, in that order, with the other qubits maximally mixed and discarded."""
    indices = indices_on(tuple(qubits.index(qubit) for qubit in keep), len(qubits))
    return ptm[np.ix_(indices, indices)]


@functools.cache
def indices_on(positions: tuple[int, ...], num_qubits: int) -> Array:
    """Where the Paulis on `positions` stand among those of all the qubits."""
    indices = np.zeros(1, int)
    for position in positions:
        indices = (indices[:, None] + np.arange(4) * 4 ** (num_qubits - 1 - position)).ravel()
    return frozen(indices, int)


def chi_of_ptm(ptm: Array) -> Array:
    """The complex (4^n, 4^n) χ for which the map is ρ → Σ χ[a, b] P_a ρ P_b."""
    return _per_qubit(_chi_to_ptm().conj().T / 4, ptm)


def ptm_of_chi(chi: Array) -> Array:
    """The inverse of `chi_of_ptm`."""
    return _per_qubit(_chi_to_ptm(), chi).real


@functools.cache
def _chi_to_ptm() -> Array:
    """The (16, 16) matrix that takes one qubit's flattened χ to its flattened PTM."""
    paulis = pauli_matrices(1)
    return np.einsum("iwx,axy,jyz,bzw->ijab", paulis, paulis, paulis, paulis).reshape(16, 16) / 2


def _per_qubit(transform: Array, matrix: Array) -> Array:
    """A (4^n, 4^n) matrix, with a (16, 16) transform applied to each qubit's two indices."""
    n = qubit_count(len(matrix))
    paired = [axis for qubit in range(n) for axis in (qubit, n + qubit)]
    values = on_each_axis(transform, matrix.reshape((4,) * 2 * n).transpose(paired), n)
    return values.reshape((4,) * 2 * n).transpose(np.argsort(paired)).reshape(matrix.shape)
