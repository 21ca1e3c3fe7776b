"""A stim circuit or a Schedule as a Process, on as few wires as it needs."""

import dataclasses
from collections.abc import Iterable, Iterator

import numpy as np

from gst_bridge.base import Array
from gst_bridge.checks._process import Error, PauliError, Process, Step
from gst_bridge.checks.cases._actions import OWN_NOISE, Action, Gate, Measure, Reset, actions_of
from gst_bridge.checks.cases._spam import READOUT
from gst_bridge.circuits import remainder_of_effects
from gst_bridge.pauli import Factor, flip_ptm, projectors, rotation_ptm, stim_gate_ptm
from gst_bridge.schedule import RecordError
from gst_bridge.schedule import Step as ScheduleStep

_TO_Z = {"X": "H", "Y": "H_YZ"}


def process_of_steps(steps: Iterable[ScheduleStep]) -> Process:
    """The Process of a Schedule's steps, without the actions that cannot reach a result."""
    builder = _Builder()
    for action, is_last_use in _reaching_a_result(actions_of(steps)):
        builder.add(action, is_last_use)
    return Process(builder.num_wires, tuple(builder.steps), tuple(builder.records))


def _reaching_a_result(actions: list[Action]) -> list[tuple[Action, bool]]:
    """The actions that can reach a result, each with whether its qubits are unused afterwards."""
    kept: list[tuple[Action, bool]] = []
    needed: set[int] = set()
    for action in reversed(actions):
        targets = set(_targets(action))
        is_last_use = needed.isdisjoint(targets)
        is_herald = isinstance(action, Error) and -1 in targets
        if isinstance(action, Reset):
            needed -= targets
        elif isinstance(action, Measure) or not is_last_use or is_herald:
            needed |= {target for target in targets if target >= 0}
        else:
            continue
        kept.append((action, is_last_use))
    return kept[::-1]


def _targets(action: Action) -> Iterable[int]:
    if isinstance(action, Error):
        return (wire for error in action.paulis for wire in error.wires)
    if isinstance(action, Reset):
        return (action.qubit,)
    return action.targets if isinstance(action, Gate) else action.qubits


class _Builder:
    """Collects the steps of a Process. A qubit gets a wire at its first use after each reset."""

    def __init__(self) -> None:
        self.num_wires = 0
        self.steps: list[Step] = []
        self.records: list[int] = []
        self._wire_of: dict[int, int] = {}

    def add(self, action: Action, is_last_use: bool) -> None:
        if isinstance(action, Reset):
            self._wire_of.pop(action.qubit, None)
        elif isinstance(action, Gate):
            self.steps.append(_gate(action.name, *map(self._wire, action.targets)))
        elif isinstance(action, Measure):
            self.steps += self._measured(action, is_last_use)
        else:
            paulis = tuple(
                dataclasses.replace(error, wires=tuple(map(self._wire, error.wires)))
                for error in action.paulis
            )
            maps = action.maps and tuple(factor.relabelled(self._wire) for factor in action.maps)
            self.steps.append(Error(action.source, paulis, maps))

    def _measured(self, action: Measure, is_last_use: bool) -> Iterator[Step]:
        """Turn the product to Z, copy its parity to a record wire, and turn it back.

        A lone qubit that is not used again is its own record, which saves a wire.
        """
        wires = [self._wire(qubit) for qubit in action.qubits]
        error = action.error or RecordError()
        factors = list(zip(wires, action.letters, strict=True))
        changes = [_gate(_TO_Z[letter], wire) for wire, letter in factors if letter in _TO_Z]
        tilt = rotation_ptm([np.array([0, *error.tilt])]) if any(error.tilt) else None
        yield from changes
        if tilt is not None:
            yield Error(READOUT, (), (Factor((wires[0],), tilt),))
        if is_last_use and len(wires) == 1 and action.letters != "I":
            record = wires[0]
        else:
            record = self._fresh()
            yield from (_gate("CX", wire, record) for wire, letter in factors if letter != "I")
            if tilt is not None:
                yield Error(READOUT, (), (Factor((wires[0],), tilt.T),))
            yield from changes
        if error.mean or error.effects:
            yield _misread(error, record, np.eye(4) if tilt is None else tilt)
        if action.flip:
            yield Error(OWN_NOISE, (PauliError.of_labels([record], {"X": action.flip}),))
        if action.is_inverted:
            yield _gate("X", record)
        self.records.append(record)

    def _wire(self, target: int) -> int:
        """The wire of one of stim's qubits, or of a result if `target` is negative."""
        if target < 0:
            return self.records[target]
        if target not in self._wire_of:
            self._wire_of[target] = self._fresh()
        return self._wire_of[target]

    def _fresh(self) -> int:
        self.num_wires += 1
        return self.num_wires - 1


def _gate(name: str, *wires: int) -> Factor:
    return Factor(wires, stim_gate_ptm(name))


def _misread(error: RecordError, record: int, tilt: Array) -> Error:
    """The readout error on a record wire, less the share of the (4, 4) rotation `tilt`."""
    up, down = error.read_1_given_0, error.read_0_given_1
    effects = np.array([[1 - up, down], [up, 1 - down]]) @ projectors(1)
    if error.effects:
        effects = np.array(error.effects) @ tilt.T
    left = effects @ projectors(1).T
    ptm = flip_ptm(*np.clip([left[1, 0], left[0, 1]], 0, 1))
    ptm = ptm + remainder_of_effects(ptm, effects)
    flip = PauliError.of_labels([record], {"X": error.mean})
    return Error(READOUT, (flip,), (Factor((record,), ptm),))
