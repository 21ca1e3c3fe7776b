"""One circuit, run by every route."""

from collections.abc import Sequence

import numpy as np

from gst_bridge.checks._export_test import ROUNDING, Evidence
from gst_bridge.checks._exporter import Export
from gst_bridge.checks._process import Distribution, Process, all_outcomes, distance
from gst_bridge.checks._row import CheckRow
from gst_bridge.checks._settings import Settings
from gst_bridge.checks.cases._actions import steps_of_circuit
from gst_bridge.checks.cases._cases import Case
from gst_bridge.checks.cases._experiment import Experiment
from gst_bridge.checks.cases._from_stim import process_of_steps
from gst_bridge.checks.simulators import _shots
from gst_bridge.checks.simulators._density import SourceModel, is_dense, process_probabilities
from gst_bridge.checks.simulators._lindblad import OutOfReach
from gst_bridge.checks.simulators._parities import Parities
from gst_bridge.checks.simulators._term import TermSimulator, TermSum
from gst_bridge.errors import Notice

_MOST_LISTED_RESULTS = 10
# Files and changes of gauge round a model by less than this.
_NOTABLE_DRIFT = 1e-6


class Routes:
    def __init__(
        self, source: SourceModel, experiment: Experiment, settings: Settings, notices: list[Notice]
    ) -> None:
        self._source, self._experiment = source, experiment
        self._settings, self._notices = settings, notices
        self._terms = TermSimulator(settings)
        self._rng = np.random.default_rng(settings.seed)

    def run(self, case: Case, export: Export) -> tuple[CheckRow, Evidence]:
        noisy, shots = export.noisy, self._settings.shots
        exported = Parities.of(process_of_steps(steps_of_circuit(noisy)))
        if noisy.num_measurements <= _MOST_LISTED_RESULTS:
            outcomes = all_outcomes(noisy.num_measurements)
        else:
            outcomes = sorted(_shots.commonest_outcomes(noisy, self._seed()))
        counts = [_shots.stim_counts(noisy, exported, outcomes, shots, self._seed())]
        if len(exported.checks):
            counts.append(_shots.channel_counts(noisy, exported, outcomes, shots, self._seed()))
        pauli, intervals = exported.probabilities(outcomes), None
        if pauli is None:
            pauli = {outcome: count / shots for outcome, count in counts[0].outcomes.items()}
            intervals = {key: _shots.interval(n, shots) for key, n in counts[0].outcomes.items()}
        likeliest = sorted(outcomes, key=lambda outcome: -pauli[outcome])
        evidence = self._export_test(export, exported, counts, likeliest)

        stored = process_probabilities(export.whole) if is_dense(export.whole) else None
        original = None
        if export.lines and stored:
            original = self._source.probabilities(case.circuit, export.lines)
        drift = self._drift(original, stored, export, evidence)
        term, term_note = self._term(export.whole, likeliest, stored)
        if term and term.bound + drift > self._settings.allowed_perr:
            term, term_note = None, "rebuilding changes the model by more than allowed_perr"
        measured, measured_shots = self._experiment.measured(case, pauli) or (None, None)
        row = CheckRow(
            circuit=case.text,
            kind=case.kind,
            depth=case.depth,
            exact=original or stored,
            exact_from="source model" if original else "stored error maps" if stored else None,
            term=term.probabilities if term else None,
            term_bound=term.bound + drift if term else None,
            term_gap=term.gap if term else None,
            term_paths=term.paths if term else None,
            term_note=term_note,
            pauli=pauli,
            pauli_interval=intervals,
            measured=measured,
            measured_shots=measured_shots,
        )
        return row, evidence

    def _export_test(
        self, export: Export, exported: Parities, samples: list[_shots.Counts], outcomes: list[str]
    ) -> Evidence:
        evidence = Evidence(is_independent=export.lines is not None)
        reference = Parities.of(export.pauli_only)
        if not evidence.compare_parities(exported, reference):
            return evidence
        exact = reference.probabilities(outcomes)
        term, _ = self._term(export.pauli_only, outcomes, exact)
        evidence.used_term = term is not None
        for counts in samples:
            evidence.compare_flips(counts, reference)
            if term:
                evidence.compare_outcomes(counts, term.probabilities, term.bound, "the term sum")
            if exact:
                evidence.compare_outcomes(counts, exact, 0.0, "the Pauli-only model")
        return evidence

    def _term(
        self, process: Process, outcomes: Sequence[str], exact: Distribution | None
    ) -> tuple[TermSum | None, str | None]:
        try:
            term = self._terms.run(process, outcomes)
        except OutOfReach as reason:
            return None, str(reason)
        if exact and not _furthest(term.probabilities, exact) <= term.bound + ROUNDING:
            text = "A term sum broke its own bound, and is left out. Please report it."
            self._notices.append(Notice(text, "broken-bound"))
            return None, "pyGSTi's sum lay outside its own bound"
        return term, None

    def _drift(
        self,
        original: Distribution | None,
        stored: Distribution | None,
        export: Export,
        evidence: Evidence,
    ) -> float:
        """How far the stored error maps, which the term model is made of, are from the source."""
        if original is None or stored is None:
            return 0.0
        drift = _furthest(original, stored)
        if drift > _NOTABLE_DRIFT and self._source.is_whole_on(export.lines or ()):
            evidence.faults.append(f"the stored error maps are {drift:.2g} from the source model")
        elif drift > _NOTABLE_DRIFT:
            evidence.drift = distance(original, stored)
        return drift

    def _seed(self) -> int:
        return int(self._rng.integers(2**63))


def _furthest(some: Distribution, others: Distribution) -> float:
    return float(np.max([abs(value - others[outcome]) for outcome, value in some.items()]))
