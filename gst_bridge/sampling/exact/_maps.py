"""Maps on qubits and classical bits: the one kind of operation that the exact sampler runs.

A gate, an error, a reset, a measurement and a fed-back Pauli differ only in which qubits go in and
come out, and in which bits they read and write.
"""

import dataclasses
import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gst_bridge.base import Array
from gst_bridge.pauli import choi_of, pauli_matrices, projectors

# By a wire's number of levels d: the (d², d, d) orthonormal Hermitian basis of its axes. Every
# later pass takes the levels from a map's shape.
_BASES = {2: pauli_matrices(1) / math.sqrt(2)}
# An eigenvalue of a Choi matrix that is smaller than this is rounding.
_ROUNDING = 1e-14


@dataclasses.dataclass(frozen=True, eq=False)
class Map:
    """A transfer matrix for each value of the bits read and written.

    `tensor` has an axis for each bit read, bit written, wire out and wire in, in that order.
    A bit's axis has length 2, and that of a wire with d levels d².
    """

    tensor: Array


class Op(NamedTuple):
    """A map in its place. A wire is a stim qubit; each bit has a number and is written once."""

    map: Map
    ins: tuple[int, ...] = ()
    outs: tuple[int, ...] = ()
    reads: tuple[int, ...] = ()
    writes: tuple[int, ...] = ()

    def levels(self) -> tuple[list[int], list[int]]:
        """The number of levels of each wire out, and of each wire in."""
        sizes = self.map.tensor.shape[len(self.reads) + len(self.writes) :]
        levels = [math.isqrt(size) for size in sizes]
        return levels[: len(self.outs)], levels[len(self.outs) :]


DISCARD = Map(projectors(1).sum(axis=0))


def map_of_ptms(ptms: Array | Sequence[Array]) -> Map:
    """The map of one (4^n, 4^n) PTM, or of a (2, 4^n, 4^n) pair for the two values of a bit."""
    ptms = np.asarray(ptms)
    return Map(ptms.reshape(ptms.shape[:-2] + (4,) * (ptms.shape[-1].bit_length() - 1)))


def kraus_operators(op: Op) -> list[tuple[Array, Array]]:
    """For each value of the bits read: the Kraus operators, likeliest first, and what they write.

    The operators are (count, states out, states in), and the values of the bits written (count,).
    The first bit or wire is the highest digit of each number.
    """
    one: Array = np.ones((1, 1, 1))
    out_basis, in_basis = (
        functools.reduce(np.kron, [_BASES[d] for d in levels], one) for levels in op.levels()
    )
    shape = (2 ** len(op.reads), 2 ** len(op.writes), len(out_basis), len(in_basis))
    cases = []
    for ptms in op.map.tensor.reshape(shape):
        weights, vectors = np.linalg.eigh(choi_of(ptms, out_basis, in_basis))
        order = np.argsort(-weights, axis=None, kind="stable")[: (weights > _ROUNDING).sum()]
        written, column = np.unravel_index(order, weights.shape)
        operators = vectors[written, :, column] * np.sqrt(weights[written, column, None])
        cases.append((operators.reshape(-1, out_basis.shape[1], in_basis.shape[1]), written))
    return cases
