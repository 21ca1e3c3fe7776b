"""A pyGSTi operator, taken apart into small dense factors."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

from gst_bridge.base import Array, Qubit
from gst_bridge.errors import BridgeError
from gst_bridge.pauli import (
    MAX_MERGED_QUBITS,
    Factor,
    Generator,
    Term,
    connected_groups,
    is_identity,
    is_unitary,
    ptm_of_unitary,
    support_of,
)
from gst_bridge.readers.pygsti._basis import ToPauli, check_dense, plain_label, qubits_of
from gst_bridge.readers.pygsti._calls import is_pygsti

Qubits = tuple[Qubit, ...]


@dataclasses.dataclass(frozen=True)
class Piece:
    """One factor of an operator: a (4^n, 4^n) PTM on its own n qubits.

    It `is_static_gate` if it is a unitary with no parameters, and so could be the ideal gate.
    """

    factor: Factor
    is_static_gate: bool


class OperatorReader:
    """Reads the operators of one model, each shared operator once."""

    def __init__(self, basis: ToPauli | None = None, *, is_in_model: bool = True) -> None:
        """A model's basis holds for its matrices. A matrix on its own has its own."""
        self._basis, self._is_in_model = basis, is_in_model
        self._matrices: dict[int, tuple[Any, Array]] = {}

    def pieces(self, operator: Any, qubits: Qubits, what: str) -> list[Piece]:
        """The factors in the order that they act; `qubits` names the operator's own qubits."""
        if is_pygsti(operator, "ComposedOp"):
            return [p for part in operator.factorops for p in self.pieces(part, qubits, what)]
        if is_pygsti(operator, "EmbeddedOp") and not is_pygsti(operator, "EmbeddedErrorgen"):
            return self.pieces(operator.embedded_op, _embedded_qubits(operator, qubits), what)
        if is_pygsti(operator, "LindbladErrorgen", "ComposedErrorgen", "EmbeddedErrorgen"):
            return self._exponentiated(operator, qubits, what)
        if is_pygsti(operator, "ExpErrorgenOp"):
            return self._exponentiated(operator.errorgen, qubits, what)
        ptm = self.dense(operator, len(qubits), what)
        static = operator.num_params == 0 and not is_identity(ptm, 1e-9) and is_unitary(ptm)
        return [Piece(Factor(qubits, ptm), static)]

    def dense(self, operator: Any, num_qubits: int, what: str) -> Array:
        """The (4^n, 4^n) matrix of an operator or a generator, in the Pauli basis."""
        if id(operator) not in self._matrices:
            check_dense(num_qubits, what)
            # The operator is kept so that its id is not given to another.
            self._matrices[id(operator)] = operator, self._read(operator, num_qubits, what)
        return self._matrices[id(operator)][1]

    def _read(self, operator: Any, num_qubits: int, what: str) -> Array:
        """`dense`, without its cache."""
        if is_pygsti(operator, "StaticCliffordOp"):
            return ptm_of_unitary(np.asarray(operator.unitary))
        if is_pygsti(operator, "StaticStandardOp") and operator.evotype.name != "densitymx":
            from pygsti.tools.internalgates import standard_gatename_unitaries

            return ptm_of_unitary(standard_gatename_unitaries()[operator.name])
        own = None if self._is_in_model else getattr(operator, "_basis", None)
        own = getattr(operator, "matrix_basis", "pp" if own is None else own)
        basis = self._basis or ToPauli(own, 4**num_qubits)
        matrix = basis.operation(operator.to_dense("HilbertSchmidt"), what)
        if matrix.shape != (4**num_qubits,) * 2:
            raise BridgeError(f"{what} has the shape {matrix.shape} on {num_qubits} qubit(s).")
        return matrix

    def _exponentiated(self, generator: Any, qubits: Qubits, what: str) -> list[Piece]:
        """exp(generator) as factors. Terms that overlap on few qubits are summed first."""
        from scipy.linalg import expm

        sums: list[Factor] = []
        for group in connected_groups(list(self._summands(generator, qubits, what))):
            hosts = _supports_to_exponentiate_on(group)
            for host in dict.fromkeys(hosts):
                parts = [part for part, its in zip(group, hosts, strict=True) if its == host]
                sums.append(Factor(host, np.sum([part.on(host) for part in parts], axis=0)))
        return [Piece(Factor(total.qubits, expm(total.ptm)), False) for total in sums]

    def _summands(self, generator: Any, qubits: Qubits, what: str) -> Iterator[Factor]:
        """The terms of a generator, each as a matrix on its own qubits."""
        if is_pygsti(generator, "ComposedErrorgen"):
            for part in generator.factors:
                yield from self._summands(part, qubits, what)
        elif is_pygsti(generator, "EmbeddedErrorgen"):
            inner = _embedded_qubits(generator, qubits)
            yield from self._summands(generator.embedded_op, inner, what)
        elif len(qubits) > MAX_MERGED_QUBITS + 1:
            yield from _elementary_summands(generator, qubits, what)
        else:
            yield Factor(qubits, self.dense(generator, len(qubits), what))


def _embedded_qubits(operator: Any, qubits: Qubits) -> Qubits:
    """Which of `qubits` an embedded operator's inner part acts on."""
    own = qubits_of(operator.state_space)
    return tuple(qubits[own.index(plain_label(label))] for label in operator.target_labels)


def _supports_to_exponentiate_on(group: list[Factor]) -> list[Qubits]:
    """For each summand, the qubits on which it is exponentiated."""
    whole = support_of(group)
    if len(whole) <= MAX_MERGED_QUBITS:
        return [whole] * len(group)
    widest_first = sorted(dict.fromkeys(part.qubits for part in group), key=len, reverse=True)
    return [next(s for s in widest_first if set(s) >= set(part.qubits)) for part in group]


def _elementary_summands(generator: Any, qubits: Qubits, what: str) -> Iterator[Factor]:
    """A generator too wide to be dense, read from its coefficients."""
    scales = {"PP": 1.0, "pp": 2.0 ** (-len(qubits) / 2)}
    for block in generator.coefficient_blocks:
        names = set(block._basis.name.split("*"))
        if len(names) != 1 or not names <= set(scales):
            check_dense(len(qubits), what)
        scale = scales[names.pop()]
        for label, value in block.elementary_errorgens.items():
            paulis = label.basis_element_labels
            used = [i for i in range(len(qubits)) if any(p[i] != "I" for p in paulis)]
            check_dense(len(used), what)
            term: Term = (label.errorgen_type, *("".join(p[i] for i in used) for p in paulis))
            size = float(np.real(value)) * scale ** (1 if term[0] == "H" else 2)
            if size:
                matrix = Generator.of_terms({term: size}, len(used)).matrix()
                yield Factor(tuple(qubits[i] for i in used), matrix)
