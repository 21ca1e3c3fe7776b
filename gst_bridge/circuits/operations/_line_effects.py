"""The effect of each operation on a line, found once for all the tiles that share it."""

from gst_bridge.circuits.operations._effect import NO_EFFECT, Effect
from gst_bridge.circuits.operations._gates import GateEffects
from gst_bridge.circuits.operations._spam import SpamEffects
from gst_bridge.circuits.parsing._program import Line


class LineEffects:
    """`is_uniform` says that an operation has the same effect on whichever qubits it acts."""

    def __init__(self, gates: GateEffects, spam: SpamEffects, *, is_uniform: bool) -> None:
        self._gates, self._spam, self._is_uniform = gates, spam, is_uniform
        self._effects: dict[object, Effect] = {}
        self._patterns: dict[object, tuple[Effect, tuple[int, ...]]] = {}

    def of(self, line: Line, index: int) -> Effect:
        """The effect of the line's `index`-th target group, were it to run alone."""
        gates, qubits = self._gates, line.operands[index]
        if line.model_gate is not None:
            return gates.of_word(line.name, qubits, gates.words.of_native[line.model_gate])
        if line.is_native or not qubits:
            return NO_EFFECT
        collapse = line.collapse(index) if line.basis else None
        kind = line.name, len(qubits), collapse and collapse.is_last
        if (kind, qubits) not in self._effects:
            if kind in self._patterns:
                effect, its_qubits = self._patterns[kind]
                effect = effect.relabelled(dict(zip(its_qubits, qubits, strict=True)))
            else:
                noted = len(gates.notes)
                effect = (
                    self._spam.of([collapse])[0] if collapse else gates.of_gate(line.name, qubits)
                )
                # A notice that lists qubits must list them all.
                lists_qubits = any(isinstance(note.item, int) for note in gates.notes[noted:])
                if self._is_uniform and not lists_qubits:
                    self._patterns[kind] = effect, qubits
            self._effects[kind, qubits] = effect
        return self._effects[kind, qubits]
