"""Turning a straight sequence of lines into steps, layer by layer."""

import dataclasses
from collections.abc import Collection, Iterable

from gst_bridge.circuits._effects import Placed
from gst_bridge.circuits._placement import Placement
from gst_bridge.circuits.layers._clock import Clock
from gst_bridge.circuits.layers._idle_errors import IdleErrors
from gst_bridge.circuits.layers._joins import Joins
from gst_bridge.circuits.layers._line_effects import LineEffects
from gst_bridge.circuits.layers._units import Unit, noise_steps, steps_of
from gst_bridge.circuits.parsing._program import Line, Role
from gst_bridge.schedule import Step


@dataclasses.dataclass
class Layer:
    """All that an unfinished layer carries into what follows, so also across a loop's edge."""

    # Seconds for each qubit: in its own operations, and inside any operation's error.
    busy: dict[int, float] = dataclasses.field(default_factory=dict)
    covered: dict[int, float] = dataclasses.field(default_factory=dict)
    # Neighbouring operations on different qubits, held back while they might share an error.
    run: list[Unit] = dataclasses.field(default_factory=list)
    has_global_idle: bool = False
    owes_global_idle: bool = False

    def copy(self) -> "Layer":
        return dataclasses.replace(
            self, busy=dict(self.busy), covered=dict(self.covered), run=list(self.run)
        )

    def key(self) -> object:
        times = frozenset(self.busy.items()), frozenset(self.covered.items())
        return times, tuple(self.run), self.has_global_idle, self.owes_global_idle


class LayerWriter:
    """`idle_mode` is one of the model's idle modes, or None for no idling."""

    def __init__(
        self,
        placement: Placement,
        clock: Clock,
        effects: LineEffects,
        joins: Joins,
        idles: IdleErrors,
        idle_mode: str | None,
    ) -> None:
        self.layer = Layer()
        self._qubits, self._clock, self._idle_mode = placement.label_of, clock, idle_mode
        self._effects, self._joins, self._idles = effects, joins, idles
        self._ready: list[Unit] = []
        self._steps: list[Step] = []

    def add(self, line: Line) -> None:
        if line.role is Role.TICK:
            self.end_layer()
        elif line.role is Role.COLLAPSE:
            self._pay_global_idle()
        units = self._effects.units_of(line)
        if not self._joins.are_possible:
            if line.role is Role.GATE and any(unit.effect.covers for unit in units):
                self._start_global_idle()
            self._accept(units)
            return
        run_qubits = {qubit for unit in self.layer.run for qubit in unit.qubits}
        for unit in units:
            if self.layer.run and not self._extends_run(unit, run_qubits):
                self._end_run()
                run_qubits.clear()
            if line.role is Role.GATE and unit.effect.covers:
                self._start_global_idle()
            if self.layer.run or self._joins.is_joinable(unit):
                self.layer.run.append(unit)
                run_qubits.update(unit.qubits)
            else:
                self._accept([unit])

    def add_errors(self, errors: Iterable[Placed]) -> None:
        self._end_run()
        self._write_ready()
        self._steps += noise_steps(errors)

    def end_layer(self, *, only_if_used: bool = False) -> None:
        self._pay_global_idle()
        self._end_run()
        layer = self.layer
        if self._idle_mode is not None and (layer.covered or not only_if_used):
            if layer.has_global_idle:
                seconds = self._clock.idle_seconds()
                layer.covered = {q: max(seconds, layer.covered.get(q, 0.0)) for q in self._qubits}
            self.add_errors(self._idles.of_layer(layer.busy, layer.covered))
        self.layer = Layer()

    def take_steps(self, followers: Collection[Line]) -> list[Step]:
        """The steps so far. The run is held back only if one of these next lines extends it."""
        run_qubits = {qubit for unit in self.layer.run for qubit in unit.qubits}
        if run_qubits and not any(self._extends_run(Unit(f), run_qubits) for f in followers):
            self._end_run()
        self._write_ready()
        steps, self._steps = self._steps, []
        return steps

    def _extends_run(self, unit: Unit, run_qubits: set[int]) -> bool:
        same_role = unit.line.role is self.layer.run[0].line.role
        return is_transparent(unit.line) or (same_role and run_qubits.isdisjoint(unit.qubits))

    def _end_run(self) -> None:
        run, self.layer.run = self.layer.run, []
        if run:
            self._accept(self._joins.joined(run))

    def _accept(self, units: list[Unit]) -> None:
        self._ready += units
        busy, covered = self.layer.busy, self.layer.covered
        for unit in units if self._idle_mode is not None else ():
            for qubit, seconds in unit.effect.covers.items():
                covered[qubit] = covered.get(qubit, 0.0) + seconds
            for qubit in unit.qubits if unit.effect.covers else ():
                busy[qubit] = busy.get(qubit, 0.0) + unit.effect.seconds

    def _write_ready(self) -> None:
        self._steps += steps_of(self._ready)
        self._ready = []

    def _start_global_idle(self) -> None:
        if self._idle_mode not in (None, "waiting") and not self.layer.has_global_idle:
            self.layer.has_global_idle = self.layer.owes_global_idle = True
            if self._idle_mode == "all_before_gates":
                self._pay_global_idle()

    def _pay_global_idle(self) -> None:
        if self.layer.owes_global_idle:
            self.layer.owes_global_idle = False
            self.add_errors(self._idles.on(self._qubits)[0])


def is_transparent(line: Line) -> bool:
    """Whether operations on either side of this line still count as neighbours."""
    return line.role is Role.ANNOTATION or (
        line.role in (Role.GATE, Role.COLLAPSE) and not line.qubit_groups
    )
