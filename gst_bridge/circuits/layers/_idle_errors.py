"""The errors of qubits that wait."""

from collections.abc import Collection, Mapping

from gst_bridge.base import Qubit
from gst_bridge.circuits._effects import Labelled, Ledger, Placed, placed
from gst_bridge.circuits._placement import Placement, Site
from gst_bridge.circuits.layers._clock import Clock
from gst_bridge.model import GateNoise, idle_gates
from gst_bridge.pauli import marginals

# Sums of durations that differ by less than this share differ only by rounding.
_SAME_TIME = 1e-9

# An idle gate, and the qubits that take its error: None for its whole support.
_Choice = tuple[GateNoise, frozenset[Qubit] | None]


class IdleErrors:
    def __init__(self, placement: Placement, clock: Clock, ledger: Ledger) -> None:
        self._placement, self._clock, self._ledger = placement, clock, ledger
        self._errors: dict[tuple[_Choice, bool], list[Labelled]] = {}
        self._on: dict[frozenset[int], tuple[list[Placed], set[int]]] = {}

    def on(self, qubits: Collection[int]) -> tuple[list[Placed], set[int]]:
        """One idle of the model on these qubits, and those of them that it has no idle for."""
        key = frozenset(qubits)
        if key not in self._on:
            self._on[key] = self._find(sorted(key))
        return self._on[key]

    def of_layer(self, busy: Mapping[int, float], covered: Mapping[int, float]) -> list[Placed]:
        """The errors of a whole layer's waiting. `covered` has the qubits that were touched."""
        qubits, clock = self._placement.label_of, self._clock
        waiting = [qubit for qubit in qubits if qubit not in covered]
        errors, lacking = self.on(waiting)
        if not clock.is_running:
            self.note_lacking(lacking)
            return errors
        idling = set(waiting) - lacking
        idle_seconds = clock.idle_seconds() if idling else 0.0
        length = max(busy.values()) if busy else clock.empty_layer_seconds()
        if length < idle_seconds * (1 - _SAME_TIME):
            errors, idling = [], set()
        errors = list(errors)
        for qubit in qubits:
            wait = length - (idle_seconds if qubit in idling else covered.get(qubit, 0.0))
            if wait > _SAME_TIME * length:
                errors += clock.relaxing([qubit], float(f"{wait:.12g}"))
        return errors

    def note_lacking(self, qubits: Collection[int]) -> None:
        for qubit in sorted(qubits):
            self._ledger.note(
                "The model has no idle gate for stim qubit(s) {}, so their waiting is noiseless. "
                "Give their T1 and T2 with relaxation= (--calibration).",
                qubit,
            )

    def _find(self, qubits: list[int]) -> tuple[list[Placed], set[int]]:
        direct = tuple(qubit for qubit in qubits if self._placement.direct_site((qubit,)))
        errors: list[Placed] = []
        lacking = set(qubits)
        if site := self._placement.direct_site(direct):
            for choice in _choose_idles(site):
                errors += placed(self._labelled(choice, site), site)
                lacking -= {site.to_stim[label] for label in choice[1] or choice[0].targets}
        tiled = sorted({*qubits} - {*direct})
        if tiled and (site := self._placement.site(tiled[0])):
            for choice in _choose_idles(site):
                errors += [(e, (q,)) for e, _ in self._labelled(choice, site) for q in tiled]
                lacking.difference_update(tiled)
        return errors, lacking

    def _labelled(self, choice: _Choice, site: Site) -> list[Labelled]:
        if (choice, site.is_tile) not in self._errors:
            gate, labels = choice
            rivals = site.model._gates_by_qubit[gate.targets[0]]
            if sum(g._ideal is None and g.targets == gate.targets for g in rivals) > 1:
                self._ledger.note("The model has several identity gates; waits use {}.", gate.label)
            factors = gate._factors_by_method()
            kept = factors if labels is None else marginals(factors, labels)
            own = Site(site.model, gate.qubits, (), site.to_stim)
            self._errors[choice, site.is_tile] = self._ledger.twirled(kept, own, "idle", gate.label)
        return self._errors[choice, site.is_tile]


def _choose_idles(site: Site) -> list[_Choice]:
    """Whole idles, the widest first; then the marginals of wider ones, the narrowest first."""
    idles = dict.fromkeys(g for q in site.labels for g in idle_gates(site.model._gates_by_qubit[q]))
    waiting = set(site.labels)
    choices: list[_Choice] = []
    for gate in sorted(idles, key=lambda gate: -len(gate.targets)):
        if waiting.issuperset(gate.targets):
            choices.append((gate, None))
            waiting -= set(gate.targets)
    for gate in sorted(idles, key=lambda gate: len(gate.targets)):
        if labels := frozenset(waiting.intersection(gate.targets)):
            choices.append((gate, labels))
            waiting -= labels
    return choices
