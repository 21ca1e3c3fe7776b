"""Placement: which of the model's qubits stand for a stim qubit."""

import dataclasses
from collections.abc import Collection, Mapping

from gst_bridge.base import Qubit, some_of
from gst_bridge.circuits._options import Options
from gst_bridge.errors import BridgeError
from gst_bridge.model import NoiseModel
from gst_bridge.pauli import product_parts


@dataclasses.dataclass(frozen=True, eq=False)
class Site:
    """Where an operation's error comes from: `labels` of `model`, for the stim `qubits`.

    `to_stim` holds every label that the error may reach. It is marginalised over the others.
    """

    model: NoiseModel
    labels: tuple[Qubit, ...]
    qubits: tuple[int, ...]
    to_stim: Mapping[Qubit, int]
    is_tile: bool = False

    @property
    def key(self) -> tuple[int, tuple[Qubit, ...], bool]:
        """Equal for sites that differ only in their stim qubits."""
        return id(self.model), self.labels, self.is_tile


class Tile:
    """A model's qubit and pair, repeated on every qubit and pair of a circuit."""

    def __init__(self, model: NoiseModel, choice: bool | tuple[Qubit, ...] = True) -> None:
        self.model = model
        self.pair = choice if isinstance(choice, tuple) else _first_pair(model)
        self.qubit = choice[0] if isinstance(choice, tuple) else model.qubits[0]
        if strangers := [label for label in self.pair if label not in model.qubits]:
            raise BridgeError(
                f"tile names {some_of([repr(label) for label in strangers])}, but the model's "
                f"qubits are {some_of([repr(label) for label in model.qubits])}. Pick from those."
            )

    def sites(self, qubits: tuple[int, ...]) -> list[Site]:
        """For a pair, both ways of laying the model's pair on it."""
        choices = [(self.qubit,)] if len(qubits) == 1 else [self.pair, self.pair[::-1]]
        return [
            Site(self.model, labels, qubits, dict(zip(labels, qubits, strict=True)), is_tile=True)
            for labels in choices
            if len(labels) == len(qubits)
        ]

    def describe(self) -> str:
        pairs = f", and every pair those of the pair {self.pair}" if len(self.pair) == 2 else ""
        dropped = " Spectator errors and correlated SPAM are dropped."
        text = f"every qubit gets the errors of qubit {self.qubit}{pairs}."
        if self.model._instruments and self.qubit not in self.model._instrument_of:
            dropped += " So are the instruments, which measure other qubits."
        return text + dropped * (len(self.model.qubits) > 1)


class Placement:
    """The sites of a circuit's operations."""

    def __init__(self, noise: NoiseModel, qubits: Collection[int], options: Options) -> None:
        self.noise = noise
        self.is_tiled = bool(options.tile)
        default = noise._device and noise._device.default
        tiled = default if default and not noise.gates else noise
        self.tile = Tile(tiled, options.tile) if self.is_tiled else default and Tile(default)
        self.label_of = labels_for(noise, qubits, options)
        characterised = {
            label
            for label in noise.qubits
            if noise._gates_by_qubit[label] or label in noise._readout_of or not noise._device
        }
        self.to_stim = {
            label: qubit
            for qubit, label in self.label_of.items()
            if label in characterised and not self.is_tiled
        }
        self._direct = set(self.to_stim.values())
        self.notices = self._checked(qubits, options)

    def direct_site(self, qubits: tuple[int, ...]) -> Site | None:
        if not self._direct.issuperset(qubits):
            return None
        return Site(self.noise, tuple(self.label_of[q] for q in qubits), qubits, self.to_stim)

    def site(self, qubit: int) -> Site | None:
        """None for a qubit that no GST result covers."""
        tiled = self.tile.sites((qubit,))[0] if self.tile else None
        return self.direct_site((qubit,)) or tiled

    def _checked(self, qubits: Collection[int], options: Options) -> list[str]:
        noise = self.noise
        if self.tile and self.is_tiled:
            if options.qubit_map is not None and not isinstance(options.relaxation, Mapping):
                raise BridgeError(
                    "tile gives every qubit the same errors, so qubit_map has nothing to place. "
                    "Leave one out; tile=(a, b) (--tile-from A,B) picks the qubits to repeat."
                )
            return [f"Tiled: {self.tile.describe()}"]
        self._check_fit(qubits, options)
        if noise._device is None:
            reached = (gate for q in self.to_stim for gate in noise._gates_by_qubit[q])
            absent = {q for gate in reached for q in gate.qubits} - self.to_stim.keys()
            labels = [label for label in noise.qubits if label in absent]
            notice = f"The circuit does not use the model's qubit(s) {some_of(labels)}"
            return [f"{notice}, so errors there are left out."] if absent else []
        uncovered = [self.label_of[qubit] for qubit in qubits if qubit not in self._direct]
        if uncovered and not self.tile and options.fallback is None:
            raise BridgeError(
                f"No GST run of the device covers qubit(s) {some_of(uncovered)}. Add a run, a "
                "default run, or a fallback; or move the circuit with qubit_map (--qubit-map)."
            )
        if options.qubit_map is not None or is_numbered_device(noise) or not qubits:
            return []
        places = some_of([f"{qubit} on {label}" for qubit, label in self.label_of.items()])
        return [f"With no qubit_map, stim's qubits are placed in the device's order: {places}."]

    def _check_fit(self, qubits: Collection[int], options: Options) -> None:
        noise, labels = self.noise, list(self.label_of.values())
        outside = [qubit for qubit in qubits if qubit not in self.label_of]
        if outside and options.qubit_map is not None:
            raise BridgeError(f"qubit_map lacks the stim qubit(s) {some_of(outside)}. Add them.")
        if outside:
            raise BridgeError(
                f"The circuit uses stim qubit(s) {some_of(outside)}, but the model has only "
                f"{len(noise.qubits)} qubit(s). Pass tile=True (--tile) to repeat the model over "
                "the circuit, or qubit_map (--qubit-map) to place it."
            )
        known = set(noise.qubits)
        if noise._device is None and (strangers := [q for q in labels if q not in known]):
            raise BridgeError(
                f"qubit_map names {some_of([repr(label) for label in strangers])}, but the "
                f"model's qubits are {some_of([repr(label) for label in noise.qubits])}."
            )
        if len(set(labels)) < len(labels):
            raise BridgeError(
                "qubit_map puts two stim qubits on one qubit of the model. Give each its own, or "
                "pass tile=True (--tile) to repeat the model."
            )


def labels_for(noise: NoiseModel, qubits: Collection[int], options: Options) -> dict[int, Qubit]:
    """The label of each stim qubit that has one. Tiles and numbered devices keep stim's numbers."""
    if options.qubit_map is not None:
        return {qubit: options.qubit_map[qubit] for qubit in qubits if qubit in options.qubit_map}
    if options.tile or is_numbered_device(noise):
        return {qubit: qubit for qubit in qubits}
    return {qubit: noise.qubits[qubit] for qubit in qubits if qubit < len(noise.qubits)}


def is_numbered_device(noise: NoiseModel) -> bool:
    return noise._device is not None and all(isinstance(label, int) for label in noise.qubits)


def _first_pair(model: NoiseModel) -> tuple[Qubit, ...]:
    """The first two qubits, unless only another pair has an entangling gate."""
    pairs = [
        gate.targets
        for gate in model.gates.values()
        if gate._ideal and len(gate.targets) == 2 and len(product_parts(gate._ideal)) == 1
    ]
    first = model.qubits[:2]
    return first if not pairs or first in pairs or first[::-1] in pairs else pairs[0]
