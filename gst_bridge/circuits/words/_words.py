"""Words: the sequence of model gates that stands for a stim gate."""

import functools
from collections.abc import Mapping, Sequence

import numpy as np
import stim

from gst_bridge.base import Qubit, nearest_hint, some_of
from gst_bridge.circuits._placement import Site
from gst_bridge.circuits.words._search import Clifford, permutation_of, shortest_word
from gst_bridge.errors import BridgeError
from gst_bridge.model import GateNoise
from gst_bridge.pauli import Factor, as_clifford, product, stim_gate_names, stim_gate_ptm

Word = tuple[GateNoise, ...]

_VIRTUAL = "virtual_"
Z_ROTATIONS = ("S", "Z", "S_DAG")


def length_of(word: Word) -> int:
    return sum(not is_virtual(gate) for gate in word)


def is_virtual(gate: GateNoise) -> bool:
    return gate is _virtual_gates(gate.targets[0]).get(gate.label)


def has_words(name: str) -> bool:
    return name in stim_gate_names(1) or name in stim_gate_names(2)


class Words:
    """Finds the word for a stim gate at a site, the user's own before the shortest."""

    def __init__(self, overrides: Mapping[str, Sequence[str]] | None, *, virtual_z: bool) -> None:
        self._virtual_z = virtual_z
        self._overrides = _checked_overrides({} if overrides is None else overrides)
        self.names_qubits = any(qubits for _, qubits in self._overrides)
        self._used: set[tuple[str, tuple[int, ...]]] = set()
        self._found: dict[object, Word | None] = {}
        self._actions: dict[tuple[GateNoise, tuple[int, ...], int], Clifford | None] = {}

    def override(self, name: str, qubits: tuple[int, ...]) -> tuple[str, ...] | None:
        for key in ((name, qubits), (name, ())):
            if key in self._overrides:
                self._used.add(key)
                return self._overrides[key]
        return None

    def unused_overrides(self) -> list[str]:
        return [" ".join(map(str, (n, *q))) for n, q in self._overrides if (n, q) not in self._used]

    def shortest(self, name: str, site: Site) -> Word | None:
        if (name, site.key) not in self._found:
            self._found[name, site.key] = self._search(name, site)
        return self._found[name, site.key]

    def spelled(self, name: str, tokens: Sequence[str], site: Site) -> Word:
        """The user's word, once it is known to equal the gate."""
        gates = [*_gates_at(site), *(g for q in site.labels for g in _virtual_gates(q).values())]
        word = tuple(_gate_called(token, gates, name, site) for token in tokens)
        ideal = product((gate._ideal for gate in word if gate._ideal is not None), site.labels)
        if not np.allclose(ideal, stim_gate_ptm(name), rtol=0, atol=1e-4):
            raise BridgeError(
                f"The word {' '.join(tokens) or '(empty)'} is not {name} on the model's qubit(s) "
                f"{some_of(site.labels)}. Give its gates in the order that they act."
            )
        return word

    def _search(self, name: str, site: Site) -> Word | None:
        gates = [gate for gate in _gates_at(site) if gate._ideal is not None]
        # Of two gates with one action, the one whose targets are in the circuit's order is meant.
        gates.sort(key=lambda gate: (gate.targets != site.labels, max(gate.infidelity, 0)))
        if self._virtual_z:
            gates = [*(g for q in site.labels for g in _virtual_gates(q).values()), *gates]
        by_action: dict[Clifford, GateNoise] = {}
        for gate in gates:
            if (action := self._action(gate, site.labels)) is not None:
                by_action.setdefault(action, gate)
        actions = sorted(by_action)
        generators = [by_action[action] for action in actions]
        indices = shortest_word(
            permutation_of(stim_gate_ptm(name)),
            actions,
            lengths=[length_of((gate,)) for gate in generators],
            errors=[max(gate.infidelity, 0) for gate in generators],
        )
        return None if indices is None else tuple(generators[index] for index in indices)

    def _action(self, gate: GateNoise, labels: tuple[Qubit, ...]) -> Clifford | None:
        key = gate, tuple(map(labels.index, gate.targets)), len(labels)
        if key not in self._actions:
            clifford = None if gate._ideal is None else as_clifford(gate._ideal.on(labels))
            self._actions[key] = None if clifford is None else permutation_of(clifford)
        return self._actions[key]


def _gates_at(site: Site) -> list[GateNoise]:
    nearby = dict.fromkeys(g for q in site.labels for g in site.model._gates_by_qubit[q])
    return [gate for gate in nearby if set(site.labels).issuperset(gate.targets)]


@functools.cache
def _virtual_gates(qubit: Qubit) -> dict[str, GateNoise]:
    own = (qubit,)
    labels = {f"{_VIRTUAL}{name}:{qubit}": name for name in Z_ROTATIONS}
    return {
        label: GateNoise(label, own, own, Factor(own, stim_gate_ptm(name)), ())
        for label, name in labels.items()
    }


def _gate_called(token: str, gates: Sequence[GateNoise], name: str, site: Site) -> GateNoise:
    matches = [gate for gate in gates if gate.label == token]
    matches = matches or [g for g in gates if g._name == token and g.targets == site.labels]
    if not matches:
        raise BridgeError(
            f"The word for {name} has {token!r}, which is no gate on the model's qubit(s) "
            f"{some_of(site.labels)}. {nearest_hint(token, [gate.label for gate in gates])} "
            f"A word for these qubits alone is keyed '{name} {' '.join(map(str, site.qubits))}'."
        )
    return matches[0]


def _checked_overrides(
    overrides: Mapping[str, Sequence[str]],
) -> dict[tuple[str, tuple[int, ...]], tuple[str, ...]]:
    example = "such as {'H': ['Gypi2', 'Gxpi'], 'CZ 3 4': ['Gcphase:0:1']}"
    if not isinstance(overrides, Mapping):
        raise BridgeError(f"words must map stim gates to lists of model gates, {example}.")
    names = {alias: gate.name for gate in stim.gate_data().values() for alias in gate.aliases}
    checked = {}
    for key, word in overrides.items():
        alias, *qubits = str(key).upper().split() or [""]
        tokens = word.split() if isinstance(word, str) else word
        valid = has_words(names.get(alias, "")) and all(map(str.isdecimal, qubits))
        if not (valid and isinstance(tokens, Sequence)):
            raise BridgeError(
                f"words has the entry {key!r}: {word!r}. It must map a one- or two-qubit unitary "
                f"stim gate to a list of model gates, {example}."
            )
        checked[names[alias], tuple(map(int, qubits))] = tuple(map(str, tokens))
    return checked
