"""What the coherent model repaired, and where leading order is not enough."""

from collections.abc import Iterable, Iterator

import numpy as np

from gst_bridge.base import Array, some_of
from gst_bridge.dem.coherent._amplitudes import Terms
from gst_bridge.dem.coherent._events import Events
from gst_bridge.dem.coherent._rates import Rates
from gst_bridge.dem.coherent._tape import Tape
from gst_bridge.dem.coherent._validity import strain_of
from gst_bridge.pauli import NOTABLE_REPAIR

# At this amplitude a lone rotation's probability comes out 4% below its true sin².
LARGE_AMPLITUDE = 0.25
# At this rate a qubit has been flipped in one run of eleven.
LARGE_WEAR = 0.1
_NOTABLE_SHARE = 0.01


def repairs(rates: list[Rates], totals: Array) -> Iterator[str]:
    if moved := _worst(((r.source, r.moved) for r in rates), NOTABLE_REPAIR):
        yield (
            "Some errors are not completely positive, so their negative rates were repaired for "
            f"the coherent model. Largest change of an S, C or A coefficient: {moved}."
        )
    if (negative := totals[totals < -NOTABLE_REPAIR]).size:
        yield (
            f"C and A terms that are not completely positive gave {negative.size} event(s) a "
            f"negative rate, down to {negative.min():.2g}. They are left out."
        )
    if distances := _worst(((r.source, r.distance) for r in rates), NOTABLE_REPAIR):
        yield (
            "No independent errors give exactly these channels, so the nearest are used. "
            f"Total variation distance: {distances}."
        )


def limits_of_leading_order(
    tape: Tape, terms: Terms, amplitudes: Array, events: Events, totals: Array, alone: Array
) -> Iterator[str]:
    """`totals` has each event's rate, and `alone` the sum of what its terms give one by one."""
    sources = [r.source for r in tape.rates]
    largest = _largest_amplitudes(tape, terms, amplitudes, events)
    if named := _worst(zip(sources, largest, strict=True), LARGE_AMPLITUDE):
        yield (
            f"Coherent errors add up to an amplitude above {LARGE_AMPLITUDE}, too large for "
            f"leading order, so their probabilities are not reliable. Amplitudes: {named}."
        )
    drifts, wear = strain_of(tape, terms, events, len(amplitudes))
    if named := _worst(zip(sources, drifts, strict=True), LARGE_AMPLITUDE):
        yield (
            f"Rotations that flip no detector add up to an amplitude above {LARGE_AMPLITUDE} "
            "between errors that interfere. Leading order misses how they change that "
            f"interference, so it is not reliable. Amplitudes: {named}."
        )
    if wear > LARGE_WEAR and np.abs(totals - alone).sum() > _NOTABLE_SHARE * alone.sum():
        yield (
            f"The circuit is long for leading order: a qubit collects {wear:.2g} errors between "
            "resets, on average. Interference, damping and asymmetric readout are those of a run "
            "with no earlier error, so in late rounds the model overstates whatever part of them "
            "depends on a stabiliser's sign."
        )


def _largest_amplitudes(tape: Tape, terms: Terms, amplitudes: Array, events: Events) -> Array:
    """For each Rates, the largest amplitude of an event in which it has a notable part."""
    largest, sizes = np.zeros(len(tape.rates)), np.hypot(*amplitudes.T)
    sizes[0] = 0
    if sizes.max() > LARGE_AMPLITUDE:
        large = np.flatnonzero((sizes > LARGE_AMPLITUDE)[terms.states] & (events.of_terms > 0))
        owners = tape.tables.owners[terms.entries[large]]
        (states, owners), part = np.unique(
            [terms.states[large], owners], axis=1, return_inverse=True
        )
        parts = np.bincount(part.ravel(), np.abs(tape.tables.h[terms.entries[large]]))
        notable = parts > _NOTABLE_SHARE * sizes[states]
        # Where many gates have a small part each, all are named.
        notable |= ~np.isin(states, states[notable])
        np.maximum.at(largest, owners[notable], sizes[states[notable]])
    return largest


def _worst(values: Iterable[tuple[str, float]], floor: float) -> str:
    """The sources with a value above the floor, the largest first."""
    largest: dict[str, float] = {}
    for source, value in sorted(values, key=lambda item: -item[1]):
        if value > floor:
            largest.setdefault(source, value)
    return some_of([f"{source} ({value:.2g})" for source, value in largest.items()], most=6)
