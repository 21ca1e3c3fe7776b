"""pyGSTi's preparations and POVMs, as Preparations and Readouts on small groups of qubits."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gst_bridge.base import Array, some_of
from gst_bridge.errors import BridgeError, Notice
from gst_bridge.model import Preparation, Readout
from gst_bridge.pauli import (
    MAX_MERGED_QUBITS,
    Factor,
    connected_groups,
    diagonal_of,
    marginals,
    product,
    projectors,
    support_of,
    without_identities,
)
from gst_bridge.readers.pygsti._basis import ToPauli, check_dense
from gst_bridge.readers.pygsti._calls import is_pygsti
from gst_bridge.readers.pygsti._operators import OperatorReader, Qubits


def default_member(members: Mapping[Any, Any], kind: str, notices: list[str]) -> Any:
    """The model's one preparation or POVM, or None with a notice."""
    by_name = {str(label): member for label, member in members.items()}
    if not by_name:
        text = f"The model has no {kind}, so circuits get no {kind} error."
        notices.append(Notice(text, "missing-errors", kind))
        return None
    usual = {"preparation": "rho0", "readout": "Mdefault"}[kind]
    chosen = usual if usual in by_name else next(iter(by_name))
    if others := [name for name in by_name if name != chosen]:
        text = f"The {kind} {chosen} is used; {some_of(others)} is not converted."
        notices.append(Notice(text, "ignored-input", chosen))
    return by_name[chosen]


def dense_preparation(state: Any, qubits: Qubits, basis: ToPauli) -> Preparation:
    """A pyGSTi state as one (4^n,) vector on all n qubits."""
    check_dense(len(qubits), "The preparation")
    if is_pygsti(state, "ComputationalBasisState"):
        return Preparation(qubits, _basis_state(state._zvals))
    return Preparation(qubits, basis.state(state.to_dense("HilbertSchmidt"), "The preparation"))


def dense_readout(povm: Any, qubits: Qubits, basis: ToPauli, notices: list[str]) -> Readout:
    """A pyGSTi POVM as (2^n, 4^n) effects on all n qubits."""
    check_dense(len(qubits), "The POVM")
    if is_pygsti(povm, "ComputationalBasisPOVM") and len(povm) == 2 ** len(qubits):
        return Readout(qubits, projectors(len(qubits)))
    effects = {
        str(outcome): basis.effect(effect.to_dense("HilbertSchmidt"), f"The effect {outcome}")
        for outcome, effect in povm.items()
    }
    return Readout(qubits, ordered_effects(effects, len(qubits), notices))


def ordered_effects(effects: dict[str, Array], num_qubits: int, notices: list[str]) -> Array:
    """Each outcome's (4^n,) effect, stacked as (2^n, 4^n) in the order 0…0 to 1…1."""
    bits = [format(index, f"0{num_qubits}b") for index in range(2**num_qubits)]
    if sorted(effects) == bits:
        return np.array([effects[outcome] for outcome in bits])
    meaning = {name: bits[int(np.argmax(diagonal_of(e)))] for name, e in effects.items()}
    if sorted(meaning.values()) != bits:
        raise BridgeError(
            f"The outcomes {some_of(list(effects))} are not a measurement of every qubit in the Z "
            f"basis, which is all that can be converted. Give a POVM with {some_of(bits)}."
        )
    pairs = some_of([f"{name} as {outcome}" for name, outcome in meaning.items()])
    text = f"Outcomes are read by the state that each effect favours: {pairs}."
    notices.append(Notice(text, "spam"))
    return np.array([effects[name] for name in sorted(meaning, key=meaning.__getitem__)])


def factored_preparations(
    state: Any, qubits: Qubits, reader: OperatorReader, notices: list[str]
) -> list[Preparation]:
    """An implicit model's state, on the smallest groups of qubits that its error links."""
    base = state.state_vec if is_pygsti(state, "ComposedState") else state
    if not is_pygsti(base, "ComputationalBasisState"):
        return [dense_preparation(state, qubits, ToPauli("pp", 0))]
    bits = dict(zip(qubits, base._zvals, strict=True))
    error = None if base is state else state.error_map
    return [
        Preparation(part.qubits, part.ptm @ _basis_state([bits[qubit] for qubit in part.qubits]))
        for part in _partition(error, qubits, reader, "preparation", notices)
    ]


def factored_readouts(
    povm: Any, qubits: Qubits, reader: OperatorReader, notices: list[str]
) -> list[Readout]:
    """An implicit model's POVM, on the smallest groups of qubits that its error links."""
    base = povm.base_povm if is_pygsti(povm, "ComposedPOVM") else povm
    if not is_pygsti(base, "ComputationalBasisPOVM"):
        return [dense_readout(povm, qubits, ToPauli("pp", 0), notices)]
    error = None if base is povm else povm.error_map
    return [
        Readout(part.qubits, projectors(len(part.qubits)) @ part.ptm)
        for part in _partition(error, qubits, reader, "readout", notices)
    ]


def _basis_state(bits: Any) -> Array:
    """The (4^n,) Pauli vector of the computational state with these n bits."""
    return projectors(len(bits))[int("".join(str(int(bit)) for bit in bits), 2)]


def _partition(
    error: Any, qubits: Qubits, reader: OperatorReader, kind: str, notices: list[str]
) -> list[Factor]:
    """The error as maps on disjoint groups that cover every qubit."""
    pieces = [] if error is None else reader.pieces(error, qubits, f"The {kind} error")
    factors = without_identities(piece.factor for piece in pieces)
    position = {qubit: index for index, qubit in enumerate(qubits)}
    parts = []
    for group in connected_groups([*factors, *(Factor((q,), np.eye(4)) for q in qubits)]):
        support = tuple(sorted(support_of(group), key=position.__getitem__))
        if len(support) <= MAX_MERGED_QUBITS + 1:
            parts.append(Factor(support, product(group, support)))
            continue
        text = (
            f"The {kind} error links {len(support)} qubits, too many for one map. "
            "Each keeps its own flip rate, and the correlations between them are dropped."
        )
        notices.append(Notice(text, "spam", "", len(support)))
        parts += [Factor((q,), product(marginals(group, [q]), [q])) for q in support]
    return sorted(parts, key=lambda part: position[part.qubits[0]])
