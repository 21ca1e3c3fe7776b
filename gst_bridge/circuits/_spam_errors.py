"""The errors of resets and one-qubit measurements, in any basis."""

import dataclasses
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from gst_bridge.circuits import _spam_maps
from gst_bridge.circuits._effects import NO_EFFECT, Effect, Ledger, Placed, placed
from gst_bridge.circuits._gate_errors import GateErrors
from gst_bridge.circuits._options import Options
from gst_bridge.circuits._placement import Placement, Site
from gst_bridge.circuits.layers._clock import Clock
from gst_bridge.model import RELAX, Instrument, Preparation, Readout
from gst_bridge.pauli import NOTABLE_REPAIR, Factor, nearest_distribution, product, stim_gate_ptm
from gst_bridge.schedule import RecordError

# Each is its own inverse, and swaps Z with the basis.
_BASIS_CHANGES = {"X": "H", "Y": "H_YZ"}


class Collapse(NamedTuple):
    """M, R or MR on one qubit, in some basis."""

    name: str
    qubit: int
    is_last: bool = False

    @property
    def measures(self) -> bool:
        return self.name[0] == "M"

    @property
    def resets(self) -> bool:
        return "R" in self.name

    @property
    def basis(self) -> str:
        return self.name[-1] if self.name[-1] in _BASIS_CHANGES else "Z"


@dataclasses.dataclass
class _Sequence:
    """Errors gathered through changes of basis that the stim circuit does not really make."""

    before: list[Placed] = dataclasses.field(default_factory=list)
    after: list[Placed] = dataclasses.field(default_factory=list)
    rotated: dict[int, str] = dataclasses.field(default_factory=dict)
    has_collapsed: bool = False

    def add(self, errors: Iterable[Placed]) -> None:
        for error, qubits in errors:
            if bases := {q: self.rotated[q] for q in qubits if q in self.rotated}:
                changes = (Factor((q,), stim_gate_ptm(_BASIS_CHANGES[b])) for q, b in bases.items())
                error = error.conjugated(product(changes, qubits), next(iter(bases.values())))
            (self.after if self.has_collapsed else self.before).append((error, qubits))

    def change_basis(self, collapse: Collapse, effect: Effect) -> None:
        self.add(effect.before)
        if self.rotated.pop(collapse.qubit, None) is None:
            self.rotated[collapse.qubit] = collapse.basis
        self.add(effect.after)


class SpamErrors:
    def __init__(
        self,
        placement: Placement,
        options: Options,
        clock: Clock,
        gates: GateErrors,
        ledger: Ledger,
    ) -> None:
        self._placement, self._clock, self._gates, self._ledger = placement, clock, gates, ledger
        self._relaxes = options.fallback == RELAX
        self._cache: dict[Any, Any] = {}
        noise, present = placement.noise, placement.to_stim
        self.correlated: dict[tuple[type, int], Preparation | Readout] = {}
        parts: list[Preparation | Readout] = [*noise._preparations, *noise._readouts]
        for part in parts:
            labels = [label for label in part.qubits if label in present]
            if _spam_maps.is_correlated(part, labels):
                self.correlated |= {(type(part), present[label]): part for label in labels}

    def qubits_whose_end_matters(self) -> list[int]:
        return [
            qubit
            for qubit in self._placement.label_of
            if (Readout, qubit) in self.correlated or self._instrument(qubit) is not None
        ]

    def shared_parts(self, collapse: Collapse) -> list[Preparation | Readout]:
        """What would correlate this with another qubit's collapse at the same time."""
        kinds: list[type] = [Preparation] if collapse.resets else []
        kinds += [Readout] if collapse.is_last and not self._uses_instrument(collapse) else []
        return list(filter(None, (self.correlated.get((kind, collapse.qubit)) for kind in kinds)))

    def effects(self, collapses: Sequence[Collapse]) -> list[Effect]:
        """For simultaneous collapses: the first has the errors before, and the last those after."""
        sequence = _Sequence()
        changes = {c: self._change(c) for c in collapses if c.basis != "Z"}
        for collapse in filter(lambda c: c.measures, changes):
            sequence.change_basis(collapse, changes[collapse])
        records, later = self._measure([c for c in collapses if c.measures], sequence)
        sequence.rotated |= {collapse.qubit: collapse.basis for collapse in changes}
        sequence.has_collapsed = True
        sequence.add([*later, *self.preparations([c.qubit for c in collapses if c.resets])])
        for collapse in changes:
            sequence.change_basis(collapse, changes[collapse])
        effects = [self._timed(c, changes.get(c), records.get(c.qubit)) for c in collapses]
        effects[0] = dataclasses.replace(effects[0], before=self._shared(sequence.before))
        effects[-1] = dataclasses.replace(effects[-1], after=self._shared(sequence.after))
        return effects

    def preparations(self, qubits: Sequence[int]) -> list[Placed]:
        errors: list[Placed] = []
        for group in self._grouped(qubits, Preparation):
            site = self._site(group)
            part = site.model._preparation_of.get(site.labels[0]) if site else None
            if site is None or part is None:
                self._ledger.note(
                    "Stim qubit(s) {} have no preparation error in the model.", *group
                )
                continue
            if (part, site.labels) not in self._cache:
                marginal = part.marginal(site.labels)
                self._note_repair(marginal, "preparation")
                self._cache[part, site.labels] = _spam_maps.preparation_error(marginal)
            errors.append((self._cache[part, site.labels], group))
        return errors

    def _measure(
        self, collapses: Sequence[Collapse], sequence: _Sequence
    ) -> tuple[dict[int, RecordError], list[Placed]]:
        """Adds the errors before measuring; gives those of the records, and those after."""
        records: dict[int, RecordError] = {}
        later: list[Placed] = []
        ending = [c.qubit for c in collapses if c.is_last and not self._uses_instrument(c)]
        joint = [group for group in self._grouped(ending, Readout) if len(group) > 1]
        for group in joint:
            labels = [self._placement.label_of[qubit] for qubit in group]
            marginal = self._placement.noise._readout_of[labels[0]].marginal(labels)
            self._note_repair(marginal, "readout")
            sequence.add([(_spam_maps.readout_error(marginal), group)])
        for collapse in collapses:
            if not any(collapse.qubit in group for group in joint):
                effect = self._single_measurement(collapse)
                sequence.add(effect.before)
                # A reset erases what the measurement has left on its own qubit.
                own = (collapse.qubit,) if collapse.resets else ()
                later += [(error, qubits) for error, qubits in effect.after if qubits != own]
                records[collapse.qubit] = effect.record or RecordError()
        return records, later

    def _single_measurement(self, collapse: Collapse) -> Effect:
        site = self._placement.site(collapse.qubit)
        instrument = self._instrument(collapse.qubit)
        if site and instrument and self._uses_instrument(collapse):
            return self._through_instrument(instrument, site)
        if site and (readout := site.model._readout_of.get(site.labels[0])):
            if (readout, site.labels) not in self._cache:
                self._note_repair(readout.marginal(site.labels), "readout")
                self._cache[readout, site.labels] = _spam_maps.record_error(readout, *site.labels)
            return Effect(record=self._cache[readout, site.labels])
        self._ledger.note("Stim qubit(s) {} have no readout error in the model.", collapse.qubit)
        seconds = self._measuring_seconds(collapse) if self._relaxes else 0.0
        half = self._clock.relaxing([collapse.qubit], seconds / 2)
        return Effect(half, half)

    def _measuring_seconds(self, collapse: Collapse) -> float:
        """Without the changes of basis, which relax on their own."""
        clock = self._clock
        if (whole := clock.given(collapse.name)) is None:
            return clock.seconds(*["MR"] * collapse.resets, "M", "measure")
        return max(0.0, whole - 2 * self._change(collapse).seconds)

    def _change(self, collapse: Collapse) -> Effect:
        if collapse.basis == "Z":
            return NO_EFFECT
        name = _BASIS_CHANGES[collapse.basis]
        return self._gates.of_gate(name, (collapse.qubit,), needed_for=collapse.name)

    def _through_instrument(self, instrument: Instrument, site: Site) -> Effect:
        if (instrument, site.key) not in self._cache:
            first, last = _spam_maps.instrument_errors(instrument)
            label = instrument.label
            after = self._ledger.twirled(instrument.spectator_errors, site, "instrument", label)
            self._cache[instrument, site.key] = (
                [(first, site.labels)],
                [(last, site.labels), *after],
            )
        before, after = self._cache[instrument, site.key]
        record = RecordError(*instrument.flips.record, kind="instrument")
        return Effect(placed(before, site), placed(after, site), record=record)

    def _timed(
        self, collapse: Collapse, change: Effect | None, record: RecordError | None
    ) -> Effect:
        clock, change = self._clock, change or Effect()
        changes = 2 if collapse.measures else 1
        seconds = clock.given(collapse.name)
        if seconds is None:
            seconds = clock.given("MR") if collapse.measures and collapse.resets else None
            if seconds is None:
                seconds = clock.seconds("M", "measure") if collapse.measures else 0.0
                seconds += clock.seconds("R", "reset") if collapse.resets else 0.0
            seconds += changes * change.seconds
        covers = {qubit: changes * time for qubit, time in change.covers.items()}
        instrument, site = self._instrument(collapse.qubit), self._placement.site(collapse.qubit)
        if instrument and site and self._uses_instrument(collapse):
            covers |= {site.to_stim[q]: seconds for q in instrument.qubits if q in site.to_stim}
        return Effect(covers={**covers, collapse.qubit: seconds}, seconds=seconds, record=record)

    def _shared(self, errors: list[Placed]) -> list[Placed]:
        """Equal errors as one object, so that they are written on one line."""
        return [
            (
                self._cache.setdefault((e.source, e.kind, e.damping, e.exact_ptm.tobytes()), e),
                qubits,
            )
            for e, qubits in errors
        ]

    def _grouped(self, qubits: Sequence[int], kind: type) -> list[tuple[int, ...]]:
        groups: dict[object, list[int]] = {}
        for qubit in qubits:
            groups.setdefault(self.correlated.get((kind, qubit), qubit), []).append(qubit)
        return [tuple(group) for group in groups.values()]

    def _site(self, group: tuple[int, ...]) -> Site | None:
        return self._placement.direct_site(group) or self._placement.site(group[0])

    def _instrument(self, qubit: int) -> Instrument | None:
        site = self._placement.site(qubit)
        return None if site is None else site.model._instrument_of.get(site.labels[0])

    def _uses_instrument(self, collapse: Collapse) -> bool:
        is_midway = collapse.measures and (collapse.resets or not collapse.is_last)
        return is_midway and self._instrument(collapse.qubit) is not None

    def _note_repair(self, part: Preparation | Readout, kind: str) -> None:
        if nearest_distribution(part.raw_flips)[1] > NOTABLE_REPAIR:
            self._ledger.repaired(
                part.raw_flips, f"the {kind} of {' '.join(map(str, part.qubits))}"
            )
