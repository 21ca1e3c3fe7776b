"""Error generators and their H, S, C and A coefficients, over unnormalised Paulis."""

import dataclasses
from collections.abc import Mapping

import numpy as np

from gst_bridge.base import Array
from gst_bridge.errors import BridgeError
from gst_bridge.pauli._labels import (
    eigenvalues_of,
    pauli_index,
    pauli_labels,
    pauli_matrices,
    probabilities_of,
    qubit_count,
)
from gst_bridge.pauli._ptm import chi_of_ptm, is_diagonal, ptm_of_chi

Term = tuple[str, ...]

_SERIES_RADIUS = 0.25
_ROUNDING = 1e-14


@dataclasses.dataclass(frozen=True, eq=False)
class Generator:
    """An error generator L, whose error map is exp(L), as coefficients indexed by Pauli.

    Attributes:
        h: (4^n,) real. `h[P]` is the coefficient of H_P, and zero for the identity.
        block: (4^n, 4^n) Hermitian. `block[P, P]` is the coefficient of S_P, and `block[P, Q]`
            is C_PQ + i·A_PQ. The identity's row and column are zero.
    """

    h: Array
    block: Array

    @classmethod
    def of_error(cls, error_ptm: Array) -> "Generator":
        """The generator of an error map: its principal logarithm."""
        return cls.of_matrix(logarithm(error_ptm))

    @classmethod
    def of_matrix(cls, generator_ptm: Array) -> "Generator":
        """The coefficients of a generator that is given as a (4^n, 4^n) PTM."""
        block = chi_of_ptm(generator_ptm)
        h = -block[:, 0].imag
        h[0] = block[0, :] = block[:, 0] = 0
        return cls(h, block)

    @classmethod
    def of_terms(cls, terms: Mapping[Term, float], num_qubits: int) -> "Generator":
        """The generator with coefficients such as {("H", "ZZ"): 0.01, ("C", "XI", "IX"): 0}."""
        h = np.zeros(4**num_qubits)
        block = np.zeros((len(h), len(h)), complex)
        for (kind, *paulis), value in terms.items():
            p, q = (pauli_index(label, num_qubits) for label in (paulis[0], paulis[-1]))
            if kind == "H":
                h[p] += value
            else:
                weight = {"S": value / 2, "C": value, "A": 1j * value}[kind]
                block[p, q] += weight
                block[q, p] += np.conj(weight)
        return cls(h, block)

    @property
    def s(self) -> Array:
        """(4^n,) the S coefficient of each Pauli."""
        return np.diag(self.block).real

    @property
    def num_qubits(self) -> int:
        return qubit_count(len(self.h))

    def matrix(self) -> Array:
        """The generator as a PTM; its exponential is the error map."""
        paulis = pauli_matrices(self.num_qubits)
        mixed = np.tensordot(self.block, paulis, axes=(0, 0))
        decay = (paulis @ mixed).sum(axis=0)
        drift = -np.einsum("aij,ji->a", paulis, decay) / (2 * len(decay)) - 1j * self.h
        chi = self.block.copy()
        chi[:, 0] += drift
        chi[0, :] += drift.conj()
        return ptm_of_chi(chi)

    def terms(self) -> dict[Term, float]:
        """Every coefficient on one or two qubits; on more, those that are not zero."""
        labels = pauli_labels(self.num_qubits)
        floor = -1.0 if self.num_qubits <= 2 else _ROUNDING
        terms: dict[Term, float] = {}
        for kind, values in (("H", self.h), ("S", self.s)):
            for p in np.flatnonzero(np.abs(values[1:]) > floor) + 1:
                terms[kind, labels[p]] = float(values[p]) + 0.0
        for kind, values in (("C", self.block.real), ("A", self.block.imag)):
            for p, q in np.argwhere(np.triu(np.abs(values[1:, 1:]) > floor, 1)) + 1:
                terms[kind, labels[p], labels[q]] = float(values[p, q]) + 0.0
        return terms


def logarithm(error_ptm: Array) -> Array:
    """The real principal logarithm of an error map."""
    if is_diagonal(error_ptm) and np.diag(error_ptm).min() > 0:
        return np.diag(np.log(np.diag(error_ptm)))
    offset = error_ptm - np.eye(len(error_ptm))
    if np.abs(offset).sum(axis=0).max() < _SERIES_RADIUS:
        return _logarithm_by_series(offset)
    eigenvalues = np.linalg.eigvals(error_ptm)
    if np.any((np.abs(eigenvalues.imag) < 1e-9) & (eigenvalues.real < 1e-12)):
        raise BridgeError(
            "The error map has a zero or negative eigenvalue, so it has no error generator. "
            "Check the ideal gate and the gauge, or use the twirl, which needs no generator."
        )
    from scipy.linalg import logm

    return np.real(logm(error_ptm))


def _logarithm_by_series(offset: Array) -> Array:
    """log(1 + offset), by its Taylor series."""
    # Far quicker than scipy's logm on the small errors of a device's thousands of gates.
    total, power, order = offset.copy(), offset, 1
    while np.abs(power).max() > 1e-19:
        power, order = -power @ offset, order + 1
        total += power / order
    return total


def stochastic_probabilities(s: Array) -> Array:
    """The (4^n,) Pauli probabilities of exp(Σ s_P S_P), for (4^n,) coefficients s."""
    return probabilities_of(np.exp(eigenvalues_of(s) - s.sum()))


def pygsti_error_rate(s: Array | float, num_qubits: int) -> Array:
    """What pyGSTi's `error_rates()` reports for an S coefficient: (1 − e^(−d²s)) / d²."""
    return -np.expm1(-(4**num_qubits) * np.asarray(s)) / 4**num_qubits
