"""Laying the pools out as the arrays that the kernel reads."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from gst_bridge.sampling.channels._alias import alias_tables
from gst_bridge.sampling.channels._kernel import SLOTS, SPILLS
from gst_bridge.sampling.channels._outcomes import list_outcomes
from gst_bridge.sampling.channels._pools import Pool, split_into_pools
from gst_bridge.sampling.channels._sources import ErrorSources


class Plan(NamedTuple):
    """Entries in groups: the free pool, the exclusive pool, then each dense channel."""

    bounds: NDArray[np.uint64]  # with `aliases`, how to pick an entry: see `alias_tables`
    aliases: NDArray[np.uint64]
    slots: NDArray[np.uint32]  # with `spill`, what each entry flips: see `_slots`
    spill: NDArray[np.uint32]
    owners: NDArray[np.uint32]  # each entry's channel, numbered within its pool
    rates: NDArray[np.float64]  # free and exclusive events in a shot, on average
    num_outputs: int


def make_plan(sources: ErrorSources) -> Plan:
    """All that the kernel needs to sample these sources."""
    outcomes, signatures = list_outcomes(sources)
    free, exclusive, dense = split_into_pools(outcomes)
    columns = zip(free, exclusive, dense, strict=True)
    channel, signature, weight = Pool._make(map(np.concatenate, columns))
    group = np.concatenate([free.channel, np.ones_like(exclusive.channel), 2 + dense.channel])
    order = np.lexsort((weight, group))
    num_groups = int(group.max(initial=1)) + 1
    bounds, aliases = alias_tables(group[order], weight[order], num_groups=num_groups)
    slots, spill = _slots(signatures)
    rates = np.array([free.weight.sum(), exclusive.weight.sum()])
    owners = channel[order].astype(np.uint32)
    return Plan(bounds, aliases, slots[signature[order]], spill, owners, rates, sources.num_outputs)


def _slots(signatures: csr_array) -> tuple[NDArray[np.uint32], NDArray[np.uint32]]:
    """Each signature as SLOTS flips, padded with zeros, so that most need no loop.

    If there are more, the last slot is SPILLS plus a position in the second array, where the rest
    are listed up to a zero.
    """
    rows, flips = _byte_flips(signatures)
    counts = np.bincount(rows, minlength=signatures.shape[0])
    rank = np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]
    spills = counts > SLOTS
    spilled = spills[rows] & (rank >= SLOTS - 1)
    slots = np.zeros((len(counts), SLOTS), dtype=np.uint32)
    slots[rows[~spilled], rank[~spilled]] = flips[~spilled]
    sizes = np.where(spills, counts - SLOTS + 2, 0)
    starts = np.cumsum(sizes) - sizes
    slots[spills, -1] = SPILLS + starts[spills]
    spill = np.zeros(sizes.sum(), dtype=np.uint32)
    spill[starts[rows[spilled]] + rank[spilled] - (SLOTS - 1)] = flips[spilled]
    return slots, spill


def _byte_flips(signatures: csr_array) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """For each byte that a signature touches: the signature, and `position << 8 | mask`."""
    rows = np.repeat(np.arange(signatures.shape[0]), np.diff(signatures.indptr))
    outputs = signatures.indices.astype(np.int64)
    positions = outputs >> 3
    first = np.flatnonzero(np.diff(rows, prepend=-1) | np.diff(positions, prepend=-1))
    return rows[first], positions[first] << 8 | np.add.reduceat(1 << (outputs & 7), first)
