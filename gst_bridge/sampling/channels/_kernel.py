"""The compiled inner loops of the sampler.

Shots are made in blocks that fit the CPU's first cache, each from its own random state, so that
it does not matter which thread makes which. Indices are unsigned to spare numba's test for
negative ones. `plan` is a Plan's (bounds, aliases, slots, spill, owners), each flat; `block` is
packed shots end to end, `width` bytes each. `Any` stands for numba's own integers and tuples.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable
from numpy import uint64 as u64

from gst_bridge.base import compiled
from gst_bridge.sampling._intrinsics import LANES, fill_random, high_product, prefetch

SLOTS = 4
SPILLS = 2**31
# Entries are picked a batch at a time, in vector registers, and fetched ahead of their use.
# The batch is a multiple of LANES, since random words are made that many at once.
_BATCH = 512
_AHEAD = 64
_FREE, _EXCLUSIVE, _FIRST_DENSE = 0, 1, 2
_HALF, _LOW = u64(32), u64(2**32 - 1)

Array = Any
# Without numba's runtime (_nrt), slicing and passing arrays costs no atomic reference counts.
_inlined = register_jitable(forceinline=True, _nrt=False)


class _Scratch(NamedTuple):
    """One thread's working arrays."""

    state: Array  # of the random generators
    random: Array
    runs: Array
    entries: Array  # the picks of a batch, with the shot of each
    shots: Array
    dealt: Array  # the number of exclusive events in each shot
    last_fired: Array  # the last shot in which each exclusive channel fired


@_inlined
def _draw(count: Any, scratch: _Scratch) -> None:
    """Put at least `count` random words in `scratch.random`."""
    fill_random(u64(scratch.state.ctypes.data), u64(scratch.random.ctypes.data), count)


@_inlined
def _below(random: Any, limit: Any) -> Any:
    """`high_product` for a limit under 2^32, in a form that vector units can compute."""
    limit = u64(limit) & _LOW
    return (random >> _HALF) * limit + ((random & _LOW) * limit >> _HALF) >> _HALF


@_inlined
def _fetch(pick: Any, slots: Array, scratch: _Scratch) -> None:
    """A stale pick, past the end of the batch, is harmless: a prefetch never faults."""
    prefetch(u64(slots.ctypes.data) + u64(scratch.entries[u64(pick)]) * u64(4 * SLOTS))


@_inlined
def _pick(count: Any, group: Any, shots: Any, plan: Any, scratch: _Scratch) -> None:
    """Pick `count` entries of the group, each with a uniformly random shot.

    The high half of a product is a choice, and its low half is left over for the next.
    """
    bounds, aliases, slots, _, _ = plan
    start, size = bounds[group], bounds[group + 1] - bounds[group]
    _draw(2 * count, scratch)
    for i in range(count):
        random = scratch.random[u64(i)]
        at = (start + high_product(random, size)) * u64(3)
        scratch.runs[u64(i)] = aliases[at + u64(1) + u64(random * size >= aliases[at])]
    for i in range(count):
        random, run = scratch.random[u64(count + i)], scratch.runs[u64(i)]
        scratch.entries[u64(i)] = (run & _LOW) + _below(random, run >> _HALF)
        scratch.shots[u64(i)] = _below(random * (run >> _HALF), shots)
    for i in range(min(count, _AHEAD)):
        _fetch(i, slots, scratch)


@_inlined
def _apply(block: Array, row: Any, entry: Any, slots: Array, spill: Array) -> None:
    """XOR an entry's flips into the shot that starts at byte `row` of the block."""
    at = u64(entry) * u64(SLOTS)
    for slot in range(SLOTS - 1):
        flip = slots[at + u64(slot)]
        block[row + u64(flip >> 8)] ^= flip
    flip = slots[at + u64(SLOTS - 1)]
    if flip < SPILLS:
        block[row + u64(flip >> 8)] ^= flip
        return
    at = u64(flip - SPILLS)
    while spill[at]:
        block[row + u64(spill[at] >> 8)] ^= spill[at]
        at += u64(1)


@_inlined
def _free_events(
    block: Array, shots: Any, width: Any, events: Any, plan: Any, scratch: _Scratch
) -> None:
    """Apply `events` picks from the free pool, each to a random shot."""
    _, _, slots, spill, _ = plan
    for done in range(0, events, _BATCH):
        count = min(_BATCH, events - done)
        _pick(count, _FREE, shots, plan, scratch)
        for i in range(count):
            _fetch(i + _AHEAD, slots, scratch)
            row = u64(scratch.shots[u64(i)]) * width
            _apply(block, row, scratch.entries[u64(i)], slots, spill)


@_inlined
def _deal(events: Any, shots: Any, scratch: _Scratch) -> None:
    """Count in `scratch.dealt` how many of the events fall in each shot."""
    for shot in range(shots):
        scratch.dealt[u64(shot)] = 0
    for done in range(0, events, _BATCH):
        count = min(_BATCH, events - done)
        _draw(count, scratch)
        for i in range(count):
            scratch.dealt[high_product(scratch.random[u64(i)], u64(shots))] += 1


@_inlined
def _exclusive_events(
    block: Array, first: Any, shots: Any, width: Any, events: Any, plan: Any, scratch: _Scratch
) -> None:
    """Deal the events out to shots, then go shot by shot so that a channel's repeats show."""
    _, _, slots, spill, owners = plan
    _deal(events, shots, scratch)
    used = _BATCH
    for shot in range(shots):
        for _ in range(scratch.dealt[u64(shot)]):
            if used == _BATCH:
                _pick(min(_BATCH, events), _EXCLUSIVE, 1, plan, scratch)
                used, events = 0, events - _BATCH
            entry = scratch.entries[u64(used)]
            _fetch(used + _AHEAD, slots, scratch)
            used += 1
            owner = owners[entry]
            if scratch.last_fired[owner] != first + shot:
                scratch.last_fired[owner] = first + shot
                _apply(block, u64(shot) * width, entry, slots, spill)


@_inlined
def _dense_draws(block: Array, shots: Any, width: Any, plan: Any, scratch: _Scratch) -> None:
    """Apply one outcome of each dense channel to every shot."""
    bounds, _, slots, spill, _ = plan
    for group in range(_FIRST_DENSE, len(bounds) - 1):
        for done in range(0, shots, _BATCH):
            count = min(_BATCH, shots - done)
            _pick(count, group, 1, plan, scratch)
            for i in range(count):
                _apply(block, u64(done + i) * width, scratch.entries[u64(i)], slots, spill)


@_inlined
def _fill_each_block(
    flat: Array, width: Any, states: Array, events: Array, plan: Any, scratch: _Scratch
) -> None:
    for b in range(len(states)):
        first = b * len(scratch.dealt)
        block = flat[first * width : (first + len(scratch.dealt)) * width]
        shots = len(block) // width
        for i in range(len(block)):
            block[u64(i)] = 0
        for i in range(4 * LANES):
            scratch.state[u64(i)] = states[u64(b), u64(i)]
        _free_events(block, shots, u64(width), events[b, 0], plan, scratch)
        if events[b, 1]:
            _exclusive_events(block, first, shots, u64(width), events[b, 1], plan, scratch)
        _dense_draws(block, shots, u64(width), plan, scratch)


@compiled
def fill_blocks(
    out: Array, block_shots: int, states: Array, events: Array, plan: Any, num_owners: int
) -> None:
    """Overwrite the packed shots `out`. Block b starts from states[b] and has events[b] events.

    `out` must be C-contiguous, not empty, and hold fewer than 2^31 shots.
    """
    scratch = _Scratch(
        np.empty(4 * LANES, np.uint64),
        np.empty(2 * _BATCH, np.uint64),
        np.empty(_BATCH, np.uint64),
        np.empty(_BATCH + _AHEAD, np.uint32),
        np.empty(_BATCH, np.uint32),
        np.empty(block_shots, np.int64),
        np.empty(num_owners, np.int32),
    )
    for owner in range(num_owners):
        scratch.last_fired[u64(owner)] = -1
    _fill_each_block(out.reshape(out.size), out.shape[1], states, events, plan, scratch)


@_inlined
def _unpack_each_row(packed: Array, out: Array) -> None:
    whole_bytes = out.shape[1] // 8
    for shot in range(len(out)):
        source, row = packed[shot], out[shot]
        words = row[: 8 * whole_bytes].view(np.uint64)
        for i in range(whole_bytes):
            # Copy the byte eight times, keep bit j of copy j, and carry that to the copy's bit 0.
            kept = u64(source[u64(i)]) * u64(0x0101010101010101) & u64(0x8040201008040201)
            words[u64(i)] = (kept + u64(0x7F7F7F7F7F7F7F7F)) >> u64(7) & u64(0x0101010101010101)
        for bit in range(8 * whole_bytes, len(row)):
            row[u64(bit)] = source[u64(whole_bytes)] >> (bit & 7) & 1


@compiled
def unpack_bits(packed: Array, out: Array) -> None:
    """numpy's little-endian unpackbits, but into an existing array."""
    _unpack_each_row(packed, out)
