"""The model's idle gates, on any set of stim qubits."""

from collections.abc import Collection

from gst_bridge.base import Qubit
from gst_bridge.circuits._notes import Note
from gst_bridge.circuits._placement import Placement, Site
from gst_bridge.circuits._twirling import Labelled, Placed, placed, twirl
from gst_bridge.model import GateNoise, idle_gates
from gst_bridge.pauli import marginals

_NO_IDLE = (
    "The model has no idle gate for stim qubit(s) {}, so their waiting is noiseless. "
    "Give their T1 and T2 with relaxation= (--calibration)."
)

# An idle gate, and the qubits that take its error: None for its whole support.
_Choice = tuple[GateNoise, frozenset[Qubit] | None]


class IdleErrors:
    """The model's idles on the circuit's `qubits`.

    `mode` is the model's idle mode, or None if waiting qubits get no errors.
    """

    def __init__(self, placement: Placement, mode: str | None, notes: list[Note]) -> None:
        self._placement, self.mode, self._notes = placement, mode, notes
        self.qubits = tuple(placement.label_of)
        # Whether pyGSTi adds the global idle to every layer, so that I needs no second one.
        self.are_implied = mode not in (None, "waiting")
        self._errors: dict[tuple[_Choice, bool], list[Labelled]] = {}
        self._on: dict[frozenset[int], tuple[list[Placed], set[int]]] = {}

    def on(self, qubits: Collection[int]) -> tuple[list[Placed], set[int]]:
        """One idle of the model on these qubits, and those of them that it has no idle for."""
        key = frozenset(qubits)
        if key not in self._on:
            self._on[key] = self._find(sorted(key))
        return self._on[key]

    def note_lacking(self, qubits: set[int]) -> None:
        """Reports that these qubits wait with no error."""
        self._notes += [Note("idling", _NO_IDLE, qubit) for qubit in sorted(qubits)]

    def _find(self, qubits: list[int]) -> tuple[list[Placed], set[int]]:
        """The qubits' own idles, and the tile's for those that have no GST result."""
        placement, own = self._placement, set(self._placement.to_stim.values())
        errors: list[Placed] = []
        lacking = set(qubits)
        site = placement.site_of_labels(tuple(placement.label_of[q] for q in qubits if q in own))
        for choice in _choose_idles(site):
            errors += placed(self._labelled(choice, site), site)
            lacking -= {site.to_stim[label] for label in choice[1] or choice[0].targets}
        tiled = [qubit for qubit in qubits if qubit not in own]
        if tiled and (tile := placement.site(tiled[0])):
            for choice in _choose_idles(tile):
                errors += [(e, (q,)) for e, _ in self._labelled(choice, tile) for q in tiled]
                lacking.difference_update(tiled)
        return errors, lacking

    def _labelled(self, choice: _Choice, site: Site) -> list[Labelled]:
        """The chosen idle's errors, on the model's labels."""
        if (choice, site.is_tile) not in self._errors:
            gate, labels = choice
            rivals = site.model._gates_by_qubit[gate.targets[0]]
            if sum(g._ideal is None and g.targets == gate.targets for g in rivals) > 1:
                sentence = "The model has several identity gates; waits use {}."
                self._notes.append(Note("idle-choice", sentence, gate.label))
            factors = gate._factors_by_method()
            kept = factors if labels is None else marginals(factors, labels)
            own = Site(site.model, gate.qubits, (), site.to_stim)
            self._errors[choice, site.is_tile], notes = twirl(kept, own, "idle", gate.label)
            self._notes += notes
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
