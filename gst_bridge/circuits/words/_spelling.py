"""The gates that a site offers to its words, and the words that a user spells with them."""

import functools
from collections.abc import Mapping, Sequence

import numpy as np
import stim

from gst_bridge.base import nearest_hint, some_of
from gst_bridge.circuits._placement import Site
from gst_bridge.circuits.words._search import Clifford, permutation_of
from gst_bridge.circuits.words._word import GateKey, Gates, gate_text, virtual_gates
from gst_bridge.errors import BridgeError
from gst_bridge.model import GateNoise
from gst_bridge.pauli import Factor, as_clifford, product, stim_gate_names, stim_gate_ptm


def has_words(name: str) -> bool:
    """Whether this is a one- or two-qubit unitary stim gate."""
    return name in stim_gate_names(1) or name in stim_gate_names(2)


def action_of(gate: GateNoise, site: Site) -> Clifford | None:
    """What the gate ideally does to the site's qubits. None for an idle or a non-Clifford."""
    if gate._ideal is None:
        return None
    places = tuple(map(site.labels.index, gate._ideal.qubits))
    return _action(gate._ideal.ptm.tobytes(), places, len(site.labels))


def spelled_gates(name: str, tokens: Sequence[str], site: Site) -> Gates:
    """The site's gates that the user has named, refused unless they make the stim gate."""
    gates = tuple(_gate_called(token, name, site) for token in tokens)
    ideal = product((gate._ideal for gate in gates if gate._ideal is not None), site.labels)
    if not np.allclose(ideal, stim_gate_ptm(name), rtol=0, atol=1e-4):
        raise BridgeError(
            f"The word {' '.join(tokens) or '(empty)'} is not {name} on the model's qubit(s) "
            f"{some_of(site.labels)}. Give its gates in the order that they act."
        )
    return gates


def checked_overrides(overrides: object) -> dict[GateKey, tuple[str, ...]]:
    """The `words` option, with stim's aliases resolved and each word split into names."""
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


@functools.lru_cache(maxsize=1024)
def _action(ideal: bytes, places: tuple[int, ...], width: int) -> Clifford | None:
    """An ideal PTM at these places among `width` qubits. None unless it is a Clifford."""
    factor = Factor(places, np.frombuffer(ideal).reshape(4 ** len(places), -1))
    clifford = as_clifford(factor.on(tuple(range(width))))
    return None if clifford is None else permutation_of(clifford)


def gates_at(site: Site) -> list[GateNoise]:
    """The model's gates that act on the site's qubits alone."""
    nearby = dict.fromkeys(g for q in site.labels for g in site.model._gates_by_qubit[q])
    return [gate for gate in nearby if set(site.labels).issuperset(gate.targets)]


def virtual_at(site: Site) -> list[GateNoise]:
    """The perfect Z rotations of the site's qubits."""
    return [gate for label in site.labels for gate in virtual_gates(label)]


def _gate_called(token: str, name: str, site: Site) -> GateNoise:
    gates = gates_at(site) + virtual_at(site)
    matches = [gate for gate in gates if gate.label == token]
    matches = matches or [g for g in gates if g._name == token and g.targets == site.labels]
    if not matches:
        raise BridgeError(
            f"The word for {name} has {token!r}, which is no gate on the model's qubit(s) "
            f"{some_of(site.labels)}. {nearest_hint(token, [gate.label for gate in gates])} "
            f"A word for these qubits alone is keyed '{gate_text(name, site.qubits)}'."
        )
    return matches[0]
