"""An error map rebuilt as the Lindblad generator that the term simulator expands."""

import dataclasses
import functools
from typing import Any

import numpy as np

from gst_bridge.base import Array
from gst_bridge.errors import BridgeError
from gst_bridge.pauli import Generator, chi_of_ptm, pauli_labels, qubit_count

# pyGSTi builds a dense superoperator for each coefficient.
WIDEST_REBUILT = 3
_MOST_CORRELATED_PAULIS = 15
_ROUNDING = 1e-13


class OutOfReach(Exception):
    """The term simulator cannot give a bounded answer. The message says why."""


@dataclasses.dataclass(frozen=True, eq=False)
class Lindbladian:
    """An error map as a generator with few enough terms for the term simulator.

    Attributes:
        generator: Every H and S term, and the C and A terms among the most correlated Paulis.
        change: A bound on the diamond distance from exp(generator) to the original map.
    """

    generator: Generator
    change: float

    @classmethod
    def of_error(cls, ptm: Array) -> "Lindbladian":
        """From an error's (4^n, 4^n) transfer matrix. Raises OutOfReach if it has no logarithm."""
        from scipy.linalg import expm

        try:
            whole = Generator.of_error(ptm)
        except BridgeError:
            raise OutOfReach("an error is too large to have a generator") from None
        h, block = (np.where(np.abs(x) > _ROUNDING, x, 0) for x in (whole.h, whole.block))
        diagonal = np.diag(np.diag(block).real)
        kept = np.zeros(len(h), bool)
        kept[np.argsort(-np.abs(block - diagonal).sum(axis=0))[:_MOST_CORRELATED_PAULIS]] = True
        mixed = np.outer(kept, kept) & ~np.eye(len(h), dtype=bool)
        generator = Generator(h, diagonal + np.where(mixed, block, 0))
        # Each term P·ρ·Q of the difference has diamond norm 1.
        return cls(generator, float(np.abs(chi_of_ptm(expm(generator.matrix()) - ptm)).sum()))

    @functools.cached_property
    def magnitudes(self) -> Array:
        """(terms,) The size of each of pyGSTi's rank-one terms.

        An H coefficient gives two terms, and any other gives three.
        """
        h = np.abs(self.generator.h[self.generator.h != 0])
        correlated, lone = self._correlated, self._lone
        block = self.generator.block
        others = np.abs([*block[np.ix_(correlated, correlated)].ravel(), *block[lone, lone]])
        return np.concatenate([h, h, others, others / 2, others / 2])

    @functools.cached_property
    def _correlated(self) -> Array:
        """The indices of the Paulis that are in some C or A term."""
        block = self.generator.block
        return np.flatnonzero((block - np.diag(np.diag(block))).any(axis=0))

    @property
    def _lone(self) -> Array:
        """The indices of the Paulis that have an S term, but no C or A term."""
        return np.setdiff1d(np.flatnonzero(self.generator.s), self._correlated)

    def operator(self, evotype: str) -> Any:
        """exp(generator) in pyGSTi.

        Static blocks hold any coefficients as they are. CPTPLND would need a fit that is
        completely positive, and GLND's terms are wrong for C and A.
        """
        from pygsti.baseobjs import Basis, QubitSpace
        from pygsti.modelmembers.operations import ExpErrorgenOp, LindbladErrorgen
        from pygsti.modelmembers.operations.lindbladcoefficients import LindbladCoefficientBlock

        h, block = self.generator.h, self.generator.block
        width = qubit_count(len(h))
        labels, basis = pauli_labels(width), Basis.cast("PP", len(h))
        rotations, lone, correlated = np.flatnonzero(h), self._lone, self._correlated
        parts = [
            ("ham", rotations, h[rotations]),
            ("other_diagonal", lone, self.generator.s[lone]),
            # pyGSTi's entry [i, j] multiplies P_j·ρ·P_i.
            ("other", correlated, block[np.ix_(correlated, correlated)].T.astype(complex)),
        ]
        blocks = [
            LindbladCoefficientBlock(kind, basis, [labels[i] for i in used], values, "static")
            for kind, used, values in parts
            if len(used)
        ]
        return ExpErrorgenOp(LindbladErrorgen(blocks, "auto", "pp", evotype, QubitSpace(width)))
