"""The best product of some Clifford gates that equals another.

A Clifford is held as the permutation that it makes of the signed Paulis, one byte for each.
The routes with the fewest entanglers depend on the ideal gates alone, so a device's pairs share
them. Only the last step, which weighs those routes, is taken for each pair.
"""

import functools
from typing import NamedTuple

import numpy as np

from gst_bridge.base import Array

Clifford = bytes

# The weight of a route that never arrives. Adding a gate's weight to it cannot overflow.
_NEVER = 2**62


class Route(NamedTuple):
    """A product of generators. Of two routes, the lesser is the better."""

    entanglers: int
    weight: int
    steps: tuple[int, ...]  # Indices of generators, in the order that they act.


def permutation_of(clifford_ptm: Array) -> Clifford:
    """A (4ⁿ, 4ⁿ) Clifford PTM as a permutation: entry 2p is the image of +P, 2p + 1 of -P."""
    images = np.abs(clifford_ptm).argmax(axis=0)
    signed = 2 * images + (clifford_ptm.sum(axis=0) < 0)
    return np.stack([signed, signed ^ 1], axis=1).astype(np.uint8).tobytes()


@functools.lru_cache(maxsize=1024)
def is_entangler(clifford: Clifford) -> bool:
    """Whether it takes some Pauli off its own qubit, as CZ and SWAP do."""
    # On two qubits, Paulis 1 to 3 are IX, IY and IZ.
    return any(clifford[2 * pauli] // 2 > 3 for pauli in (1, 2, 3))


@functools.lru_cache(maxsize=1024)
def best_route(
    target: Clifford, generators: tuple[Clifford, ...], weights: tuple[int, ...]
) -> Route | None:
    """The fewest entanglers, then the least summed weight, then the earliest generators.

    Weights are positive whole numbers, so that rounding cannot break a tie. The result is None
    if no product equals the target.
    """
    if (graph := _fewest_entanglers(target, generators)) is None:
        return None
    following, end = graph
    each = np.array(weights, np.int64)
    remaining = _weights_to(end, following, each)
    node, steps = 0, []
    while node != end:
        steps.append(int((remaining[following[:, node]] + each).argmin()))
        node = following[steps[-1], node]
    entanglers = sum(is_entangler(generators[step]) for step in steps)
    return Route(entanglers, int(remaining[0]), tuple(steps))


def _weights_to(end: int, following: Array, weights: Array) -> Array:
    """The least weight from each node to `end`, by Bellman-Ford, and last that of a dead end.

    `following`, (generators, nodes), has the node that each generator leads to from each node,
    or -1 for a dead end. `weights` is (generators,).
    """
    remaining = np.full(following.shape[1] + 1, _NEVER, np.int64)
    remaining[end] = 0
    live = remaining[:-1]
    while True:
        offered = (remaining.take(following) + weights[:, None]).min(axis=0, initial=_NEVER)
        if not (offered < live).any():
            return remaining
        np.minimum(live, offered, out=live)


@functools.lru_cache(maxsize=64)
def _fewest_entanglers(
    target: Clifford, generators: tuple[Clifford, ...]
) -> tuple[Array, int] | None:
    """The graph of the routes from node 0 that have the fewest entanglers, and their last node."""
    number_of, following, preceding, entangles, counts = _group(generators, len(target))
    if target not in number_of:
        return None
    is_passed = np.zeros(len(number_of), bool)
    front = np.array([number_of[target]])
    while len(front):
        is_passed[front] = True
        earlier = preceding[:, front]
        is_new = ~is_passed[earlier] & (counts[earlier] + entangles[:, None] == counts[front])
        front = np.flatnonzero(np.bincount(earlier[is_new]))
    node_of = np.cumsum(is_passed) - 1
    later = following[:, is_passed]
    leads_on = is_passed[later] & (counts[is_passed] + entangles[:, None] == counts[later])
    return np.where(leads_on, node_of[later], -1), int(node_of[number_of[target]])


class _Group(NamedTuple):
    """The Cliffords that some generators reach, numbered from the identity."""

    number_of: dict[Clifford, int]
    following: Array  # (generators, Cliffords) the Clifford, and then the generator
    preceding: Array  # (generators, Cliffords) the Clifford, and then the generator's inverse
    entangles: Array  # (generators,) 1 for an entangler, else 0
    counts: Array  # (Cliffords,) the fewest entanglers that make each


@functools.lru_cache(maxsize=16)
def _group(generators: tuple[Clifford, ...], size: int) -> _Group:
    """`size` is the number of signed Paulis."""
    identity = bytes(range(size))
    tables = [bytes.maketrans(identity, generator) for generator in generators]
    members, number_of, products = [identity], {identity: 0}, []
    for member in members:  # The list grows meanwhile.
        for product in map(member.translate, tables):
            if product not in number_of:
                number_of[product] = len(members)
                members.append(product)
            products.append(number_of[product])
    following = np.array(products, np.intp).reshape(len(members), len(generators)).T.copy()
    preceding = following.argsort(axis=1)
    entangles = np.array([is_entangler(generator) for generator in generators], np.int64)
    counts = _weights_to(0, preceding, entangles)[:-1]
    return _Group(number_of, following, preceding, entangles, counts)
