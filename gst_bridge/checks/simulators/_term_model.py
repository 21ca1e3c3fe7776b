"""A pyGSTi model for TermForwardSimulator, which gains operators as circuits need them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gst_bridge.base import Array
from gst_bridge.checks.simulators._expansion import Expansion, Term
from gst_bridge.pauli import Factor, chi_of_ptm, pauli_matrices, qubit_count

WIDEST_STATE_VECTOR = 8


class TermModel:
    """A pyGSTi model on so many wires. Each method adds an operator once, and gives its label.

    The operators hand pyGSTi their terms ready made. Its own Lindblad operators take only Paulis
    as jumps, so a two-qubit fit has some 700 terms for each gate, where 16 are enough.
    """

    def __init__(self, num_wires: int) -> None:
        from pygsti.baseobjs import QubitSpace
        from pygsti.modelmembers.operations import EmbeddedOp
        from pygsti.modelmembers.states import ComputationalBasisState
        from pygsti.models import ExplicitOpModel

        self._evotype = "statevec" if num_wires <= WIDEST_STATE_VECTOR else "stabilizer"
        self._space = QubitSpace(num_wires)
        self._labels: dict[object, str] = {}
        self._actions: dict[object, Any] = {}
        self.model = ExplicitOpModel(self._space, "pp", simulator="map", evotype=self._evotype)
        state = ComputationalBasisState([0] * num_wires, "pp", self._evotype, self._space)
        self.model.preps["rho0"] = _noiseless(state)
        unused = _with_a_parameter(self._evotype)
        self.model.operations["Gunused"] = EmbeddedOp(self._space, (0,), unused)

    def step(self, gates: Sequence[Factor], error: Expansion, wires: tuple[int, ...]) -> str:
        """Ideal gates and the error that follows them on `wires`, as one operator."""
        key = (*((gate.qubits, gate.ptm.tobytes()) for gate in gates), error, wires)
        if key not in self._labels:
            ideal = [self._action(_unitary(gate.ptm), gate.qubits) for gate in gates]
            orders = [
                [self._term(ideal, term, wires, error.leading_weight) for term in terms]
                for terms in error.orders
            ]
            self._labels[key] = f"G{len(self._labels)}"
            self.model.operations[self._labels[key]] = self._operator(orders)
        return self._labels[key]

    def measurement(self, outcomes: Sequence[str]) -> str:
        """A perfect measurement of all wires, which has only these outcomes."""
        from pygsti.modelmembers.povms import ComputationalBasisPOVMEffect, UnconstrainedPOVM

        key = tuple(outcomes)
        if key not in self._labels:
            space = "pp", self._evotype, self._space
            effects = {o: ComputationalBasisPOVMEffect([*map(int, o)], *space) for o in outcomes}
            povm = UnconstrainedPOVM(effects, self._evotype, self._space)
            for effect in povm.values():
                _noiseless(effect)
            self._labels[key] = f"M{len(self._labels)}"
            self.model.povms[self._labels[key]] = povm
        return self._labels[key]

    def _operator(self, orders: list[list[Any]]) -> Any:
        """An operator with these terms of each order. The simulator asks for nothing else."""
        from pygsti.modelmembers.operations import EmbeddedOp, StaticCliffordOp, StaticUnitaryOp

        terms = [term for order in orders for term in order]

        class Expanded(EmbeddedOp):
            total_term_magnitude = sum(term.magnitude for term in terms)

            def taylor_order_terms(self, order: int, *_: Any) -> list[Any]:
                return orders[order]

            def highmagnitude_terms(self, *_: Any, **__: Any) -> tuple[list[Any], list[int]]:
                return terms, list(range(1, len(terms)))

        kind = StaticUnitaryOp if self._evotype == "statevec" else StaticCliffordOp
        return Expanded(self._space, (0,), kind(np.eye(2, dtype=complex), evotype=self._evotype))

    def _term(self, ideal: list[Any], term: Term, wires: tuple[int, ...], unit: float) -> Any:
        """The term after the `ideal` actions. Pruning wants magnitudes in units of the first."""
        from pygsti.baseobjs.polynomial import Polynomial
        from pygsti.modelmembers.term import RankOnePolynomialOpTermWithMagnitude

        weight = Polynomial({(): complex(term.weight)}, 1).to_rep()
        size = abs(term.weight) / unit
        sides = ([*ideal, self._action(side, wires)] for side in (term.left, term.right))
        evotype = self.model.evotype
        rep = evotype.create_term_rep(weight, size, math.log10(size), *[None] * 4, *sides)
        return RankOnePolynomialOpTermWithMagnitude(rep, evotype)

    def _action(self, matrix: Array, wires: tuple[int, ...]) -> Any:
        """pyGSTi's form of a matrix on these wires. On a state vector it need not be unitary."""
        from pygsti.baseobjs import QubitSpace

        key = (matrix.tobytes(), wires)
        if key not in self._actions:
            evotype, own = self.model.evotype, QubitSpace(len(wires))
            matrix = np.array(matrix, complex, order="C")
            if self._evotype == "statevec":
                action = evotype.create_dense_unitary_rep(matrix, "pp", own)
            else:
                action = evotype.create_clifford_rep(matrix, None, "pp", own)
            if wires != tuple(range(self._space.num_qubits)):
                action = evotype.create_embedded_rep(self._space, wires, action)
            self._actions[key] = action
        return self._actions[key]


def _with_a_parameter(evotype: str) -> Any:
    """An operator that no circuit uses: pyGSTi's polynomials need a model with a parameter."""
    from pygsti.modelmembers.operations import ExpErrorgenOp, LindbladErrorgen

    build = LindbladErrorgen.from_elementary_errorgens
    return ExpErrorgenOp(build({("H", "X"): 0.0}, "H", evotype=evotype, state_space=1))


def _noiseless(member: Any) -> Any:
    """Pruning fails on anything with no first-order term, so its one term is given outright."""

    def terms(*_: Any, max_polynomial_vars: int, **__: Any) -> tuple[list[Any], list[int]]:
        (term,) = member.taylor_order_terms(0, max_polynomial_vars)
        return [term.copy_with_magnitude(1.0)], []

    member.highmagnitude_terms = terms
    if not hasattr(member, "total_term_magnitude"):
        member.total_term_magnitude = 1.0
    return member


def _unitary(ptm: Array) -> Array:
    """The Clifford with this transfer matrix, its first entry that is not zero made real."""
    chi = chi_of_ptm(np.rint(ptm))
    column = np.diag(chi).real.argmax()
    amplitudes = chi[:, column] / np.sqrt(chi[column, column].real)
    unitary = np.tensordot(amplitudes, pauli_matrices(qubit_count(len(ptm))), 1)
    first = unitary.flat[np.flatnonzero(np.abs(unitary) > 1e-9)[0]]
    return unitary * abs(first) / first
