"""Two estimates of what leading order leaves out. They decide notices, and never a rate.

Drift: a rotation that flips nothing still turns the phase between errors before and after it.
Wear: the errors that a qubit has collected may have changed the signs of its stabilisers.
"""

import math
from typing import NamedTuple

import numpy as np

from gst_bridge.base import Array, compiled_in_place
from gst_bridge.dem.coherent._amplitudes import Terms
from gst_bridge.dem.coherent._events import Events
from gst_bridge.dem.coherent._ops import NOISE, RESET
from gst_bridge.dem.coherent._tape import Tables, Tape


class _Wires(NamedTuple):
    """`clocks` sums the amplitudes that flip nothing; `leaders` has the Rates behind most."""

    clocks: Array
    leaders: Array
    leads: Array
    wear: Array


class _Starts(NamedTuple):
    """A wire of each state's first term, or 0, and that wire's clock at the time."""

    wires: Array
    clocks: Array


def strain_of(tape: Tape, terms: Terms, events: Events, num_states: int) -> tuple[Array, float]:
    """The largest drift that each Rates leads, and the largest wear of any qubit."""
    count, drifts = tape.num_wires, np.zeros(len(tape.rates))
    wires = _Wires(np.zeros((count, 2)), np.zeros(count, np.int64), *np.zeros((2, count)))
    starts = _Starts(np.zeros(num_states, np.int32), np.zeros((num_states, 2), np.float32))
    return drifts, _run(tape.ops, tape.tables, terms, events.of_terms, wires, starts, drifts)


@compiled_in_place
def _run(
    ops: Array,
    tables: Tables,
    terms: Terms,
    events: Array,
    wires: _Wires,
    starts: _Starts,
    drifts: Array,
) -> float:
    first, most = 0, 0.0
    for time in range(len(ops)):
        if ops[time, 0] == RESET:
            wires.wear[ops[time, 1]] = 0
        if ops[time, 0] != NOISE:
            continue
        number = ops[time, 2]
        size = 1 << 2 * tables.widths[number]
        for place in range(tables.widths[number]):
            wire = ops[time - 1 - place, 1]
            for pauli in range(size):
                if (pauli >> 2 * place) & 3 == 0:
                    continue
                term, h = first + pauli, tables.h[tables.starts[number] + pauli]
                if events[term]:
                    wires.wear[wire] += tables.alone[tables.starts[number] + pauli]
                    if h:
                        _compare(wires, wire, starts, terms.states[term], drifts)
                elif h:
                    _advance(wires, wire, number, h, np.int64(terms.turns[term]))
            most = max(most, wires.wear[wire])
        first += size
    return most


@compiled_in_place
def _advance(wires: _Wires, wire: int, number: int, h: float, turns: int) -> None:
    wires.clocks[wire, turns & 1] += h * (1 - (turns & 2))
    # A running majority vote.
    wires.leads[wire] += abs(h) if wires.leaders[wire] == number else -abs(h)
    if wires.leads[wire] < 0:
        wires.leaders[wire], wires.leads[wire] = number, -wires.leads[wire]


@compiled_in_place
def _compare(wires: _Wires, wire: int, starts: _Starts, state: int, drifts: Array) -> None:
    first = starts.wires[state]
    if first == 0:
        starts.wires[state] = wire
        starts.clocks[state, 0], starts.clocks[state, 1] = (
            wires.clocks[wire, 0],
            wires.clocks[wire, 1],
        )
    else:
        real = wires.clocks[first, 0] - starts.clocks[state, 0]
        imaginary = wires.clocks[first, 1] - starts.clocks[state, 1]
        leader = wires.leaders[first]
        drifts[leader] = max(drifts[leader], math.sqrt(real**2 + imaginary**2))
