"""Two estimates of what leading order leaves out. They decide notices, and never a rate.

- Drift: a rotation that flips nothing still turns the phase between errors before and after it.
- Errors since a qubit's last reset: they may have changed the signs of its stabilisers.
"""

import math
from typing import NamedTuple

import numpy as np

from gst_bridge.base import Array, compiled_in_place
from gst_bridge.dem.coherent._amplitudes import Terms
from gst_bridge.dem.coherent._ops import NOISE, RESET
from gst_bridge.dem.coherent._tape import Coefficients, Tape


class _WireHistory(NamedTuple):
    """What has happened to each wire so far."""

    rotations: Array  # (wires, 2) real and imaginary sum of the H terms that flip nothing
    leaders: Array  # (wires,) the error behind most of that sum
    leads: Array  # (wires,) that error's margin over the rest
    errors_since_reset: Array  # (wires,) total rate of the terms that flip something


class _FirstTerms(NamedTuple):
    """Where each class began."""

    wires: Array  # (classes,) a wire of its first term, or 0 before that term
    rotations: Array  # (classes, 2) that wire's `rotations` at the time


def neglected_effects(
    tape: Tape, terms: Terms, events: Array, num_classes: int
) -> tuple[Array, float]:
    """The (errors,) largest drift that each error leads, and the most errors between resets.

    `events` is 0 for each term that flips nothing.
    """
    count, drifts = tape.num_wires, np.zeros(len(tape.errors))
    wires = _WireHistory(np.zeros((count, 2)), np.zeros(count, np.int64), *np.zeros((2, count)))
    firsts = _FirstTerms(np.zeros(num_classes, np.int32), np.zeros((num_classes, 2), np.float32))
    return drifts, _follow_wires(tape.ops, tape.coefficients, terms, events, wires, firsts, drifts)


@compiled_in_place
def _follow_wires(
    ops: Array,
    coefficients: Coefficients,
    terms: Terms,
    events: Array,
    wires: _WireHistory,
    firsts: _FirstTerms,
    drifts: Array,
) -> float:
    first, most = 0, 0.0
    for time in range(len(ops)):
        if ops[time, 0] == RESET:
            wires.errors_since_reset[ops[time, 1]] = 0
        if ops[time, 0] != NOISE:
            continue
        number = ops[time, 2]
        size = 1 << 2 * coefficients.widths[number]
        for place in range(coefficients.widths[number]):
            wire = ops[time - 1 - place, 1]
            for pauli in range(size):
                if (pauli >> 2 * place) & 3 == 0:
                    continue
                term, entry = first + pauli, coefficients.starts[number] + pauli
                h = coefficients.h[entry]
                if events[term]:
                    wires.errors_since_reset[wire] += coefficients.incoherent[entry]
                    if h:
                        _note_drift(wires, wire, firsts, terms.classes[term], drifts)
                elif h:
                    _add_rotation(wires, wire, number, h, np.int64(terms.turns[term]))
            most = max(most, wires.errors_since_reset[wire])
        first += size
    return most


@compiled_in_place
def _add_rotation(wires: _WireHistory, wire: int, number: int, h: float, turns: int) -> None:
    wires.rotations[wire, turns & 1] += h * (1 - (turns & 2))
    # A running majority vote.
    wires.leads[wire] += abs(h) if wires.leaders[wire] == number else -abs(h)
    if wires.leads[wire] < 0:
        wires.leaders[wire], wires.leads[wire] = number, -wires.leads[wire]


@compiled_in_place
def _note_drift(
    wires: _WireHistory, wire: int, firsts: _FirstTerms, class_number: int, drifts: Array
) -> None:
    """Raises `drifts` to the rotation that has built up since this class's first term."""
    first = firsts.wires[class_number]
    if first == 0:
        firsts.wires[class_number] = wire
        for part in range(2):
            firsts.rotations[class_number, part] = wires.rotations[wire, part]
    else:
        real = wires.rotations[first, 0] - firsts.rotations[class_number, 0]
        imaginary = wires.rotations[first, 1] - firsts.rotations[class_number, 1]
        leader = wires.leaders[first]
        drifts[leader] = max(drifts[leader], math.sqrt(real**2 + imaginary**2))
