"""The compiled inner loops of the sampler.

Shots are made in blocks that fit the CPU's first cache, each from its own random state, so that
it does not matter which thread makes which. Indices are unsigned to spare numba's test for
negative ones. numba's cache notices edits to this file only, not to `_intrinsics`.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable
from numpy import uint64 as u64

from gst_bridge.sampling._intrinsics import high_product, prefetch, select
from gst_bridge.sampling._jit import compiled

SLOTS = 4
SPILLS = 2**31
# Picking a batch of entries before applying any lets their cache misses overlap.
_BATCH = 128
_FREE, _EXCLUSIVE, _FIRST_DENSE = 0, 1, 2

Array = Any
State = tuple[Any, Any, Any, Any]
_inlined = register_jitable(forceinline=True, _nrt=False)


@_inlined
def _next_random(state: State) -> tuple[Any, State]:
    """Blackman and Vigna's xoshiro256++."""
    a, b, c, d = state
    total = a + d
    random = (total << u64(23) | total >> u64(41)) + a
    c ^= a
    d ^= b
    return random, (a ^ d, b ^ c, c ^ b << u64(17), d << u64(45) | d >> u64(19))


@_inlined
def _pick(picks: Array, count: Any, group: Any, shots: Any, plan: Any, state: State) -> State:
    """Fill `picks` with `count` pairs: an entry of the group, and a uniformly random shot."""
    bounds, aliases, slots, _, _ = plan
    start, size = bounds[group], bounds[group + 1] - bounds[group]
    for i in range(count):
        # The high half of a product is a choice, and its low half is left over for the next.
        random, state = _next_random(state)
        at = (start + high_product(random, size)) * u64(3)
        run = select(random * size < aliases[at], aliases[at + u64(1)], aliases[at + u64(2)])
        random, state = _next_random(state)
        length = run >> u64(32)
        entry = (run & u64(0xFFFFFFFF)) + high_product(random, length)
        prefetch(u64(slots.ctypes.data) + entry * u64(4 * SLOTS))
        picks[u64(2 * i)] = entry
        picks[u64(2 * i + 1)] = high_product(random * length, u64(shots))
    return state


@_inlined
def _apply(block: Array, row: Any, entry: Any, slots: Array, spill: Array) -> None:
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
    block: Array, shots: Any, width: Any, events: Any, plan: Any, picks: Array, state: State
) -> State:
    _, _, slots, spill, _ = plan
    for done in range(0, events, _BATCH):
        count = min(_BATCH, events - done)
        state = _pick(picks, count, _FREE, shots, plan, state)
        for i in range(count):
            _apply(block, u64(picks[u64(2 * i + 1)]) * width, picks[u64(2 * i)], slots, spill)
    return state


@_inlined
def _exclusive_events(
    block: Array, shots: Any, width: Any, events: Any, plan: Any, scratch: Any, state: State
) -> State:
    """Deal the events out to shots, then go shot by shot so that a channel's repeats show."""
    _, _, slots, spill, owners = plan
    picks, dealt, last_fired, first_stamp = scratch
    for shot in range(shots):
        dealt[u64(shot)] = 0
    for _ in range(events):
        random, state = _next_random(state)
        dealt[high_product(random, u64(shots))] += 1
    used = _BATCH
    for shot in range(shots):
        for _ in range(dealt[u64(shot)]):
            if used == _BATCH:
                state = _pick(picks, min(_BATCH, events), _EXCLUSIVE, 1, plan, state)
                used, events = 0, events - _BATCH
            entry = picks[u64(2 * used)]
            used += 1
            owner = owners[entry]
            if last_fired[owner] != first_stamp + shot:
                last_fired[owner] = first_stamp + shot
                _apply(block, u64(shot) * width, entry, slots, spill)
    return state


@_inlined
def _dense_draws(
    block: Array, shots: Any, width: Any, plan: Any, picks: Array, state: State
) -> None:
    bounds, _, slots, spill, _ = plan
    for group in range(_FIRST_DENSE, len(bounds) - 1):
        for done in range(0, shots, _BATCH):
            count = min(_BATCH, shots - done)
            state = _pick(picks, count, group, 1, plan, state)
            for i in range(count):
                _apply(block, u64(done + i) * width, picks[u64(2 * i)], slots, spill)


@compiled
def fill_blocks(
    out: Array, block_shots: int, seeds: Array, events: Array, plan: Any, num_owners: int
) -> None:
    """Overwrite the packed shots `out`. Block b has the state seeds[b] and events[b] events.

    `out` must be C-contiguous and hold fewer than 2^31 shots.
    """
    picks = np.empty(2 * _BATCH, np.uint32)
    dealt = np.empty(block_shots, np.int64)
    last_fired = np.empty(num_owners, np.int32)
    for owner in range(num_owners):
        last_fired[u64(owner)] = -1
    flat, width = out.reshape(out.size), out.shape[1]
    for b in range(len(seeds)):
        first = b * block_shots
        shots = min(block_shots, len(out) - first)
        block = flat[first * width : (first + shots) * width]
        for i in range(len(block)):
            block[u64(i)] = 0
        state = (seeds[b, 0], seeds[b, 1], seeds[b, 2], seeds[b, 3])
        state = _free_events(block, shots, u64(width), events[b, 0], plan, picks, state)
        if events[b, 1]:
            scratch = (picks, dealt, last_fired, first)
            state = _exclusive_events(block, shots, u64(width), events[b, 1], plan, scratch, state)
        _dense_draws(block, shots, u64(width), plan, picks, state)


@compiled
def unpack_bits(packed: Array, out: Array) -> None:
    """numpy's little-endian unpackbits, but into an existing array."""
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
