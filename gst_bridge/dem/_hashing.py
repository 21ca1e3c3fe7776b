"""Long bit strings as 128-bit fingerprints, and a table that numbers them.

A string's fingerprint is the XOR of a pseudo-random pair of words for each of its ones, so it
adds as the string does. Among a billion strings, two agree with a chance of about 1e-21.
"""

from typing import NamedTuple

import numpy as np

from gst_bridge.base import Array, compiled_in_place


class Numbering(NamedTuple):
    """A hash table that numbers fingerprints as they first come. The empty string is number 0."""

    slots: Array  # (a power of two,) a number, or 0 where the slot is free
    fingerprints: Array  # (numbers, 2) low and high word
    used: Array  # (1,) how many numbers are given out


def numbering(most: int) -> Numbering:
    """An empty table with room for `most` fingerprints."""
    slots = np.zeros(1 << (most + most // 4 + 1).bit_length(), np.int32)
    return Numbering(slots, np.zeros((most + 1, 2), np.uint64), np.ones(1, np.int64))


@compiled_in_place
def fingerprint_word(bit: int, word: int) -> np.uint64:
    """Word 0 or 1 of one bit's fingerprint, by the SplitMix64 generator."""
    value = np.uint64(2 * bit + word + 1) * np.uint64(0x9E3779B97F4A7C15)
    value = (value ^ (value >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return value ^ (value >> np.uint64(31))


@compiled_in_place
def number_of(table: Numbering, low: np.uint64, high: np.uint64) -> int:
    """The fingerprint's number; the next one free if it is new."""
    if low == 0 and high == 0:
        return 0
    mask = len(table.slots) - 1
    slot = np.int64(low) & mask
    while table.slots[slot]:
        number = table.slots[slot]
        if table.fingerprints[number, 0] == low and table.fingerprints[number, 1] == high:
            return number
        slot = (slot + 1) & mask
    number = table.used[0]
    table.slots[slot], table.fingerprints[number, 0], table.fingerprints[number, 1] = (
        number,
        low,
        high,
    )
    table.used[0] += 1
    return number
