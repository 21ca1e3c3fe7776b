"""Sensitivity: the symptoms that an X or a Z on each wire would flip, followed back in time."""

from typing import NamedTuple

import numpy as np

from gst_bridge.base import Array, compiled_in_place
from gst_bridge.dem._hashing import fingerprint_word
from gst_bridge.dem.coherent._ops import CX, PROBE, RECORD, RESET, H, S

NOT_RANDOM = -1


class Sensitivity(NamedTuple):
    """A row for an X error and one for a Z error on each wire, and a last row as working space."""

    x_rows: Array  # (wires,) the row of the wire's X; its Z is that row ^ 1
    symptoms: Array  # (rows, room) what the error flips, sorted
    lengths: Array  # (rows,) how much of each row is in use
    fingerprints: Array  # (rows, 2) of each set of symptoms
    is_crowded: Array  # (1,) set while the next operation might overflow a row
    most_per_result: int  # the most symptoms that one result is part of


def sensitivity_of(num_wires: int, most_per_result: int) -> Sensitivity:
    """The sensitivity at the circuit's end, where no error flips anything."""
    rows = 2 * num_wires + 1
    return Sensitivity(
        x_rows=2 * np.arange(num_wires),
        symptoms=np.empty((rows, 32 + 2 * most_per_result), np.int32),
        lengths=np.zeros(rows, np.int64),
        fingerprints=np.zeros((rows, 2), np.uint64),
        is_crowded=np.zeros(1, bool),
        most_per_result=most_per_result,
    )


def widened(wires: Sensitivity) -> Sensitivity:
    """The same sensitivity, with longer rows if it is crowded."""
    if not wires.is_crowded[0]:
        return wires
    symptoms = np.concatenate([wires.symptoms] * 3, axis=1)
    return wires._replace(symptoms=symptoms, is_crowded=np.zeros(1, bool))


@compiled_in_place
def write_xor(one: Array, other: Array, out: Array) -> int:
    """Writes what is in just one of two sorted lists, and gives its length."""
    i = j = length = 0
    while i < len(one) or j < len(other):
        if j == len(other) or (i < len(one) and one[i] < other[j]):
            out[length] = one[i]
            i, length = i + 1, length + 1
        elif i == len(one) or other[j] < one[i]:
            out[length] = other[j]
            j, length = j + 1, length + 1
        else:
            i, j = i + 1, j + 1
    return length


@compiled_in_place
def undo(
    wires: Sensitivity, op: Array, symptoms: Array, starts: Array, left: Array, num_detectors: int
) -> int:
    """Moves to just before the operation. Gives a symptom that it leaves random, if any.

    `left[2]` counts the results before this point.
    """
    code, wire, argument = op[0], op[1], op[2]
    x = wires.x_rows[wire]
    if code == CX or (code == RECORD and argument):
        _add_row(wires, x, wires.x_rows[argument])
        _add_row(wires, wires.x_rows[argument] ^ 1, x ^ 1)
    elif code == H:
        wires.x_rows[wire] = x ^ 1
    elif code == S:
        _add_row(wires, x, x ^ 1)
    elif code == PROBE:
        _toggle(wires, x, num_detectors + argument)
    if code == RECORD:
        left[2] -= 1
        for place in range(starts[left[2]], starts[left[2] + 1]):
            _toggle(wires, x, np.int64(symptoms[place]))
    if code == RESET or (code == RECORD and argument):
        x = wires.x_rows[wire if code == RESET else argument]
        if wires.lengths[x ^ 1]:
            return wires.symptoms[x ^ 1, 0]
        wires.lengths[x] = wires.fingerprints[x, 0] = wires.fingerprints[x, 1] = 0
    return NOT_RANDOM


@compiled_in_place
def _add_row(wires: Sensitivity, row: int, source: int) -> None:
    """Makes `row` the symptoms that are in just one of the two rows."""
    lists, lengths = wires.symptoms, wires.lengths
    # Room at the end of the row keeps the merge from writing over what it has yet to read.
    length, end = lengths[row], lists.shape[1]
    for place in range(length - 1, -1, -1):
        lists[row, end - length + place] = lists[row, place]
    moved = lists[row, end - length :]
    lengths[row] = write_xor(moved, lists[source, : lengths[source]], lists[row])
    for word in range(2):
        wires.fingerprints[row, word] ^= wires.fingerprints[source, word]
    if 2 * lengths[row] + wires.most_per_result > end:
        wires.is_crowded[0] = True


@compiled_in_place
def _toggle(wires: Sensitivity, row: int, symptom: int) -> None:
    """Adds the symptom to the row, or removes it if it is there."""
    spare = len(wires.lengths) - 1
    wires.symptoms[spare, 0], wires.lengths[spare] = symptom, 1
    for word in range(2):
        wires.fingerprints[spare, word] = fingerprint_word(symptom, word)
    _add_row(wires, row, spare)
