"""An error as a sequence of small maps, so that nothing is 4^n for a whole device."""

import dataclasses
import itertools
from collections.abc import Callable, Container, Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from gst_bridge.base import Array, frozen
from gst_bridge.pauli._ptm import embed, is_diagonal, is_identity, restrict

# Overlapping coherent errors are multiplied out up to this many qubits, to be twirled exactly.
MAX_MERGED_QUBITS = 4


@dataclasses.dataclass(frozen=True, eq=False)
class Factor:
    """A map on a few qubits: its (4^n, 4^n) PTM, and the qubit of each Pauli letter."""

    qubits: tuple[Any, ...]
    ptm: Array

    def __post_init__(self) -> None:
        object.__setattr__(self, "ptm", frozen(self.ptm))

    def on(self, qubits: Sequence[Hashable]) -> Array:
        """The PTM on `qubits`, which include the factor's own in any order."""
        return embed(self.ptm, self.qubits, qubits)

    def relabelled(self, rename: Callable[[Any], Hashable]) -> "Factor":
        """The same map, on the qubit `rename(q)` for each of its qubits q."""
        return Factor(tuple(map(rename, self.qubits)), self.ptm)

    def moved_past(self, gate: "Factor") -> "Factor":
        """The error that, after the unitary `gate`, does what this one did before it."""
        if not set(gate.qubits) & set(self.qubits):
            return self
        qubits = support_of([self, gate])
        unitary = gate.on(qubits)
        return Factor(qubits, unitary @ self.on(qubits) @ unitary.T)


def support_of(factors: Iterable[Factor]) -> tuple[Any, ...]:
    """The qubits of the factors, in the order in which they first appear."""
    return tuple(dict.fromkeys(qubit for factor in factors for qubit in factor.qubits))


def product(factors: Iterable[Factor], qubits: Sequence[Hashable]) -> Array:
    """The dense map of the factors, the first acting first."""
    total = np.eye(4 ** len(qubits))
    for factor in factors:
        total = factor.on(qubits) @ total
    return total


def marginals(factors: Iterable[Factor], keep: Container[Hashable]) -> list[Factor]:
    """What each factor does to the qubits in `keep`."""
    result = []
    for factor in factors:
        kept = tuple(qubit for qubit in factor.qubits if qubit in keep)
        if kept == factor.qubits:
            result.append(factor)
        elif kept:
            result.append(Factor(kept, restrict(factor.ptm, factor.qubits, kept)))
    return result


def connected_groups(factors: Sequence[Factor]) -> list[list[Factor]]:
    """The factors, in their order, split into groups that share no qubit."""
    parent: dict[Hashable, Hashable] = {}

    def root(qubit: Hashable) -> Hashable:
        while parent.setdefault(qubit, qubit) != qubit:
            parent[qubit] = parent[parent[qubit]]
            qubit = parent[qubit]
        return qubit

    for factor in factors:
        for qubit in factor.qubits:
            parent[root(qubit)] = root(factor.qubits[0])
    groups: dict[Hashable, list[Factor]] = {}
    for factor in factors:
        groups.setdefault(root(factor.qubits[0]), []).append(factor)
    return list(groups.values())


def merged(factors: Sequence[Factor], *, widest: int = MAX_MERGED_QUBITS) -> list[Factor]:
    """Factors whose separate twirls multiply to the twirl of the whole.

    That is exact unless `twirls_separately` is false for the result.
    """
    result = []
    for group in connected_groups(factors):
        qubits = support_of(group)
        if len(group) == 1:
            result += group
        elif len(qubits) <= 2 or (len(qubits) <= widest and not twirls_separately(group)):
            result.append(Factor(qubits, product(group, qubits)))
        else:
            result += _absorbed(group)
    return result


def twirls_separately(factors: Sequence[Factor]) -> bool:
    """Whether each connected group has at most one factor that is not a Pauli channel.

    If so, the twirl of the product is the product of the twirls.
    """
    return all(
        sum(not is_diagonal(factor.ptm) for factor in group) <= 1
        for group in connected_groups(factors)
    )


def without_identities(factors: Iterable[Factor]) -> list[Factor]:
    """The factors that do something."""
    return [factor for factor in factors if not is_identity(factor.ptm)]


def _absorbed(group: Sequence[Factor]) -> list[Factor]:
    """Multiply each factor into the first widest one that covers it."""
    hosts: dict[frozenset[Hashable], list[Factor]] = {}
    widest_first = sorted({frozenset(f.qubits): 0 for f in group}, key=len, reverse=True)
    for factor in group:
        host = next(support for support in widest_first if support.issuperset(factor.qubits))
        hosts.setdefault(host, []).append(factor)
    return [
        Factor(support_of(parts), product(parts, support_of(parts))) for parts in hosts.values()
    ]


def product_parts(unitary: Factor) -> list[Factor]:
    """A unitary as parts on disjoint qubits: each qubit or pair that it leaves unentangled."""
    for size in (1, 2):
        for qubits in itertools.combinations(unitary.qubits, size):
            (part,) = marginals([unitary], qubits)
            # Only a part that entangles with nothing keeps the whole norm of a unitary.
            if size < len(unitary.qubits) and np.square(part.ptm).sum() > len(part.ptm) - 1e-3:
                (rest,) = marginals([unitary], set(unitary.qubits) - set(qubits))
                return [part, *product_parts(rest)]
    return [unitary]
