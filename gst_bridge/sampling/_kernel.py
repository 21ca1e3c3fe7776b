"""The compiled inner loops of the sampler.

Shots are made in blocks that fit the CPU's first cache, each from its own random state, so that
it does not matter which thread makes which. Indices are unsigned to spare numba's test for
negative ones. All of it is in one file because numba's cache does not notice edits to others.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, register_jitable
from numpy import uint64 as u64

from gst_bridge.sampling._jit import compiled

SLOTS = 4
SPILLS = 2**31
# Picking a batch of entries before applying any lets their cache misses overlap.
_BATCH = 512

Array = Any
State = tuple[Any, Any, Any, Any]
_inlined = register_jitable(forceinline=True, _nrt=False)


@intrinsic
def _high_product(_context: Any, _a: Any, _b: Any) -> Any:
    """The top 64 bits of a 128-bit product: for random a, a random number below b."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(argument, wide) for argument in arguments))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return types.uint64(types.uint64, types.uint64), generate


@intrinsic
def _select(_context: Any, _condition: Any, _a: Any, _b: Any) -> Any:
    """`a if condition else b`, with LLVM told not to make a branch of it."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        chosen = builder.select(*arguments)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return types.uint64(types.boolean, types.uint64, types.uint64), generate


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
def _pick(picks: Array, count: Any, aliases: Array, start: Any, end: Any, state: State) -> State:
    """Draw `count` entries of one group."""
    size = end - start
    for i in range(count):
        random, state = _next_random(state)
        entry = start + _high_product(random, size)
        # The low half of the same product is the position within the entry's share.
        picks[u64(i)] = _select(random * size < aliases[entry, 0], entry, aliases[entry, 1])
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
    bounds, aliases, slots, spill, _ = plan
    for done in range(0, events, _BATCH):
        count = min(_BATCH, events - done)
        state = _pick(picks, count, aliases, bounds[0], bounds[1], state)
        for i in range(count):
            random, state = _next_random(state)
            _apply(block, _high_product(random, u64(shots)) * width, picks[u64(i)], slots, spill)
    return state


@_inlined
def _exclusive_events(
    block: Array, shots: Any, width: Any, events: Any, plan: Any, scratch: Any, state: State
) -> State:
    """Deal the events out to shots, then go shot by shot so that a channel's repeats show."""
    bounds, aliases, slots, spill, owners = plan
    picks, dealt, last_fired, first_stamp = scratch
    for shot in range(shots):
        dealt[u64(shot)] = 0
    for _ in range(events):
        random, state = _next_random(state)
        dealt[_high_product(random, u64(shots))] += 1
    used = _BATCH
    for shot in range(shots):
        for _ in range(dealt[u64(shot)]):
            if used == _BATCH:
                state = _pick(picks, min(_BATCH, events), aliases, bounds[1], bounds[2], state)
                used, events = 0, events - _BATCH
            entry = picks[u64(used)]
            used += 1
            owner = owners[entry - bounds[1]]
            if last_fired[owner] != first_stamp + shot:
                last_fired[owner] = first_stamp + shot
                _apply(block, u64(shot) * width, entry, slots, spill)
    return state


@_inlined
def _dense_draws(
    block: Array, shots: Any, width: Any, plan: Any, picks: Array, state: State
) -> None:
    bounds, aliases, slots, spill, _ = plan
    for group in range(2, len(bounds) - 1):
        for done in range(0, shots, _BATCH):
            count = min(_BATCH, shots - done)
            state = _pick(picks, count, aliases, bounds[group], bounds[group + 1], state)
            for i in range(count):
                _apply(block, u64(done + i) * width, picks[u64(i)], slots, spill)


@compiled
def fill_blocks(
    out: Array, block_shots: int, seeds: Array, events: Array, plan: Any, num_owners: int
) -> None:
    """Overwrite the packed shots `out`. Block b has the state seeds[b] and events[b] events.

    `out` must be C-contiguous and hold fewer than 2^31 shots.
    """
    picks = np.empty(_BATCH, np.uint64)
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
