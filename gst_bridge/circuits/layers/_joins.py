"""Operations that share one error when they run together: layer gates and correlated SPAM."""

import collections
from collections.abc import Iterable, Sequence

import numpy as np

from gst_bridge.circuits._effects import Effect
from gst_bridge.circuits._gate_errors import GateErrors
from gst_bridge.circuits._placement import Placement
from gst_bridge.circuits._spam_errors import Collapse, SpamErrors
from gst_bridge.circuits.layers._units import Unit
from gst_bridge.circuits.parsing._program import Line, Role
from gst_bridge.circuits.words._words import has_words
from gst_bridge.model import GateNoise
from gst_bridge.pauli import CLIFFORD_TOLERANCE, Factor, product_parts, stim_gate_ptm

ONE_QUBIT_COLLAPSES = frozenset(m + basis for m in ("M", "R", "MR") for basis in ("", "X", "Y"))


def collapse_of(line: Line, index: int) -> Collapse:
    (qubit,) = line.qubit_groups[index]
    return Collapse(line.name, qubit, qubit in line.last_for and index == line.last_index[qubit])


def is_feedback(line: Line, index: int) -> bool:
    if line.role is not Role.GATE or line.has_only_qubits:
        return False
    return any(target.qubit_value is None for target in line.groups[index])


class Joins:
    def __init__(self, placement: Placement, gates: GateErrors, spam: SpamErrors) -> None:
        self._gates, self._spam = gates, spam
        self._layers: dict[int, list[tuple[GateNoise, Factor, int]]] = collections.defaultdict(list)
        self._joined: dict[object, list[Effect]] = {}
        present = placement.to_stim
        for gate in sorted(placement.noise.gates.values(), key=lambda gate: -len(gate.targets)):
            if len(gate.targets) > 1 and all(label in present for label in gate.targets):
                parts = _parts(gate)
                if len(parts) > 1 and not (gate._ideal is None and gates.idles_are_implied):
                    for part in parts:
                        part = part.relabelled(present.__getitem__)
                        self._layers[min(part.qubits)].append((gate, part, len(parts)))
        self.are_possible = bool(self._layers or spam.correlated)

    def is_joinable(self, unit: Unit) -> bool:
        return bool(unit.qubits and self._keys(unit.line, unit.index))

    def joined(self, run: Sequence[Unit]) -> list[Unit]:
        """The units of a run, which share no qubit, with shared errors in place of their own."""
        units = list(run)
        members: dict[object, list[int]] = collections.defaultdict(list)
        for position, unit in enumerate(run):
            for key in self._keys(unit.line, unit.index) if unit.qubits else ():
                members[key].append(position)
        for positions, effects in (
            *self._layer_gates(run, members),
            *self._spam_sets(run, members),
        ):
            for position, effect in zip(positions, effects, strict=True):
                units[position] = Unit(run[position].line, run[position].index, effect)
        return units

    def _keys(self, line: Line, index: int) -> list[object]:
        if line.name in ONE_QUBIT_COLLAPSES:
            return list(self._spam.shared_parts(collapse_of(line, index)))
        qubits = line.qubit_groups[index]
        candidates = self._layers.get(min(qubits, default=-1), [])
        if not candidates or line.is_native or not has_words(line.name):
            return []
        if is_feedback(line, index) or not self._gates.is_plain(line.name, qubits):
            return []
        action = stim_gate_ptm(line.name)
        return [
            (gate, count)
            for gate, part, count in candidates
            if set(part.qubits) == set(qubits)
            and np.allclose(part.on(qubits), action, rtol=0, atol=CLIFFORD_TOLERANCE)
        ]

    def _layer_gates(
        self, run: Sequence[Unit], members: dict[object, list[int]]
    ) -> Iterable[tuple[list[int], list[Effect]]]:
        taken: set[int] = set()
        layers = [(key, positions) for key, positions in members.items() if isinstance(key, tuple)]
        for (gate, count), positions in sorted(layers, key=lambda layer: -len(layer[1])):
            if len(positions) == count and taken.isdisjoint(positions):
                taken.update(positions)
                if gate not in self._joined:
                    self._joined[gate] = [self._gates.of_native(gate.label, gate)]
                yield positions, [Effect()] * (count - 1) + self._joined[gate]

    def _spam_sets(
        self, run: Sequence[Unit], members: dict[object, list[int]]
    ) -> Iterable[tuple[list[int], list[Effect]]]:
        # MR can link a group that is read out together with another that is prepared together.
        linked: dict[int, set[int]] = {}
        for key, positions in members.items():
            if not isinstance(key, tuple) and len(positions) > 1:
                group = set(positions).union(*(linked.get(p, ()) for p in positions))
                linked.update(dict.fromkeys(group, group))
        for first, group in linked.items():
            if first == min(group):
                collapses = tuple(collapse_of(run[p].line, run[p].index) for p in sorted(group))
                if collapses not in self._joined:
                    self._joined[collapses] = self._spam.effects(collapses)
                yield sorted(group), self._joined[collapses]


def _parts(gate: GateNoise) -> list[Factor]:
    if gate._ideal is None:
        return [Factor((label,), np.eye(4)) for label in gate.targets]
    return product_parts(gate._ideal)
