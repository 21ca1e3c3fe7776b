"""The forward pass: which error terms lead to the same state, and what they add up to."""

from typing import Any, NamedTuple

import numpy as np

from gst_bridge.base import Array, compiled_in_place
from gst_bridge.dem._hashing import Numbering, number_of, numbering
from gst_bridge.dem.coherent._frame import Frame, apply, frame_of, overlap
from gst_bridge.dem.coherent._ops import DETECTOR, NOISE, TOUCH
from gst_bridge.dem.coherent._tape import Tables, Tape


class Terms(NamedTuple):
    """Term t takes the ideal state to i^turns[t] times state number `states[t]`.

    Only H terms have a state; 0 is the ideal one. `rates` has the term's share of the weight of
    its state. An H term's share is negative where it works against the rest.
    """

    entries: Array
    states: Array
    turns: Array
    rates: Array


class _Site(NamedTuple):
    """For each Pauli of one error: its fingerprint, its k, and its x times each row's z."""

    keys: Array
    turns: Array
    overlaps: Array
    rows: Array


def summed(tape: Tape, bar: Any) -> tuple[Terms, Array]:
    """The terms, and the real and imaginary parts of each state's amplitude."""
    count, tables = tape.num_terms, tape.tables
    terms = Terms(*(np.zeros(count, kind) for kind in (np.int32, np.int32, np.uint8, float)))
    sums = np.zeros((tape.num_h_terms + 1, 2))
    width = int(tables.widths.max(initial=0))
    site = _Site(
        np.zeros((4**width, 2), np.uint64),
        *(np.zeros(size, np.int64) for size in (4**width, 4**width, 2 * width)),
    )
    frame, states, term = frame_of(tape.num_wires), numbering(tape.num_h_terms), 0
    for start, stop in tape.chunks():
        term = _run(tape.ops, start, stop, term, tables, frame, site, states, terms, sums)
        bar.update(stop - start)
    _share(tables.h, terms, sums)
    return terms, sums[: states.used[0]]


@compiled_in_place
def _run(
    ops: Array,
    start: int,
    stop: int,
    term: int,
    tables: Tables,
    frame: Frame,
    site: _Site,
    states: Numbering,
    terms: Terms,
    sums: Array,
) -> int:
    for time in range(start, stop):
        code, argument = ops[time, 0], np.int64(ops[time, 2])
        if code == NOISE:
            width, first = tables.widths[argument], tables.starts[argument]
            for place in range(width):
                x = frame.x_rows[ops[time - 1 - place, 1]]
                site.rows[2 * place], site.rows[2 * place + 1] = x, x ^ 1
            _pull_back(frame, site, width)
            _add_rates(tables, argument, site, terms, term)
            for pauli in range(1, 1 << 2 * width):
                h = tables.h[first + pauli]
                if h:
                    state = number_of(states, site.keys[pauli, 0], site.keys[pauli, 1])
                    turns = site.turns[pauli]
                    terms.states[term + pauli], terms.turns[term + pauli] = state, turns
                    sums[state, turns & 1] += h * (1 - (turns & 2))
            term += 1 << 2 * width
        elif code != TOUCH and code < DETECTOR:
            apply(frame, code, ops[time, 1], argument, time)
    return term


@compiled_in_place
def _pull_back(frame: Frame, site: _Site, width: int) -> None:
    """Each Pauli of the site is one row times an earlier Pauli; Y is −i·Z·X."""
    for place in range(width):
        size = 1 << 2 * place
        for letter, before, is_z, extra in ((1, 0, 0, 0), (3, 0, 1, 0), (2, 1, 1, 3)):
            local = 2 * place + is_z
            row, column = site.rows[local], 0
            for other in range(2 * width):
                column |= overlap(frame, site.rows[other], row) << other
            for rest in range(size):
                new, old = letter * size + rest, before * size + rest
                crossed = (site.overlaps[old] >> local) & 1
                site.turns[new] = (frame.turns[row] + site.turns[old] + 2 * crossed + extra) & 3
                site.overlaps[new] = site.overlaps[old] ^ column
                site.keys[new, 0] = site.keys[old, 0] ^ frame.keys[row, 0]
                site.keys[new, 1] = site.keys[old, 1] ^ frame.keys[row, 1]


@compiled_in_place
def _add_rates(tables: Tables, number: int, site: _Site, terms: Terms, term: int) -> None:
    first, size = tables.starts[number], 1 << 2 * tables.widths[number]
    for pauli in range(size):
        terms.entries[term + pauli] = first + pauli
        terms.rates[term + pauli] = tables.s[first + pauli]
    # C and A terms count only where the product of their two Paulis leaves the state alone.
    for product in range(1, size if tables.bias_starts[number] >= 0 else 0):
        if site.keys[product, 0] == 0 and site.keys[product, 1] == 0:
            row = tables.bias_starts[number] + ((site.turns[product] >> 1) * size + product) * size
            for pauli in range(size):
                terms.rates[term + pauli] += tables.bias[row + pauli]


@compiled_in_place
def _share(h: Array, terms: Terms, amplitudes: Array) -> None:
    """|A|² is the sum over A's terms a of Re(a·Ā)."""
    for term in range(len(terms.rates)):
        state = terms.states[term]
        if state:
            turns = np.int64(terms.turns[term])
            terms.rates[term] += (
                h[terms.entries[term]] * (1 - (turns & 2)) * amplitudes[state, turns & 1]
            )
