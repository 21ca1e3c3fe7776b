"""Analysis: the rate of every event, and the terms behind it. Importing this loads numba."""

import dataclasses

import numpy as np

from gst_bridge.base import Array
from gst_bridge.dem.coherent._amplitudes import Terms, summed
from gst_bridge.dem.coherent._events import Events, events_of
from gst_bridge.dem.coherent._notices import limits_of_leading_order, repairs
from gst_bridge.dem.coherent._rates import Rates
from gst_bridge.dem.coherent._tape import Tape, tape_of
from gst_bridge.display import progress
from gst_bridge.errors import Notice
from gst_bridge.schedule import Schedule

# A sum this much smaller than its terms is what rounding leaves of a perfect cancellation.
_CANCELLED = 1e-12


@dataclasses.dataclass(frozen=True)
class Analysis:
    """`chances` has the probability of each event, and `amplitudes` those of the states."""

    tape: Tape
    terms: Terms
    amplitudes: Array
    events: Events
    chances: Array
    notices: list[str]

    def names_in(self, event: int) -> list[str]:
        start, stop = self.events.starts[event : event + 2]
        return [*map(self.tape.name_of, self.events.symptoms[start:stop].tolist())]


def analysis_of(schedule: Schedule) -> Analysis:
    tape = tape_of(schedule)
    with progress(label="Coherent model", total=2 * len(tape.ops), unit="op") as bar:
        events = events_of(tape, bar)
        terms, amplitudes = summed(tape, bar)
    rates = by_event(events, terms.rates)
    alone = by_event(events, tape.tables.alone[terms.entries])
    rates[np.abs(rates) < _CANCELLED * alone] = 0
    notices = [
        *map(_for_coherent_model, schedule.notices),
        *tape.notices,
        *repairs(tape.rates, rates),
        *limits_of_leading_order(tape, terms, amplitudes, events, rates, alone),
    ]
    chances = chances_of(rates, tape.rates, terms, events)
    return Analysis(tape, terms, amplitudes, events, chances, notices)


def _for_coherent_model(notice: str) -> str:
    """A gate that the twirl leaves without noise still has its rotation here."""
    if not isinstance(notice, Notice) or notice.kind != "no-noise":
        return notice
    return notice._reworded(
        f"No stochastic noise is added for {notice.subject}: the fitted total error is not above 0."
    )


def by_event(events: Events, values: Array) -> Array:
    """The sums of a value for each term. That of the empty event is 0."""
    sums = np.bincount(events.of_terms, values, len(events.sizes)).astype(float, copy=False)
    sums[0] = 0
    return sums


def chances_of(totals: Array, rates: list[Rates], terms: Terms, events: Events) -> Array:
    """Each event's probability, from its total rate and the errors that always happen."""
    chances = -np.expm1(-2 * np.maximum(totals, 0)) / 2
    if any(r.certain for r in rates):
        is_certain = np.concatenate([np.arange(len(r.s)) == r.certain for r in rates])
        flips = by_event(events, is_certain[terms.entries])
        chances = np.where(flips % 2, 1 - chances, chances)
    return chances
