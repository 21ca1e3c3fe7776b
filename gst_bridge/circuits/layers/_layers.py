"""Turning a straight sequence of lines into steps, layer by layer."""

import dataclasses
from collections.abc import Collection, Iterable

from gst_bridge.circuits._twirling import Placed
from gst_bridge.circuits.layers._joins import Joins
from gst_bridge.circuits.layers._units import Unit, noise_steps, steps_of
from gst_bridge.circuits.layers._waiting import waiting_errors
from gst_bridge.circuits.operations._clock import Clock
from gst_bridge.circuits.operations._idles import IdleErrors
from gst_bridge.circuits.operations._line_effects import LineEffects
from gst_bridge.circuits.parsing._program import Line
from gst_bridge.schedule import Role, Step


@dataclasses.dataclass
class Layer:
    """All that an unfinished layer carries into what follows, so also across a loop's edge."""

    # Seconds for each qubit: in its own operations, and inside any operation's error.
    busy: dict[int, float] = dataclasses.field(default_factory=dict)
    covered: dict[int, float] = dataclasses.field(default_factory=dict)
    # Neighbouring operations on different qubits, held back while they might share an error.
    run: list[Unit] = dataclasses.field(default_factory=list)
    # Where pyGSTi adds its global idle to every layer of gates: whether this is one, and
    # whether that idle is still to be written.
    has_global_idle: bool = False
    owes_global_idle: bool = False

    def longer_by(self, other: "Layer", repeats: int = 1) -> "Layer":
        """A copy with the other's times added so often."""
        busy, covered = dict(self.busy), dict(self.covered)
        for total, part in ((busy, other.busy), (covered, other.covered)):
            for qubit, seconds in part.items():
                total[qubit] = total.get(qubit, 0.0) + repeats * seconds
        return dataclasses.replace(self, busy=busy, covered=covered, run=list(self.run))

    def key(self) -> object:
        """Equal for layers that give the same noise to whatever follows."""
        times = frozenset(self.busy.items()), frozenset(self.covered.items())
        return times, tuple(self.run), self.has_global_idle, self.owes_global_idle


@dataclasses.dataclass(frozen=True)
class LayerRules:
    """Where a LayerWriter gets its errors and times. `qubits` are all of the circuit's."""

    qubits: tuple[int, ...]
    clock: Clock
    idles: IdleErrors
    effects: LineEffects
    joins: Joins
    # One set of units for each line, so that two rounds of a loop can end in equal layers.
    _units: dict[Line, list[Unit]] = dataclasses.field(default_factory=dict)

    def units_of(self, line: Line) -> list[Unit]:
        if line not in self._units:
            units = [Unit(line, at, self.effects.of(line, at)) for at in range(len(line.operands))]
            self._units[line] = units or [Unit(line)]
        return self._units[line]


class LayerWriter:
    """Takes lines and gives steps, going on from a copy of an unfinished layer."""

    def __init__(self, rules: LayerRules, layer: Layer) -> None:
        self.layer = layer.longer_by(Layer())
        self._rules, self._joins, self._idles = rules, rules.joins, rules.idles
        self._ready: list[Unit] = []
        self._steps: list[Step] = []

    def add(self, line: Line) -> None:
        """Takes the next line. A TICK ends the layer."""
        if line.role is Role.TICK:
            self.end_layer()
        elif line.role is Role.COLLAPSE:
            self._pay_global_idle()
        units = self._rules.units_of(line)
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
        layer, qubits, clock = self.layer, self._rules.qubits, self._rules.clock
        if self._idles.mode is not None and (layer.covered or not only_if_used):
            if layer.has_global_idle:
                seconds = clock.idle_seconds()
                layer.covered = {q: max(seconds, layer.covered.get(q, 0.0)) for q in qubits}
            self.add_errors(waiting_errors(qubits, layer.busy, layer.covered, self._idles, clock))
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
        if self._idles.are_implied and not self.layer.has_global_idle:
            self.layer.has_global_idle = self.layer.owes_global_idle = True
            if self._idles.mode == "all_before_gates":
                self._pay_global_idle()

    def _pay_global_idle(self) -> None:
        if self.layer.owes_global_idle:
            self.layer.owes_global_idle = False
            self.add_errors(self._idles.on(self._rules.qubits)[0])
