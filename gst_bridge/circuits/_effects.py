"""Effect: the errors around one operation. Ledger: what was assumed in finding them."""

import collections
import dataclasses
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from gst_bridge.base import Qubit, some_of
from gst_bridge.circuits._placement import Site
from gst_bridge.errors import Notice
from gst_bridge.pauli import (
    NOTABLE_REPAIR,
    Factor,
    marginals,
    merged,
    nearest_distribution,
    raw_probabilities,
    twirls_separately,
    without_identities,
)
from gst_bridge.schedule import ErrorMap, RecordError

Placed = tuple[ErrorMap, tuple[int, ...]]
Labelled = tuple[ErrorMap, tuple[Qubit, ...]]


@dataclasses.dataclass(eq=False, slots=True)
class Effect:
    """`covers` has each qubit that does not idle meanwhile, and for how many seconds."""

    before: Sequence[Placed] = ()
    after: Sequence[Placed] = ()
    covers: Mapping[int, float] = dataclasses.field(default_factory=dict)
    seconds: float = 0.0
    record: RecordError | None = None

    def relabelled(self, new: Mapping[int, int]) -> "Effect":
        rename = new.__getitem__
        return Effect(
            self.before and [(error, tuple(map(rename, on))) for error, on in self.before],
            [(error, tuple(map(rename, on))) for error, on in self.after],
            {new[qubit]: seconds for qubit, seconds in self.covers.items()},
            self.seconds,
            self.record,
        )


NO_EFFECT = Effect()
_NO_NOISE = "No noise is added for {}: the fitted total error is not above 0."


class Ledger:
    """Gathers one notice for each kind of repair or assumption, naming where it was made."""

    def __init__(self) -> None:
        self._items: dict[str, dict[str, None]] = collections.defaultdict(dict)
        self._moved: dict[str, float] = {}
        self.qubits_named = 0

    def note(self, notice: str, item: object = "") -> None:
        """Any `{}` in the notice stands for the list of items."""
        self._items[notice][str(item)] = None
        self.qubits_named += isinstance(item, int)

    def notices(self) -> Iterator[str]:
        for notice, items in self._items.items():
            subject, kind = some_of(list(items)), "no-noise" if notice == _NO_NOISE else "other"
            yield Notice(notice.replace("{}", subject), kind, subject)
        if self._moved:
            worst = sorted(self._moved.items(), key=lambda item: -item[1])
            yield (
                "Negative probabilities in this circuit's errors were repaired. Probability "
                f"moved: {some_of([f'{source} ({moved:.2g})' for source, moved in worst], most=6)}."
            )

    def twirled(
        self, factors: Iterable[Factor], site: Site, kind: str, source: str
    ) -> list[Labelled]:
        """The factors as errors on the qubits that the site reaches, each with its channel."""
        parts = without_identities(merged(marginals(factors, site.to_stim)))
        if not twirls_separately(parts):
            self.note("Too wide for one matrix, and so twirled piece by piece: {}.", source)
        errors = []
        for part in parts:
            own = [label for label in site.labels if label in part.qubits]
            labels = tuple(dict.fromkeys((*own, *part.qubits)))
            ptm = part.on(labels)
            errors.append(
                (ErrorMap(ptm, self.repaired(raw_probabilities(ptm), source), kind, source), labels)
            )
        return errors

    def repaired(self, raw: np.ndarray, source: str) -> np.ndarray:
        probabilities, moved = nearest_distribution(raw)
        if moved > NOTABLE_REPAIR:
            self._moved[source] = max(moved, self._moved.get(source, 0.0))
            if not probabilities[1:].any():
                self.note(_NO_NOISE, source)
        return probabilities


def placed(errors: Iterable[Labelled], site: Site) -> list[Placed]:
    return [(error, tuple(site.to_stim[label] for label in labels)) for error, labels in errors]
