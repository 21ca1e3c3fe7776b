"""The effect of each operation on a line, found once for all the tiles that share it."""

from collections.abc import Mapping

from gst_bridge.circuits._effects import NO_EFFECT, Effect, Ledger
from gst_bridge.circuits._gate_errors import GateErrors
from gst_bridge.circuits._options import Options
from gst_bridge.circuits._spam_errors import Collapse, SpamErrors
from gst_bridge.circuits.layers._joins import ONE_QUBIT_COLLAPSES, collapse_of, is_feedback
from gst_bridge.circuits.layers._units import Unit
from gst_bridge.circuits.parsing._program import Line, Role


class LineEffects:
    def __init__(
        self, options: Options, gates: GateErrors, spam: SpamErrors, ledger: Ledger
    ) -> None:
        self._gates, self._spam, self._ledger = gates, spam, ledger
        self._is_uniform = (
            bool(options.tile)
            and not isinstance(options.relaxation, Mapping)
            and not gates.words.names_qubits
        )
        self._units: dict[Line, list[Unit]] = {}
        self._effects: dict[object, Effect] = {}
        self._patterns: dict[object, tuple[Effect, tuple[int, ...]]] = {}

    def units_of(self, line: Line) -> list[Unit]:
        if line not in self._units:
            count = len(line.qubit_groups) if line.role is not Role.PROBE else 0
            units = [Unit(line, index, self._effect(line, index)) for index in range(count)]
            self._units[line] = units or [Unit(line)]
        return self._units[line]

    def _effect(self, line: Line, index: int) -> Effect:
        if line.is_native:
            return NO_EFFECT if line.ends is None else self._gates.of_native(line.name, line.ends)
        if is_feedback(line, index):
            return NO_EFFECT
        qubits = line.qubit_groups[index]
        collapse = collapse_of(line, index) if line.name in ONE_QUBIT_COLLAPSES else None
        kind = line.name, len(qubits), collapse and collapse.is_last
        if (kind, qubits) not in self._effects:
            if kind in self._patterns:
                effect, its_qubits = self._patterns[kind]
                effect = effect.relabelled(dict(zip(its_qubits, qubits, strict=True)))
            else:
                named = self._ledger.qubits_named
                effect = self._found(line.name, qubits, collapse)
                # A notice that lists qubits must list them all.
                if self._is_uniform and self._ledger.qubits_named == named:
                    self._patterns[kind] = effect, qubits
            self._effects[kind, qubits] = effect
        return self._effects[kind, qubits]

    def _found(self, name: str, qubits: tuple[int, ...], collapse: Collapse | None) -> Effect:
        return self._spam.effects([collapse])[0] if collapse else self._gates.of_gate(name, qubits)
