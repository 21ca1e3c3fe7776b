"""Frame: the X and Z of each live wire, pulled back to the start of the purified circuit.

There each is i^k·X^x·Z^z over every wire ever used, and takes |0…0⟩ to i^k|x⟩. The strings x and
z grow with the circuit, but they are never needed whole: telling two x apart takes only their
fingerprints, and multiplying two rows takes only the parity z·x between them. So the frame's size
depends on the number of live wires alone.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from gst_bridge.base import Array, compiled_in_place
from gst_bridge.dem._hashing import scrambled
from gst_bridge.dem.coherent._ops import CX, PROBE, RECORD, RESET, H, S, X, Z


class Frame(NamedTuple):
    """A wire's X is row `x_rows[wire]`, and its Z is that row's number with the last bit flipped.

    `turns` has each row's k, and bit j of `overlaps[i]` is z of row i times x of row j.
    """

    x_rows: Array
    keys: Array
    turns: Array
    overlaps: Array
    spare: Array


def frame_of(num_wires: int) -> Frame:
    rows, words = 2 * num_wires, (2 * num_wires + 63) // 64
    overlaps = np.zeros((rows, words), np.int64)
    z_rows = np.arange(1, rows, 2)
    overlaps[z_rows, z_rows >> 6] = 1 << ((z_rows - 1) & 63)
    keys, turns = np.zeros((rows, 2), np.uint64), np.zeros(rows, np.int64)
    return Frame(z_rows - 1, keys, turns, overlaps, np.zeros(words, np.int64))


@compiled_in_place
def overlap(frame: Frame, row: int, other: int) -> int:
    return (frame.overlaps[row, other >> 6] >> (other & 63)) & 1


@compiled_in_place
def apply(frame: Frame, code: int, wire: int, argument: int, time: int) -> None:
    """`time` is a number that no other operation has."""
    x = frame.x_rows[wire]
    if code == RESET or (code == RECORD and argument):
        _renew(frame, wire if code == RESET else argument, time)
    if code == CX or (code == RECORD and argument):
        _multiply(frame, x, frame.x_rows[argument])
        _multiply(frame, frame.x_rows[argument] ^ 1, x ^ 1)
    elif code == H:
        frame.x_rows[wire] = x ^ 1
    elif code == S:
        _multiply(frame, x, x ^ 1)
        frame.turns[x] = (frame.turns[x] + 3) & 3
    elif code in (X, Z):
        frame.turns[x ^ (code == X)] ^= 2
    elif code == PROBE:
        # As a CX onto the observable's own wire: errors on either side of it can be told apart.
        for word in range(2):
            frame.keys[x, word] ^= scrambled(-2 - argument, word)


@compiled_in_place
def _multiply(frame: Frame, row: int, by: int) -> None:
    frame.turns[row] = (frame.turns[row] + frame.turns[by] + 2 * overlap(frame, row, by)) & 3
    for word in range(2):
        frame.keys[row, word] ^= frame.keys[by, word]
    _add_column(frame, row, by)
    for word in range(len(frame.spare)):
        frame.overlaps[row, word] ^= frame.overlaps[by, word]


@compiled_in_place
def _add_column(frame: Frame, column: int, source: int) -> None:
    # A column equals its row, but for the one row that it anticommutes with.
    for word in range(len(frame.spare)):
        frame.spare[word] = frame.overlaps[source, word]
    frame.spare[source >> 6] ^= 1 << ((source ^ 1) & 63)
    for word in range(len(frame.spare)):
        bits = frame.spare[word]
        while bits:
            frame.overlaps[64 * word + trailing_zeros(bits), column >> 6] ^= 1 << (column & 63)
            bits &= bits - 1


@compiled_in_place
def _renew(frame: Frame, wire: int, time: int) -> None:
    x, z = 2 * wire, 2 * wire + 1
    _add_column(frame, x, x)
    _add_column(frame, z, z)
    for word in range(len(frame.spare)):
        frame.overlaps[x, word] = frame.overlaps[z, word] = 0
    frame.overlaps[z, x >> 6] = 1 << (x & 63)
    frame.x_rows[wire], frame.turns[x], frame.turns[z] = x, 0, 0
    for word in range(2):
        frame.keys[x, word], frame.keys[z, word] = scrambled(time, word), 0
