"""A pyGSTi circuit as a Program: its layers, then a measurement of its lines in their order."""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import stim

from gst_bridge.base import Qubit, nearest_hint, some_of
from gst_bridge.circuits._options import Options
from gst_bridge.circuits._placement import is_numbered_device
from gst_bridge.circuits.parsing._program import Line, Program, line_of
from gst_bridge.errors import BridgeError
from gst_bridge.model import GateNoise, NoiseModel
from gst_bridge.pauli import Factor, as_clifford, product_parts, stim_instructions
from gst_bridge.readers import GateLabel, layers_of, lines_of, ptms_named

# The model may list a layer's gates in any order, and every order is tried.
_LARGEST_REORDERED_LAYER = 4


def program_of_pygsti(circuit: Any, noise: NoiseModel, options: Options) -> Program:
    """A pyGSTi Circuit as stim's gates, with a TICK after each layer."""
    translator = _Translator(lines_of(circuit) or noise.qubits, noise, options)
    nodes: list[Line] = []
    for layer in layers_of(circuit):
        if not (len(layer) == 1 and layer[0].name in ("rho0", "Mdefault")):
            nodes += translator.layer(tuple(layer))
    nodes.append(_line("M", list(translator.to_stim.values())))
    return Program(tuple(nodes), is_layered=True)


class _Translator:
    """Turns pyGSTi's layers into lines. `to_stim` has the stim qubit of each line label."""

    def __init__(self, lines: tuple[Qubit, ...], noise: NoiseModel, options: Options) -> None:
        self.to_stim = _stim_qubits(lines, noise, options)
        self._noise, self._is_tiled = noise, bool(options.tile)
        has_times = bool(options.relaxation or options.durations)
        self._is_blank_perfect = noise._idle_mode == "explicit" and not has_times
        self._perfect = frozenset(options.noiseless)
        self._layers: dict[tuple[GateLabel, ...], list[Line]] = {}

    def layer(self, labels: tuple[GateLabel, ...]) -> list[Line]:
        """One layer's lines and its TICK. Equal layers share them, and so their effects."""
        if labels not in self._layers:
            self._layers[labels] = [*self._operations(labels), _line("TICK", [])]
        return self._layers[labels]

    def _operations(self, labels: tuple[GateLabel, ...]) -> Iterator[Line]:
        """A layer as an idle, as the model's gate for all of it, or else gate by gate."""
        if not labels:
            # With implicit_idle_mode="none", pyGSTi gives an empty layer no error.
            idle = stim.CircuitInstruction("I", list(self.to_stim.values()))
            yield line_of(idle, is_native=self._is_blank_perfect)
        elif 1 < len(labels) <= _LARGEST_REORDERED_LAYER and (gate := self._layer_gate(labels)):
            yield from self._native(gate)
        else:
            for label in labels:
                yield from self._operation(label)

    def _layer_gate(self, labels: tuple[GateLabel, ...]) -> GateNoise | None:
        """The model's own gate for this whole layer, if it has one."""
        orders = itertools.permutations(label.text for label in labels)
        texts = (f"[{''.join(order)}]" for order in orders)
        found = (self._noise.gates[text] for text in texts if text in self._noise.gates)
        return None if self._is_tiled else next(found, None)

    def _operation(self, label: GateLabel) -> Iterator[Line]:
        """An instrument as M, a model gate as native lines, or any other as stim's gates."""
        noise = self._noise
        targets = label.targets or tuple(self.to_stim)
        for instrument in noise._instruments:
            if label.name == instrument.label.partition(":")[0]:
                # An instrument's label may name its spectators too, as Iz:0:1 does.
                own = [one.qubit for one in noise._instruments if one.label == label.text]
                measured = own or label.targets or (instrument.qubit,)
                if not self._is_tiled and measured[0] not in noise._instrument_of:
                    raise BridgeError(
                        f"The circuit has {label.text}, but the model has no instrument on that "
                        f"qubit. Its own is {instrument.label}."
                    )
                yield _line("M", [self.to_stim[qubit] for qubit in measured])
                return
        if label.text in noise.gates and not self._is_tiled:
            yield from self._native(noise.gates[label.text])
        else:
            yield from self._lines(label.text, self._ideal(label, targets), is_native=False)

    def _ideal(self, label: GateLabel, targets: tuple[Qubit, ...]) -> Factor:
        """What a gate does: as the model's gate of that name, or else as pyGSTi's."""
        name = label.text.partition(":")[0]  # With any arguments, as in Gzr;0.5.
        for gate in self._noise.gates.values():
            if gate.label.partition(":")[0] == name and len(gate.targets) == len(targets):
                ptm = np.eye(4 ** len(targets)) if gate._ideal is None else gate._ideal.ptm
                return Factor(targets, ptm)
        if len(targets) <= 2 and (meanings := ptms_named(label.name, len(targets))):
            return Factor(targets, meanings[0])
        hint = nearest_hint(label.text, self._noise.gates)
        raise BridgeError(f"The circuit has {label.text}, which the model does not. {hint}")

    def _native(self, gate: GateNoise) -> list[Line]:
        """The lines of a model gate. The last one carries its error."""
        if outside := [qubit for qubit in gate.targets if qubit not in self.to_stim]:
            raise BridgeError(
                f"Gate {gate.label} acts on qubit(s) {some_of(outside)}, which the circuit does "
                "not have. Add them to its line labels."
            )
        idles = [Factor((qubit,), np.eye(4)) for qubit in gate.targets]
        parts = idles if gate._ideal is None else [gate._ideal]
        *lines, last = (x for part in parts for x in self._lines(gate.label, part, is_native=True))
        if self._perfect.issuperset(self.to_stim[qubit] for qubit in gate.targets):
            return [line.exempted() for line in (*lines, last)]
        return [*lines, dataclasses.replace(last, model_gate=gate)]

    def _lines(self, label: str, ideal: Factor, *, is_native: bool) -> Iterator[Line]:
        """A Clifford as stim's gates."""
        for part in product_parts(ideal):
            if (clifford := as_clifford(part.ptm)) is None:
                raise BridgeError(f"Gate {label} is not a Clifford, so stim cannot run it.")
            for name, positions in stim_instructions(clifford):
                targets = [self.to_stim[part.qubits[position]] for position in positions]
                yield line_of(stim.CircuitInstruction(name, targets), is_native=is_native)


def _stim_qubits(lines: tuple[Qubit, ...], noise: NoiseModel, options: Options) -> dict[Qubit, int]:
    """The stim qubit for each line label, such that placing finds that label again."""
    if options.tile or (options.qubit_map is None and is_numbered_device(noise)):
        is_numbered = all(isinstance(label, int) and label >= 0 for label in lines)
        return {label: int(label) if is_numbered else at for at, label in enumerate(lines)}
    numbers = {
        label: qubit
        for qubit, label in (options.qubit_map or dict(enumerate(noise.qubits))).items()
    }
    if strangers := [label for label in lines if label not in numbers]:
        raise BridgeError(
            f"The circuit has the line(s) {some_of(strangers)}, but the model's qubits are "
            f"{some_of(list(numbers))}. Use the model's labels, or pass tile=True (--tile)."
        )
    return {label: numbers[label] for label in lines}


def _line(name: str, targets: Sequence[int]) -> Line:
    return line_of(stim.CircuitInstruction(name, targets))
