"""The shortest products of some Clifford gates that equal another.

A Clifford is held as the permutation that it makes of the signed Paulis, one byte for each.
"""

import collections
import functools
import heapq
from collections.abc import Sequence

import numpy as np

from gst_bridge.base import Array

Clifford = bytes
# For each Clifford on the way: the generators that lead on from it, and where they lead.
Routes = dict[Clifford, list[tuple[int, Clifford]]]


def permutation_of(clifford_ptm: Array) -> Clifford:
    """A (4ⁿ, 4ⁿ) Clifford PTM as a permutation: entry 2p is the image of +P, 2p + 1 of -P."""
    images = np.abs(clifford_ptm).argmax(axis=0)
    signed = 2 * images + (clifford_ptm.sum(axis=0) < 0)
    return np.stack([signed, signed ^ 1], axis=1).astype(np.uint8).tobytes()


def shortest_word(
    target: Clifford,
    generators: Sequence[Clifford],
    lengths: Sequence[int],
    errors: Sequence[float],
) -> list[int] | None:
    """Indices of generators in the order that they act: least length, then least summed error.

    A length is 1, or 0 for a free gate. The result is None if no word equals the target.
    """
    routes = _shortest_routes(target, tuple(generators), tuple(lengths))
    if routes is None:
        return None
    queue: list[tuple[int, int, list[int], Clifford]] = [(0, 0, [], bytes(range(len(target))))]
    # Whole numbers, so that rounding cannot break a tie between equal words.
    costs = [round(error * 1e15) for error in errors]
    settled = set()
    while True:
        cost, steps, word, reached = heapq.heappop(queue)
        if reached == target:
            return word
        if reached not in settled:
            settled.add(reached)
            for index, following in routes[reached]:
                heapq.heappush(queue, (cost + costs[index], steps + 1, [*word, index], following))


@functools.lru_cache(maxsize=1024)
def _shortest_routes(
    target: Clifford, generators: tuple[Clifford, ...], lengths: tuple[int, ...]
) -> Routes | None:
    """Every step of every shortest word. A device's pairs mostly share this, errors aside."""
    distances = _distances(len(target), generators, lengths)
    if target not in distances:
        return None
    inverses = [bytes.maketrans(generator, bytes(range(len(target)))) for generator in generators]
    routes: Routes = {target: []}
    pending = [target]
    while pending:
        reached = pending.pop()
        for index, inverse in enumerate(inverses):
            earlier = reached.translate(inverse)
            if distances[earlier] + lengths[index] == distances[reached]:
                if earlier not in routes:
                    pending.append(earlier)
                routes.setdefault(earlier, []).append((index, reached))
    return routes


@functools.lru_cache(maxsize=32)
def _distances(
    size: int, generators: tuple[Clifford, ...], lengths: tuple[int, ...]
) -> dict[Clifford, int]:
    """The length of the shortest word for every Clifford that the generators reach."""
    identity = bytes(range(size))
    tables = [bytes.maketrans(identity, generator) for generator in generators]
    distances = {identity: 0}
    queue = collections.deque([identity])
    while queue:
        reached = queue.popleft()
        for table, length in zip(tables, lengths, strict=True):
            following, distance = reached.translate(table), distances[reached] + length
            if distance < distances.get(following, distance + 1):
                distances[following] = distance
                (queue.append if length else queue.appendleft)(following)
    return distances
