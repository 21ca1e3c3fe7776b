"""An error map as its rotation, which every path takes whole, and a sum of terms for the rest."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from gst_bridge.base import Array
from gst_bridge.errors import BridgeError
from gst_bridge.pauli import chi_of_ptm, logarithm, pauli_matrices, ptm_of_chi, qubit_count

WIDEST_EXPANDED = 3
_ROUNDING = 1e-14


class OutOfReach(Exception):
    """The term simulator cannot give an answer. The message says why."""


class TooLoose(OutOfReach):
    """The bound is above allowed_perr."""

    def __init__(self) -> None:
        super().__init__("the paths left out weigh more than allowed_perr")


class Term(NamedTuple):
    """The map ρ → weight·left·ρ·right†. Both (2^n, 2^n) matrices have a norm of 1."""

    weight: complex
    left: Array
    right: Array


@dataclasses.dataclass(frozen=True, eq=False)
class Expansion:
    """An error map as a series. A path picks one term of each error, and their orders add up.

    A norm here is the largest singular value of a transfer matrix. It sees the terms of one order
    cancel, as a fit's shot noise does, where the sum of their weights cannot.

    Attributes:
        orders: The terms of each order, the heaviest first. Order 0 has just one.
        norms: (orders,) The norm of each order's sum.
        total_norm: The sum of the norms of all orders, listed or not.
        dropped: The weight of the terms that were dropped as rounding.
    """

    orders: tuple[list[Term], ...]
    norms: Array
    total_norm: float
    dropped: float

    @classmethod
    def in_jumps(cls, ptm: Array, *, only_paulis: bool) -> "Expansion":
        """The exact sum of one term with no jump, and one for each jump of the dissipator.

        Args:
            ptm: The error's (4^n, 4^n) transfer matrix. It need not be completely positive.
            only_paulis: Whether each matrix must be a Pauli, so that the rotation is expanded too.
        """
        rotation = None if only_paulis else _rotation(ptm)
        (first, *jumps), dropped = _terms(ptm @ _ptm_of(rotation, len(ptm)).T, rotation)
        if not np.array_equal(first.left, first.right):
            raise OutOfReach("an error is too large to expand")
        no_jump = first.weight.real * _ptm_of(first.left, len(ptm))
        norms = np.array([np.linalg.norm(part, 2) for part in (no_jump, ptm - no_jump)])
        return cls(([first], jumps), norms, float(norms.sum()), dropped)

    @classmethod
    def in_powers(cls, ptm: Array, *, only_paulis: bool) -> "Expansion":
        """The rotation, and then the Taylor series of exp(dissipator) to the second order.

        The arguments are those of `in_jumps`. Raises OutOfReach if there is no logarithm.
        """
        rotation = None if only_paulis else _rotation(ptm)
        try:
            dissipator = logarithm(ptm @ _ptm_of(rotation, len(ptm)).T)
        except BridgeError:
            raise OutOfReach("an error is too large to have a generator") from None
        powers = (np.eye(len(ptm)), dissipator, dissipator @ dissipator / 2)
        orders, dropped = zip(*(_terms(power, rotation) for power in powers), strict=True)
        norm = float(np.linalg.norm(dissipator, 2))
        return cls(orders, np.array([1, norm, norm**2 / 2]), math.exp(norm), sum(dropped))

    @property
    def leading_weight(self) -> float:
        """The size of the term of order 0."""
        return abs(self.orders[0][0].weight)


def _rotation(ptm: Array) -> Array:
    """The (2^n, 2^n) unitary that is nearest to the map's largest Kraus operator."""
    largest = np.linalg.eigh(_without_rounding(chi_of_ptm(ptm)))[1][:, -1]
    left, _, right = np.linalg.svd(np.tensordot(largest, _paulis(len(ptm)), 1))
    return left @ right


def _terms(ptm: Array, rotation: Array | None) -> tuple[list[Term], float]:
    """The terms of this map after the rotation, the heaviest first, and the weight dropped.

    They are its Kraus operators, with a negative weight where it is not completely positive. With
    no rotation they are the entries of its χ matrix.
    """
    whole, paulis = chi_of_ptm(ptm), _paulis(len(ptm))
    chi = _without_rounding(whole)
    if rotation is None:
        terms = [Term(chi[p, q], paulis[p], paulis[q]) for p, q in np.argwhere(chi)]
    else:
        weights, vectors = np.linalg.eigh(chi)
        kraus = np.tensordot(vectors.T, paulis, 1) @ rotation
        norms = np.linalg.norm(kraus, 2, axis=(1, 2))
        scaled = zip(weights * norms**2, kraus / norms[:, None, None], strict=True)
        terms = [Term(weight, matrix, matrix) for weight, matrix in scaled]
    kept = [term for term in terms if abs(term.weight) > _ROUNDING]
    dropped = sum(abs(term.weight) for term in terms if abs(term.weight) <= _ROUNDING)
    return sorted(kept, key=lambda term: -abs(term.weight)), dropped + np.abs(whole - chi).sum()


def _ptm_of(matrix: Array | None, size: int) -> Array:
    """The (size, size) transfer matrix of ρ → matrix·ρ·matrix†; the identity for None."""
    if matrix is None:
        return np.eye(size)
    amplitudes = np.einsum("aij,ji->a", _paulis(size), matrix) / len(matrix)
    return ptm_of_chi(np.outer(amplitudes, amplitudes.conj()))


def _paulis(size: int) -> Array:
    return pauli_matrices(qubit_count(size))


def _without_rounding(chi: Array) -> Array:
    """Rounding would mix jumps of equal weight, and a mixture of Paulis has a larger norm."""
    return np.where(np.abs(chi) > _ROUNDING, chi, 0)
