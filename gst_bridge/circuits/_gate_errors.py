"""The errors of unitary gates: from a word of model gates, or else from the fallback."""

from collections.abc import Sequence

import numpy as np
import stim

from gst_bridge.base import some_of
from gst_bridge.circuits._effects import Effect, Labelled, Ledger, placed
from gst_bridge.circuits._options import Options
from gst_bridge.circuits._placement import Placement, Site
from gst_bridge.circuits.layers._clock import Clock
from gst_bridge.circuits.layers._idle_errors import IdleErrors
from gst_bridge.circuits.words._words import (
    Z_ROTATIONS,
    Word,
    Words,
    has_words,
    is_virtual,
    length_of,
)
from gst_bridge.errors import BridgeError
from gst_bridge.model import RELAX, GateNoise
from gst_bridge.pauli import Factor, eigenvalues_of
from gst_bridge.schedule import ErrorMap, RecordError


class GateErrors:
    def __init__(
        self,
        placement: Placement,
        options: Options,
        clock: Clock,
        idles: IdleErrors,
        ledger: Ledger,
    ) -> None:
        self.words = Words(options.words, virtual_z=options.virtual_z)
        self.chosen: dict[str, tuple[str, ...]] = {}
        # Set where pyGSTi adds the global idle to every layer, so that I needs no second one.
        self.idles_are_implied = False
        self._placement, self._clock, self._idles, self._ledger = placement, clock, idles, ledger
        self._fallback, self._virtual_z = options.fallback, options.virtual_z
        self._effects: dict[tuple[str, tuple[int, ...]], Effect] = {}
        self._errors: dict[object, list[Labelled]] = {}
        self._depolarising: dict[tuple[str, int], ErrorMap] = {}

    def of_gate(self, name: str, qubits: tuple[int, ...], *, needed_for: str = "") -> Effect:
        """The effect of a gate, or of a measurement of several qubits, which has no word."""
        if (name, qubits) not in self._effects:
            self._effects[name, qubits] = self._effect(name, qubits, needed_for)
        return self._effects[name, qubits]

    def of_native(self, name: str, gate: GateNoise) -> Effect:
        """The effect of one of the model's own gates, where it stands."""
        to_stim = self._placement.to_stim
        qubits = tuple(to_stim[label] for label in gate.targets)
        if self._virtual_z and name in Z_ROTATIONS and len(qubits) == 1:
            return Effect(covers=dict.fromkeys(qubits, 0.0))
        return self._of_word(
            name, (gate,), Site(self._placement.noise, gate.targets, qubits, to_stim)
        )

    def is_plain(self, name: str, qubits: tuple[int, ...]) -> bool:
        """Whether the user has left the choice of this gate's word open."""
        is_virtual_z = self._virtual_z and name in Z_ROTATIONS
        return not is_virtual_z and self.words.override(name, qubits) is None

    def _of_word(self, name: str, word: Word, site: Site) -> Effect:
        if (name, word, site.key) not in self._errors:
            labels = " ".join(gate.label for gate in word)
            source = labels if len(word) == 1 else f"{name} = {labels}"
            kind = "gate" if any(gate._ideal for gate in word) else "idle"
            errors = self._ledger.twirled(_composed(word), site, kind, source)
            self._errors[name, word, site.key] = errors
        seconds, covers = self._clock.of_word(name, word)
        reached = {site.to_stim[q]: time for q, time in covers.items() if q in site.to_stim}
        return Effect(
            after=placed(self._errors[name, word, site.key], site),
            covers=dict.fromkeys(site.qubits, 0.0) | reached,
            seconds=seconds,
        )

    def _effect(self, name: str, qubits: tuple[int, ...], needed_for: str) -> Effect:
        tokens = self.words.override(name, qubits)
        if name in ("I", "II") and tokens is None:
            return self._identity(name, qubits)
        if has_words(name) and (found := self._word(name, qubits, tokens)):
            word, site = found
            is_same_everywhere = self._placement.is_tiled and tokens is self.words.override(
                name, ()
            )
            key = name if is_same_everywhere else " ".join(map(str, (name, *qubits)))
            self.chosen[key] = tuple(gate.label for gate in word)
            return self._of_word(name, word, site)
        if self._virtual_z and name in Z_ROTATIONS:
            return Effect(covers=dict.fromkeys(qubits, 0.0))
        if self._fallback is None:
            raise self._refusal(name, qubits, needed_for)
        return self._fallen_back(name, qubits)

    def _word(
        self, name: str, qubits: tuple[int, ...], tokens: Sequence[str] | None
    ) -> tuple[Word, Site] | None:
        direct, tile = self._placement.direct_site(qubits), self._placement.tile
        tiers = [[direct] if direct else [], tile.sites(qubits) if tile else []]
        if tokens is not None and any(tiers):
            return self._spelled(name, tokens, [site for tier in tiers for site in tier])
        for sites in tiers:
            words = ((self.words.shortest(name, site), site) for site in sites)
            if found := [(word, site) for word, site in words if word is not None]:
                if sites[0].is_tile and not self._placement.is_tiled:
                    self._ledger.note(
                        "The default run gives the errors of {}.", _text(name, qubits)
                    )
                return min(found, key=lambda choice: length_of(choice[0]))
        return None

    def _spelled(self, name: str, tokens: Sequence[str], sites: list[Site]) -> tuple[Word, Site]:
        refusals = []
        for site in sites:
            try:
                return self.words.spelled(name, tokens, site), site
            except BridgeError as refusal:
                refusals.append(refusal)
        raise refusals[0]

    def _identity(self, name: str, qubits: tuple[int, ...]) -> Effect:
        errors, lacking = self._idles.on(() if self.idles_are_implied else qubits)
        clock = self._clock
        if (seconds := clock.given(name)) is None:
            seconds = clock.idle_seconds()
        if clock.is_running:
            idling = [qubit for qubit in qubits if qubit not in lacking]
            rest = seconds - clock.idle_seconds() if idling else 0.0
            if rest < 0 and not self.idles_are_implied:
                errors, rest = [], seconds
            errors = [*errors, *clock.relaxing(idling, rest)]
            errors += clock.relaxing(sorted(lacking), seconds)
        else:
            self._idles.note_lacking(lacking)
        reached = (qubit for _, group in errors for qubit in group)
        return Effect(
            after=errors, covers=dict.fromkeys((*qubits, *reached), seconds), seconds=seconds
        )

    def _fallen_back(self, name: str, qubits: tuple[int, ...]) -> Effect:
        measures = stim.gate_data(name).produces_measurements
        seconds = self._clock.seconds(name, "measure" if measures else f"{min(len(qubits), 2)}q")
        covers = dict.fromkeys(qubits, seconds)
        is_everywhere = self._placement.is_tiled or not self._placement.to_stim
        where = name if is_everywhere else _text(name, qubits)
        if self._fallback == RELAX:
            self._ledger.note("With no GST result, these only relax while they run: {}.", where)
            half = self._clock.relaxing(qubits, seconds / 2)
            return Effect(half, half, covers, seconds)
        rate = float(self._fallback or 0)
        self._ledger.note(f"These get the fallback depolarising rate of {rate:g}: {{}}.", where)
        groups = [qubits] if len(qubits) == 2 else [(qubit,) for qubit in qubits]
        after = [(self._depolariser(name, len(group), rate), group) for group in groups]
        record = RecordError(rate, rate, kind="fallback") if measures else None
        return Effect((), after, covers, seconds, record)

    def _depolariser(self, name: str, width: int, rate: float) -> ErrorMap:
        if (name, width) not in self._depolarising:
            probabilities = np.array([1 - rate] + [rate / (4**width - 1)] * (4**width - 1))
            ptm = np.diag(eigenvalues_of(probabilities))
            self._depolarising[name, width] = ErrorMap(ptm, probabilities, "fallback", name)
        return self._depolarising[name, width]

    def _refusal(self, name: str, qubits: tuple[int, ...], needed_for: str) -> BridgeError:
        placement = self._placement
        what = _text(name, qubits) + (f", the change of basis for {needed_for}" * bool(needed_for))
        ways = "Pass fallback=RATE (--fallback RATE) to give such gates a depolarising error."
        if not has_words(name):
            return BridgeError(
                f"{name} has no word of model gates, so its error is unknown. {ways}"
            )
        site = placement.direct_site(qubits) or next(
            iter(placement.tile.sites(qubits) if placement.tile else []), None
        )
        if site is None:
            return BridgeError(
                f"The model has no pair of qubits to give an error to {what}. {ways}"
            )
        gates = [g.label for g in site.model.gates.values() if set(g.targets) <= set(site.labels)]
        is_pair = len(qubits) == 2 and placement.noise._device is not None
        return BridgeError(
            f"No product of the model's Clifford gates on qubit(s) {some_of(site.labels)} "
            f"({some_of(gates) or 'it has none'}) equals {what}. "
            + f"Add a GST run of the pair {site.labels} to the device, or a default run. " * is_pair
            + f"{ways} If Z rotations are virtual, pass virtual_z=True (--virtual-z)."
        )


def _composed(word: Word) -> list[Factor]:
    """The errors of a word's gates, each moved to its end."""
    factors: list[Factor] = []
    for gate in word:
        if gate._ideal is not None:
            factors = [factor.moved_past(gate._ideal) for factor in factors]
        if not is_virtual(gate):
            factors += gate._factors_by_method()
    return factors


def _text(name: str, qubits: tuple[int, ...]) -> str:
    return " ".join(map(str, (name, *qubits)))
