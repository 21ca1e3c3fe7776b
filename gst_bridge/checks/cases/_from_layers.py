"""A pyGSTi circuit as a Process, straight from the noise model.

This is the reference of the export test. It twirls, places and idles by its own code, so that a
fault in the export's cannot appear on both sides.
"""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from gst_bridge.base import Qubit
from gst_bridge.checks._process import Error, PauliError, Process, Step, all_paulis, anticommute
from gst_bridge.checks.cases import _spam
from gst_bridge.model import GateNoise, Instrument, NoiseModel
from gst_bridge.pauli import (
    Factor,
    marginals,
    merged,
    nearest_distribution,
    restrict,
    stim_gate_ptm,
    without_identities,
)
from gst_bridge.readers import GateLabel

Layer = Sequence[GateLabel]


class NotNative(Exception):
    """The circuit needs more than the model's own gates."""


class LayerReader:
    """Builds the Process of pyGSTi circuits on these lines, with one wire for each line.

    Errors on the model's other qubits are traced out. `idle` is `add_noise`'s.
    """

    def __init__(self, noise: NoiseModel, lines: tuple[Qubit, ...], *, idle: bool) -> None:
        self._noise, self._lines = noise, lines
        self._wire = {line: wire for wire, line in enumerate(lines)}
        self._idle_mode = noise._idle_mode if idle else ""
        self._errors: dict[tuple[str, frozenset[Qubit]], Error] = {}

    def process(self, layers: Sequence[Layer]) -> Process:
        """Preparation, layers and readout. Instruments' results come first. Raises NotNative."""
        noise, n = self._noise, len(self._lines)
        if noise._device and not all(noise._gates_by_qubit.get(line) for line in self._lines):
            raise NotNative
        steps: list[Step] = []
        for state in noise._preparations:
            if own := [qubit for qubit in state.qubits if qubit in self._wire]:
                steps.append(_spam.of_preparation(state.marginal(own), self._wires(own)))
        records: list[int] = []
        for layer in layers:
            if [label.name for label in layer] not in (["rho0"], ["Mdefault"]):
                steps += self._layer(layer, records)
        for readout in noise._readouts:
            if own := [qubit for qubit in readout.qubits if qubit in self._wire]:
                steps.append(_spam.of_readout(readout.marginal(own), self._wires(own)))
        return Process(n + len(records), tuple(steps), (*records, *range(n)))

    def _layer(self, layer: Layer, records: list[int]) -> list[Step]:
        """One layer's gates, errors and idling. Each instrument adds its wire to `records`."""
        if not layer:
            return [] if self._noise._idle_mode == "explicit" else [*self._idling(self._lines)]
        steps: list[Step] = []
        mode, waiting = self._idle_mode, set(self._lines)
        for part in self._parts(layer):
            targets = (part.qubit,) if isinstance(part, Instrument) else part.targets
            waiting -= set(targets if mode == "padded" else part.qubits)
            if isinstance(part, Instrument):
                records.append(len(self._lines) + len(records))
                steps += self._measuring(part, records[-1])
                continue
            if part._ideal is not None:
                steps.append(part._ideal.relabelled(self._wire.__getitem__))
            steps.append(self._error(part, self._lines))
        if mode == "all_before_gates" or (mode == "empty_and_parallel_layers" and len(layer) > 1):
            return [*self._idling(self._lines), *steps]
        idlers = {"waiting": waiting, "padded": waiting, "all_after_gates": set(self._lines)}
        return [*steps, *self._idling(idlers.get(mode, ()))]

    def _parts(self, layer: Layer) -> list[GateNoise | Instrument]:
        """The model's one gate for the whole layer if it has one, or else one for each label."""
        noise, texts = self._noise, [label.text for label in layer]
        for label, gate in noise.gates.items() if len(layer) > 1 else ():
            if len(label) == len("".join(texts)) + 2 and all(text in label for text in texts):
                return [gate]
        known: dict[str, GateNoise | Instrument] = dict(noise.gates)
        if not self._idle_mode.startswith("all_"):
            known |= {instrument.label: instrument for instrument in noise._instruments}
        if not all(text in known for text in texts):
            raise NotNative
        return [known[text] for text in texts]

    def _measuring(self, instrument: Instrument, record: int) -> list[Step]:
        """An instrument, as a perfect copy onto the wire `record` and then its error."""
        own = tuple(qubit for qubit in instrument.qubits if qubit in self._wire)
        maps = np.array([restrict(ptm, instrument.qubits, own) for ptm in instrument.maps])
        here = Instrument(instrument.label, instrument.qubit, own, maps)
        spectators = tuple(self._twirled(here.spectator_errors))
        copy = Factor((self._wire[here.qubit], record), stim_gate_ptm("CX"))
        return [copy, _spam.of_instrument(here, self._wires(own), record, spectators)]

    def _idling(self, qubits: Collection[Qubit]) -> Iterator[Error]:
        """The idle errors of these qubits for one layer.

        Idles that fit whole come first, the widest first; then parts of the narrowest others.
        """
        left = set(qubits)
        gates_on = self._noise._gates_by_qubit
        nearby = (gate for line in self._lines if line in left for gate in gates_on[line])
        idles = [gate for gate in dict.fromkeys(nearby) if gate._ideal is None]
        if (mode := self._idle_mode) not in ("", "waiting", "explicit"):
            # pyGSTi pads a layer with one-qubit idles, and otherwise implies the global one.
            idles = [g for g in idles if (len(g.targets) == 1) == (mode == "padded")] or idles
        while idles := [gate for gate in idles if not left.isdisjoint(gate.targets)]:
            if whole := [gate for gate in idles if left >= set(gate.targets)]:
                gate = max(whole, key=lambda gate: len(gate.targets))
                yield self._error(gate, self._lines)
            else:
                gate = min(idles, key=lambda gate: len(gate.targets))
                yield self._error(gate, left & set(gate.targets))
            left -= set(gate.targets)

    def _error(self, gate: GateNoise, on: Collection[Qubit]) -> Error:
        """The gate's error on the qubits `on`, with the others traced out."""
        key = (gate.label, frozenset(on))
        if key not in self._errors:
            whole = without_identities(marginals(gate._factors, on))
            self._errors[key] = Error(
                gate.label,
                tuple(self._twirled(marginals(gate._factors_by_method(), on))),
                tuple(factor.relabelled(self._wire.__getitem__) for factor in whole),
            )
        return self._errors[key]

    def _twirled(self, factors: Sequence[Factor]) -> Iterator[PauliError]:
        """The Pauli twirl of each connected group of factors, with negative chances repaired."""
        for part in without_identities(merged(factors)):
            paulis = all_paulis(len(part.qubits))
            raw = (1 - 2 * anticommute(paulis, paulis)) @ (np.diag(part.ptm) - 1) / len(paulis)
            raw[0] += 1
            yield PauliError.of_table(self._wires(part.qubits), nearest_distribution(raw)[0])

    def _wires(self, qubits: Sequence[Qubit]) -> tuple[int, ...]:
        return tuple(self._wire[qubit] for qubit in qubits)
