"""The forward pass: which error terms lead to the same state, and what they add up to.

H terms whose pulled-back x (see `_frame.py`) are equal form a class. Its amplitude is the sum of
their h·i^k, and its rate is the square of that amplitude's size.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gst_bridge.base import Array, compiled_in_place
from gst_bridge.dem._hashing import Numbering, number_of, numbering
from gst_bridge.dem.coherent._frame import PulledBackFrame, apply, initial_frame, overlap
from gst_bridge.dem.coherent._ops import DETECTOR, NOISE, TOUCH
from gst_bridge.dem.coherent._tape import Coefficients, Tape


class Terms(NamedTuple):
    """Every error term of the tape, in the order of time.

    An H term takes the error-free state to i^turns times the state of its class. Class 0 is the
    error-free state itself, and is also given to terms without an H coefficient.
    """

    entries: Array  # (terms,) index into `Coefficients`
    classes: Array  # (terms,)
    turns: Array  # (terms,) phase in quarter turns
    rates: Array  # (terms,) S, C and A rate, plus its share of its class's rate, which may be < 0


class SitePaulis(NamedTuple):
    """Working space: every Pauli of one site on n wires, pulled back to i^k·X^x·Z^z."""

    fingerprints: Array  # (4^n, 2) of x
    turns: Array  # (4^n,) k
    overlaps: Array  # (4^n,) bit j is its x times the z of `rows[j]`
    rows: Array  # (2n,) the frame's rows for X and Z of each wire, the last wire first


def site_paulis(tape: Tape) -> SitePaulis:
    """Room for the tape's widest site."""
    width = int(tape.coefficients.widths.max(initial=0))
    return SitePaulis(
        np.zeros((4**width, 2), np.uint64),
        *(np.zeros(size, np.int64) for size in (4**width, 4**width, 2 * width)),
    )


def sum_amplitudes(tape: Tape, advance: Callable[[int], object]) -> tuple[Terms, Array]:
    """The terms, and the (classes, 2) real and imaginary parts of each class's amplitude.

    `advance` is told how many more operations are done.
    """
    count, coefficients = tape.num_terms, tape.coefficients
    terms = Terms(*(np.zeros(count, kind) for kind in (np.int32, np.int32, np.uint8, float)))
    amplitudes = np.zeros((tape.num_h_terms + 1, 2))
    site = site_paulis(tape)
    frame, classes, term = initial_frame(tape.num_wires), numbering(tape.num_h_terms), 0
    for start, stop in tape.chunks():
        term = _add_terms(
            tape.ops, start, stop, term, coefficients, frame, site, classes, terms, amplitudes
        )
        advance(stop - start)
    _share_class_rates(coefficients.h, terms, amplitudes)
    return terms, amplitudes[: classes.used[0]]


@compiled_in_place
def _add_terms(
    ops: Array,
    start: int,
    stop: int,
    term: int,
    coefficients: Coefficients,
    frame: PulledBackFrame,
    site: SitePaulis,
    classes: Numbering,
    terms: Terms,
    amplitudes: Array,
) -> int:
    """Runs `ops[start:stop]`, whose first term is `term`. Gives the number of the next term."""
    for time in range(start, stop):
        code, argument = ops[time, 0], np.int64(ops[time, 2])
        if code == NOISE:
            width, first = coefficients.widths[argument], coefficients.starts[argument]
            pull_back(frame, site, ops, time, width)
            _set_stochastic_rates(coefficients, argument, site, terms, term)
            for pauli in range(1, 1 << 2 * width):
                h = coefficients.h[first + pauli]
                if h:
                    low, high = site.fingerprints[pauli, 0], site.fingerprints[pauli, 1]
                    class_number = number_of(classes, low, high)
                    turns = site.turns[pauli]
                    terms.classes[term + pauli], terms.turns[term + pauli] = class_number, turns
                    amplitudes[class_number, turns & 1] += h * (1 - (turns & 2))
            term += 1 << 2 * width
        elif code != TOUCH and code < DETECTOR:
            apply(frame, code, ops[time, 1], argument, time)
    return term


@compiled_in_place
def pull_back(frame: PulledBackFrame, site: SitePaulis, ops: Array, time: int, width: int) -> None:
    """Fills `site` for the NOISE at `time`."""
    for place in range(width):
        x = frame.x_rows[ops[time - 1 - place, 1]]
        site.rows[2 * place], site.rows[2 * place + 1] = x, x ^ 1
    # Each Pauli is one row times an earlier Pauli; Y is −i·Z·X.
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
                site.fingerprints[new, 0] = site.fingerprints[old, 0] ^ frame.fingerprints[row, 0]
                site.fingerprints[new, 1] = site.fingerprints[old, 1] ^ frame.fingerprints[row, 1]


@compiled_in_place
def _set_stochastic_rates(
    coefficients: Coefficients, number: int, site: SitePaulis, terms: Terms, term: int
) -> None:
    """Sets the entries and the S, C and A rates of a site of error `number`, from `term` on."""
    first, size = coefficients.starts[number], 1 << 2 * coefficients.widths[number]
    for pauli in range(size):
        terms.entries[term + pauli] = first + pauli
        terms.rates[term + pauli] = coefficients.s[first + pauli]
    # C and A terms count only where the product of their two Paulis leaves the state alone.
    for product in range(1, size if coefficients.bias_starts[number] >= 0 else 0):
        if site.fingerprints[product, 0] == 0 and site.fingerprints[product, 1] == 0:
            sign = site.turns[product] >> 1
            row = coefficients.bias_starts[number] + (sign * size + product) * size
            for pauli in range(size):
                terms.rates[term + pauli] += coefficients.bias[row + pauli]


@compiled_in_place
def _share_class_rates(h: Array, terms: Terms, amplitudes: Array) -> None:
    """Adds Re(a·Ā) to the rate of each H term a of a class A. These sum to |A|²."""
    for term in range(len(terms.rates)):
        class_number = terms.classes[term]
        if class_number:
            turns = np.int64(terms.turns[term])
            terms.rates[term] += (
                h[terms.entries[term]] * (1 - (turns & 2)) * amplitudes[class_number, turns & 1]
            )
