"""The X and Z of each live wire, pulled back to the start of the circuit.

If U is the error-free circuit so far, a Pauli P that happens at this time acts as U†PU would at
the start. That is i^k·X^x·Z^z over every wire ever used, and takes |0…0⟩ to i^k|x⟩. So two errors
lead to the same state just when their x are equal, and k gives their relative phase.

The bit strings x and z grow with the circuit, but they are never needed whole: telling two x apart
takes only their fingerprints, and multiplying two rows takes only the parity z·x between them. So
the frame's size depends on the number of live wires alone.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from gst_bridge.base import Array, compiled_in_place
from gst_bridge.dem._hashing import fingerprint_word
from gst_bridge.dem.coherent._ops import CX, PROBE, RECORD, RESET, H, S, X, Z


class PulledBackFrame(NamedTuple):
    """Rows 2w and 2w + 1 are the pulled-back X and Z of wire w, in either order."""

    x_rows: Array  # (wires,) the row of the wire's X; its Z is that row ^ 1
    fingerprints: Array  # (rows, 2) of x, as in `_hashing.py`
    turns: Array  # (rows,) k, the phase in quarter turns
    overlaps: Array  # (rows, words) packed bits: bit j of row i is z of i times x of j
    spare: Array  # (words,) working space


def initial_frame(num_wires: int) -> PulledBackFrame:
    """A frame in which every wire still has to be reset."""
    rows, words = 2 * num_wires, (2 * num_wires + 63) // 64
    overlaps = np.zeros((rows, words), np.int64)
    z_rows = np.arange(1, rows, 2)
    overlaps[z_rows, z_rows >> 6] = 1 << ((z_rows - 1) & 63)
    fingerprints, turns = np.zeros((rows, 2), np.uint64), np.zeros(rows, np.int64)
    return PulledBackFrame(z_rows - 1, fingerprints, turns, overlaps, np.zeros(words, np.int64))


@compiled_in_place
def overlap(frame: PulledBackFrame, row: int, other: int) -> int:
    """The parity of `row`'s z times `other`'s x: 1 if their product gains a minus sign."""
    return (frame.overlaps[row, other >> 6] >> (other & 63)) & 1


@compiled_in_place
def apply(frame: PulledBackFrame, code: int, wire: int, argument: int, time: int) -> None:
    """Moves the frame past one operation. `time` is a number that no other operation has."""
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
            frame.fingerprints[x, word] ^= fingerprint_word(-2 - argument, word)


@compiled_in_place
def _multiply(frame: PulledBackFrame, row: int, by: int) -> None:
    """Multiplies a row by another, from the right."""
    frame.turns[row] = (frame.turns[row] + frame.turns[by] + 2 * overlap(frame, row, by)) & 3
    for word in range(2):
        frame.fingerprints[row, word] ^= frame.fingerprints[by, word]
    _add_column(frame, row, by)
    for word in range(len(frame.spare)):
        frame.overlaps[row, word] ^= frame.overlaps[by, word]


@compiled_in_place
def _add_column(frame: PulledBackFrame, column: int, source: int) -> None:
    """Adds one column of `overlaps` to another, mod 2. Added to itself, it is cleared."""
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
def _renew(frame: PulledBackFrame, wire: int, time: int) -> None:
    """Puts a qubit that was never used in the place of the wire. `time` names its bit of x."""
    x, z = 2 * wire, 2 * wire + 1
    _add_column(frame, x, x)
    _add_column(frame, z, z)
    for word in range(len(frame.spare)):
        frame.overlaps[x, word] = frame.overlaps[z, word] = 0
    frame.overlaps[z, x >> 6] = 1 << (x & 63)
    frame.x_rows[wire], frame.turns[x], frame.turns[z] = x, 0, 0
    for word in range(2):
        frame.fingerprints[x, word], frame.fingerprints[z, word] = fingerprint_word(time, word), 0
