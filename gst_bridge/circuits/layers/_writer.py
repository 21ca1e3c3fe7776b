"""Turning a straight sequence of lines into steps, layer by layer."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from gst_bridge.circuits._twirling import Placed
from gst_bridge.circuits.layers._joins import Joins
from gst_bridge.circuits.layers._layer import Layer, waiting_errors
from gst_bridge.circuits.layers._line_units import LineUnits
from gst_bridge.circuits.layers._units import Unit, noise_steps, steps_of
from gst_bridge.circuits.operations._clock import Clock
from gst_bridge.circuits.operations._idles import IdleErrors
from gst_bridge.circuits.parsing._program import Line
from gst_bridge.schedule import Role, Step


class LayerRules(NamedTuple):
    """Where a LayerWriter gets its errors and times."""

    clock: Clock
    idles: IdleErrors
    units: LineUnits
    joins: Joins


class LayerWriter:
    """Takes lines and gives steps, going on from a copy of an unfinished layer."""

    def __init__(self, rules: LayerRules, layer: Layer) -> None:
        self.layer = layer.longer_by(Layer())
        self._clock, self._idles, self._units, self._joins = rules
        self._ready: list[Unit] = []
        self._steps: list[Step] = []

    def add(self, line: Line) -> None:
        """Takes the next line. A TICK ends the layer."""
        if line.role is Role.TICK:
            self.end_layer()
        elif line.role is Role.COLLAPSE:
            self._pay_global_idle()
        units = self._units.of(line)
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
        """Writes errors after everything so far."""
        self._end_run()
        self._write_ready()
        self._steps += noise_steps(errors)

    def end_layer(self, *, only_if_used: bool = False) -> None:
        """Writes the errors of waiting, and starts a new layer."""
        self._pay_global_idle()
        self._end_run()
        if self._idles.mode is not None and (self.layer.covered or not only_if_used):
            self.add_errors(waiting_errors(self.layer, self._idles, self._clock))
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
        """Whether the unit can happen at the same time as those that are held back."""
        same_role = unit.line.role is self.layer.run[0].line.role
        return unit.line.is_transparent or (same_role and run_qubits.isdisjoint(unit.qubits))

    def _end_run(self) -> None:
        """Settles the errors of the units that were held back."""
        run, self.layer.run = self.layer.run, []
        if run:
            self._accept(self._joins.joined(run))

    def _accept(self, units: list[Unit]) -> None:
        """Counts the time of units whose errors are settled, and queues them for writing."""
        self._ready += units
        busy, covered = self.layer.busy, self.layer.covered
        for unit in units if self._idles.mode is not None else ():
            for qubit, seconds in unit.effect.covers.items():
                covered[qubit] = covered.get(qubit, 0.0) + seconds
            for qubit in unit.qubits if unit.effect.covers else ():
                busy[qubit] = busy.get(qubit, 0.0) + unit.effect.seconds

    def _write_ready(self) -> None:
        self._steps += steps_of(self._ready)
        self._ready = []

    def _start_global_idle(self) -> None:
        """At a layer's first gate: the model's implied idle falls due, now or after the gates."""
        if self._idles.are_implied and not self.layer.has_global_idle:
            self.layer.has_global_idle = self.layer.owes_global_idle = True
            if self._idles.mode == "all_before_gates":
                self._pay_global_idle()

    def _pay_global_idle(self) -> None:
        """Writes the layer's implied idle, if it is still owed."""
        if self.layer.owes_global_idle:
            self.layer.owes_global_idle = False
            self.add_errors(self._idles.on(self._idles.qubits)[0])
