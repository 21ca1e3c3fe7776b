"""The effect of a gate: its word's errors and duration, or else an idle or the fallback."""

import functools
from typing import NamedTuple

import numpy as np
import stim

from gst_bridge.circuits._notes import Note
from gst_bridge.circuits._placement import Placement
from gst_bridge.circuits._twirling import placed
from gst_bridge.circuits.operations._clock import Clock
from gst_bridge.circuits.operations._effect import Effect
from gst_bridge.circuits.operations._idles import IdleErrors
from gst_bridge.circuits.words._word import NoWord, Word, Words, gate_text
from gst_bridge.model import RELAX, Fallback
from gst_bridge.pauli import eigenvalues_of
from gst_bridge.schedule import ErrorMap, RecordError


class GateEffects(NamedTuple):
    """Gives the chosen words their durations, and the other gates their errors."""

    placement: Placement
    words: Words
    fallback: Fallback
    clock: Clock
    idles: IdleErrors
    notes: list[Note]

    def of_gate(self, name: str, qubits: tuple[int, ...]) -> Effect:
        """The effect of a stim gate, or of a measurement of several qubits."""
        word = self.words.of_gate[name, () if self.words.is_uniform else qubits]
        return self.of_word(name, qubits, word)

    def of_word(self, name: str, qubits: tuple[int, ...], word: Word | NoWord) -> Effect:
        """The effect of this word where it stands for a gate on these stim qubits."""
        if word is NoWord.FREE:
            return Effect(covers=dict.fromkeys(qubits, 0.0))
        if word is NoWord.IDLE:
            return self._identity(name, qubits)
        if word is NoWord.FALLBACK:
            return self._fallen_back(name, qubits)
        self.notes.extend(word.notes)
        site = word.site.moved_to(qubits)
        seconds, covers = self.clock.of_word(name, word.gates)
        reached = {site.to_stim[q]: time for q, time in covers.items() if q in site.to_stim}
        covered = dict.fromkeys(site.qubits, 0.0) | reached
        return Effect((), placed(word.errors, site), covered, seconds)

    def _identity(self, name: str, qubits: tuple[int, ...]) -> Effect:
        """The model's idle, and relaxation for whatever time that leaves."""
        clock, is_implied = self.clock, self.idles.are_implied
        errors, lacking = self.idles.on(() if is_implied else qubits)
        if (seconds := clock.given(name)) is None:
            seconds = clock.idle_seconds()
        if clock.is_running:
            idling = [qubit for qubit in qubits if qubit not in lacking]
            rest = seconds - clock.idle_seconds() if idling else 0.0
            if rest < 0 and not is_implied:
                errors, rest = [], seconds
            errors = [*errors, *clock.relaxing(idling, rest)]
            errors += clock.relaxing(sorted(lacking), seconds)
        else:
            self.idles.note_lacking(lacking)
        reached = (qubit for _, group in errors for qubit in group)
        return Effect((), errors, dict.fromkeys((*qubits, *reached), seconds), seconds)

    def _fallen_back(self, name: str, qubits: tuple[int, ...]) -> Effect:
        """Relaxation on either side of the operation, or depolarisation after it."""
        measures = stim.gate_data(name).produces_measurements
        seconds = self.clock.seconds(name, "measure" if measures else f"{min(len(qubits), 2)}q")
        covers = dict.fromkeys(qubits, seconds)
        where = gate_text(name, qubits) if self.placement.to_stim else name
        if self.fallback == RELAX:
            sentence = "With no GST result, these only relax while they run: {}."
            self.notes.append(Note("fallback-relaxation", sentence, where))
            half = self.clock.relaxing(qubits, seconds / 2)
            return Effect(half, half, covers, seconds)
        rate = float(self.fallback or 0)
        sentence = f"These get the fallback depolarising rate of {rate:g}: {{}}."
        self.notes.append(Note("fallback", sentence, where, rate))
        groups = [qubits] if len(qubits) == 2 else [(qubit,) for qubit in qubits]
        after = [(_depolariser(name, len(group), rate), group) for group in groups]
        record = RecordError(rate, rate, kind="fallback") if measures else None
        return Effect((), after, covers, seconds, record)


@functools.lru_cache(maxsize=256)
def _depolariser(name: str, width: int, rate: float) -> ErrorMap:
    """Each Pauli on `width` qubits alike. It is one object, so that it is written on one line."""
    probabilities = np.array([1 - rate] + [rate / (4**width - 1)] * (4**width - 1))
    return ErrorMap(np.diag(eigenvalues_of(probabilities)), probabilities, "fallback", name)
