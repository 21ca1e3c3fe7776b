"""A pyGSTi model for TermForwardSimulator, which gains operators as circuits need them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gst_bridge.base import Array
from gst_bridge.checks.simulators._lindblad import Lindbladian
from gst_bridge.pauli import Factor, chi_of_ptm, pauli_matrices, qubit_count

WIDEST_STATE_VECTOR = 8
# pyGSTi recurses once for each term of an operator, and builds each one in Python.
_MOST_PRODUCT_TERMS = 2000


class TermModel:
    """A pyGSTi model on so many wires. Each method adds an operator once, and gives its label.

    An error's higher-order terms are left out if they are smaller than `smallest_term`.
    """

    def __init__(self, num_wires: int, *, smallest_term: float) -> None:
        from pygsti.baseobjs import QubitSpace
        from pygsti.modelmembers.states import ComputationalBasisState
        from pygsti.models import ExplicitOpModel

        self._evotype = "statevec" if num_wires <= WIDEST_STATE_VECTOR else "stabilizer"
        self._space = QubitSpace(num_wires)
        self._smallest_term = smallest_term
        self._labels: dict[object, str] = {}
        self.model = ExplicitOpModel(self._space, "pp", simulator="map", evotype=self._evotype)
        state = ComputationalBasisState([0] * num_wires, "pp", self._evotype, self._space)
        self.model.preps["rho0"] = _noiseless(state)
        self.model.operations["Gunused"] = self._embedded(_with_a_parameter(self._evotype), (0,))

    def gate(self, gate: Factor) -> str:
        from pygsti.modelmembers.operations import StaticCliffordOp, StaticUnitaryOp

        key = (gate.qubits, gate.ptm.tobytes())
        if key not in self._labels:
            kind = StaticUnitaryOp if self._evotype == "statevec" else StaticCliffordOp
            operator = kind(_unitary(gate.ptm), evotype=self._evotype)
            self._add(key, _noiseless(self._embedded(operator, gate.qubits)))
        return self._labels[key]

    def error(self, error: Lindbladian, wires: tuple[int, ...]) -> str:
        if (error, wires) not in self._labels:
            operator = self._embedded(error.operator(self._evotype), wires)
            floor = max(self._smallest_term, _floor_of_products(error.magnitudes))
            self._add((error, wires), _remembering_terms(operator, floor))
        return self._labels[error, wires]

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

    def _add(self, key: object, operator: Any) -> None:
        self._labels[key] = f"G{len(self._labels)}"
        self.model.operations[self._labels[key]] = operator

    def _embedded(self, operator: Any, wires: tuple[int, ...]) -> Any:
        from pygsti.modelmembers.operations import EmbeddedOp

        if wires == tuple(range(self._space.num_qubits)):
            return operator
        return EmbeddedOp(self._space, wires, operator)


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


def _remembering_terms(operator: Any, floor: float) -> Any:
    """The operator, with its terms above `floor` listed once, and not again for each circuit."""
    find = operator.highmagnitude_terms
    found: list[Any] = []

    def terms(_: float, **keywords: Any) -> Any:
        if not found:
            found.append(find(floor, **keywords))
        return found[0]

    operator.highmagnitude_terms = terms
    return operator


def _floor_of_products(magnitudes: Array) -> float:
    """A magnitude that at most `_MOST_PRODUCT_TERMS` terms of each higher order reach.

    `magnitudes`, of shape (terms,), are those of the first order.
    """
    largest = np.sort(magnitudes)[::-1][:_MOST_PRODUCT_TERMS]
    products, floor = largest, 0.0
    for order in range(2, 9):
        large_enough = largest[products[0] * largest / order > floor]
        products = np.outer(products, large_enough).ravel() / order
        if len(products) > _MOST_PRODUCT_TERMS:
            cut = np.partition(products, -_MOST_PRODUCT_TERMS)[-_MOST_PRODUCT_TERMS]
            floor = max(floor, float(cut) * (1 + 1e-9))
        products = np.sort(products[products > floor])[::-1]
        if not len(products):
            break
    return floor


def _unitary(ptm: Array) -> Array:
    """The Clifford with this transfer matrix, its first entry that is not zero made real."""
    chi = chi_of_ptm(np.rint(ptm))
    column = np.diag(chi).real.argmax()
    amplitudes = chi[:, column] / np.sqrt(chi[column, column].real)
    unitary = np.tensordot(amplitudes, pauli_matrices(qubit_count(len(ptm))), 1)
    first = unitary.flat[np.flatnonzero(np.abs(unitary) > 1e-9)[0]]
    return unitary * abs(first) / first
