"""The detector error model that adds the amplitudes of coherent errors.

Importing this loads numba.
"""

import dataclasses
from collections.abc import Iterable, Iterator

import numpy as np
import stim

from gst_bridge.circuits._schedule import Schedule
from gst_bridge.dem._amplitudes import Sums, Terms, summed
from gst_bridge.dem._edges import lines_of
from gst_bridge.dem._events import Events, events_of
from gst_bridge.dem._model_text import model_of
from gst_bridge.dem._rates import Rates
from gst_bridge.dem._tape import Tape, tape_of
from gst_bridge.display._progress import progress
from gst_bridge.display._table import some_of
from gst_bridge.errors import BridgeError
from gst_bridge.pauli._labels import Array
from gst_bridge.pauli._twirl import NOTABLE_REPAIR

# At this amplitude a lone rotation's probability comes out 4% below its true sin².
LARGE_AMPLITUDE = 0.25
# A sum this much smaller than its terms is what rounding leaves of a perfect cancellation.
_CANCELLED = 1e-12


@dataclasses.dataclass(frozen=True)
class Analysis:
    """`chances` has the probability of each event."""

    tape: Tape
    terms: Terms
    events: Events
    chances: Array
    notices: list[str]

    def symptoms_of(self, event: int) -> list[int]:
        starts = self.events.starts
        return self.events.symptoms[starts[event] : starts[event + 1]].tolist()


def coherent_model(
    schedule: Schedule, *, decompose: bool
) -> tuple[stim.DetectorErrorModel, list[str]]:
    """The model and all its notices."""
    analysis = analysis_of(schedule)
    tape, events = analysis.tape, analysis.events
    chosen = np.flatnonzero(analysis.chances)
    chosen = chosen[np.argsort(events.symptoms[events.starts[chosen]], kind="stable")]
    # Splitting the edges of a model that has nothing else would only mislead the decoder.
    split = bool(decompose and events.sizes[chosen].max(initial=0) > 2)
    lines, failed = lines_of(events, chosen, analysis.chances, split=split)
    if failed:
        raise BridgeError(
            f"The error that flips {some_of([*map(tape.name_of, analysis.symptoms_of(failed))])} "
            "cannot be split into edges for matching. Pass decompose=False (--no-decompose), and "
            "use a decoder that takes hyperedges."
        )
    model = model_of(lines, analysis.chances[chosen], tape.num_detectors)
    model += tape.declarations
    return model, analysis.notices


def analysis_of(schedule: Schedule) -> Analysis:
    tape = tape_of(schedule)
    with progress(label="Coherent model", total=2 * len(tape.ops), unit="op") as bar:
        events = events_of(tape, bar)
        terms, sums = summed(tape, bar)
    rates = np.bincount(events.of_terms, terms.rates, len(events.sizes)).astype(float)
    own = (tape.tables.s + tape.tables.h**2)[terms.entries]
    rates[np.abs(rates) < _CANCELLED * np.bincount(events.of_terms, own, len(rates))] = rates[0] = 0
    notices = [
        # That is the twirl's repair; here the gate keeps its rotation.
        *(text.replace("No noise is", "No stochastic noise is") for text in schedule.notices),
        *tape.notices,
        *_repairs(tape.rates, rates),
        *_large_amplitudes(tape, terms, sums, events),
    ]
    return Analysis(tape, terms, events, chances_of(rates, tape.rates, terms, events), notices)


def chances_of(totals: Array, rates: list[Rates], terms: Terms, events: Events) -> Array:
    """Each event's probability, from its total rate and the errors that always happen."""
    chances = -np.expm1(-2 * np.maximum(totals, 0)) / 2
    if any(r.certain for r in rates):
        is_certain = np.concatenate([np.arange(len(r.s)) == r.certain for r in rates])
        flips = np.bincount(events.of_terms[is_certain[terms.entries]], minlength=len(totals))
        chances = np.where(flips % 2, 1 - chances, chances)
    chances[0] = 0
    return chances


def _repairs(rates: list[Rates], totals: Array) -> Iterator[str]:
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


def _large_amplitudes(tape: Tape, terms: Terms, sums: Sums, events: Events) -> Iterator[str]:
    sizes = np.hypot(*sums.amplitudes[: terms.states.max(initial=0) + 1].T)
    if sizes[1:].max(initial=0) <= LARGE_AMPLITUDE:
        return
    large = np.flatnonzero((sizes > LARGE_AMPLITUDE)[terms.states] & (events.of_terms > 0))
    states, entries = terms.states[large], terms.entries[large]
    worst = np.zeros(len(tape.rates))
    np.maximum.at(worst, np.searchsorted(tape.tables.starts, entries, "right") - 1, sizes[states])
    if named := _worst(zip((r.source for r in tape.rates), worst, strict=True), 0):
        yield (
            f"Coherent errors add up to an amplitude above {LARGE_AMPLITUDE}, too large for leading "
            f"order, so their probabilities are not reliable. Gates and amplitudes: {named}."
        )


def _worst(values: Iterable[tuple[str, float]], floor: float) -> str:
    """The sources with a value above the floor, the largest first."""
    largest: dict[str, float] = {}
    for source, value in sorted(values, key=lambda item: -item[1]):
        if value > floor:
            largest.setdefault(source, value)
    return some_of([f"{source} ({value:.2g})" for source, value in largest.items()], most=6)
