"""The reference shot, and the measured operators whose results are random, pulled back.

A birth is the start of a fresh wire. Pulled back to the start of the circuit, an operator is
i^k·X^x·Z^z, where x and z have a bit for each birth. Its result is random if x is not 0.
"""

from typing import NamedTuple

import numpy as np
import stim
from numba.cpython.unsafe.numbers import trailing_zeros

from gst_bridge.base import Array, compiled_in_place
from gst_bridge.dem.coherent._frame import PulledBackFrame, apply, initial_frame
from gst_bridge.dem.coherent._ops import CX, DETECTOR, RECORD, RESET, H, S, X, Z
from gst_bridge.dem.coherent._tape import Tape

# The work grows as the square of the number of operators, times the births.
_MOST_OPERATORS, _MOST_BITS = 4096, 2**31
_STIM_TEXT = {H: "H {0}", S: "S {0}", X: "X {0}", Z: "Z {0}", CX: "CX {0} {1}", RESET: "R {0}"}


class Measured(NamedTuple):
    """Independent products of measured operators, each signed to be +1 in the reference shot.

    Each has a pivot: a birth at which its x is 1, and that of every other is 0.
    """

    x: Array  # (operators, words) packed bits, one for each birth
    z: Array  # (operators, words)
    turns: Array  # (operators,) k
    fingerprints: Array  # (operators, 2) of x
    owners: Array  # (births,) the operator whose pivot it is, or −1


def reference_shot(tape: Tape) -> Array:
    """The (results,) bools of one run without errors, from stim's tableau simulator."""
    ops = tape.ops[np.isin(tape.ops[:, 0], [*_STIM_TEXT, RECORD])]
    keys = ops.astype(np.int64) @ [1 << 48, 1 << 24, 1]
    _, firsts, kinds = np.unique(keys, return_index=True, return_inverse=True)
    lines = [
        _STIM_TEXT.get(code, "R {1}\nCX {0} {1}\nM {0}" if other else "M {0}").format(wire, other)
        for code, wire, other in ops[firsts].tolist()
    ]
    return stim.Circuit("\n".join(np.array(lines, object)[kinds])).reference_sample()


def measured_operators(tape: Tape, reference: Array) -> tuple[Measured, int]:
    """The operators, and how many random results are left out for being too many."""
    ops = tape.ops
    prints, turns = np.zeros((len(reference), 2), np.uint64), np.zeros(len(reference), np.int64)
    _fingerprint_results(ops, initial_frame(tape.num_wires), prints, turns)
    # Results with equal x have a fixed parity, so the first stands for all.
    random = np.flatnonzero(prints.any(axis=1))
    random = random[np.sort(np.unique(prints[random, 0], return_index=True)[1])]
    births = np.count_nonzero((ops[:, 0] == RESET) | (ops[:, 0] == RECORD) & (ops[:, 2] > 0))
    kept = random[: min(_MOST_OPERATORS, _MOST_BITS // births)]
    x, z = np.zeros((2, len(kept), (births + 63) // 64), np.int64)
    found = Measured(x, z, turns[kept] + 2 * reference[kept], prints[kept], np.full(births, -1))
    columns = np.full(len(reference), -1)
    columns[kept] = np.arange(len(kept))
    parts = np.zeros((2 * tape.num_wires, (len(kept) + 63) // 64), np.int64)
    _pull_back_results(ops, columns, parts, found)
    _eliminate(found)
    pivots = np.flatnonzero(found.owners >= 0)
    independent = found.owners[pivots]
    found.owners[pivots] = np.arange(len(pivots))
    x, z, turns, prints = (field[independent] for field in found[:4])
    return Measured(x, z, turns, prints, found.owners), len(random) - len(kept)


@compiled_in_place
def parity(word: int) -> int:
    """1 if an odd number of the word's bits are set."""
    for step in range(6):
        word ^= word >> (32 >> step)
    return word & 1


@compiled_in_place
def crossing(measured: Measured, one: int, other: int) -> int:
    """The parity of `one`'s z times `other`'s x: 1 if their product gains a minus sign."""
    both = 0
    for word in range(measured.x.shape[1]):
        both ^= measured.z[one, word] & measured.x[other, word]
    return parity(both)


@compiled_in_place
def _fingerprint_results(ops: Array, frame: PulledBackFrame, prints: Array, turns: Array) -> None:
    """Fills in the (results, 2) fingerprints and (results,) turns of the measured operators."""
    result = 0
    for time in range(len(ops)):
        if ops[time, 0] == RECORD:
            z = frame.x_rows[ops[time, 1]] ^ 1
            prints[result, 0], prints[result, 1] = frame.fingerprints[z]
            turns[result] = frame.turns[z]
            result += 1
        if ops[time, 0] < DETECTOR:
            apply(frame, ops[time, 0], ops[time, 1], np.int64(ops[time, 2]), time)


@compiled_in_place
def _pull_back_results(ops: Array, columns: Array, parts: Array, found: Measured) -> None:
    """Fills in x and z. `columns` has each result's operator, or −1.

    Rows 2w and 2w + 1 of `parts` have a bit for each operator with an X or a Z on wire w.
    """
    result, birth = len(columns), len(found.owners)
    for time in range(len(ops) - 1, -1, -1):
        code, x, other = ops[time, 0], 2 * ops[time, 1], 2 * ops[time, 2]
        keeps = code == RECORD and other > 0
        if code == RECORD:
            result -= 1
            if columns[result] >= 0:
                parts[x + 1, columns[result] >> 6] ^= 1 << (columns[result] & 63)
        for word in range(parts.shape[1] if code <= CX or keeps else 0):
            if code == H:
                parts[x, word], parts[x + 1, word] = parts[x + 1, word], parts[x, word]
            elif code == S:
                parts[x + 1, word] ^= parts[x, word]
            elif code == CX or keeps:
                parts[other, word] ^= parts[x, word]
                parts[x + 1, word] ^= parts[other + 1, word]
        if code == RESET or keeps:
            birth -= 1
            for is_z in range(2):
                row, out = (other if keeps else x) + is_z, found.z if is_z else found.x
                for word in range(parts.shape[1]):
                    bits, parts[row, word] = parts[row, word], 0
                    while bits:
                        out[64 * word + trailing_zeros(bits), birth >> 6] |= 1 << (birth & 63)
                        bits &= bits - 1


@compiled_in_place
def _eliminate(found: Measured) -> None:
    """Gauss–Jordan elimination on x, which fills in `owners`."""
    count, words = found.x.shape
    for row in range(count):
        last = words - 1
        while last >= 0 and found.x[row, last] == 0:
            last -= 1
        if last < 0:
            continue
        bit = trailing_zeros(found.x[row, last])
        found.owners[64 * last + bit] = row
        for other in range(count):
            if other != row and (found.x[other, last] >> bit) & 1:
                turns = found.turns[other] + found.turns[row] + 2 * crossing(found, other, row)
                found.turns[other] = turns & 3
                for word in range(words):
                    found.x[other, word] ^= found.x[row, word]
                    found.z[other, word] ^= found.z[row, word]
                for word in range(2):
                    found.fingerprints[other, word] ^= found.fingerprints[row, word]
