"""Layer: what has happened since the last TICK, and the errors of waiting through it."""

import dataclasses

from gst_bridge.circuits._twirling import Placed
from gst_bridge.circuits.layers._units import Unit
from gst_bridge.circuits.operations._clock import Clock
from gst_bridge.circuits.operations._idles import IdleErrors

# Sums of durations that differ by less than this share differ only by rounding.
_SAME_TIME = 1e-9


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


def waiting_errors(layer: Layer, idles: IdleErrors, clock: Clock) -> list[Placed]:
    """One idle on each untouched qubit, and relaxation for the time that no error covers.

    The layer lasts as long as its busiest qubit. If that is less than an idle, qubits only relax.
    """
    qubits, busy, covered = idles.qubits, layer.busy, layer.covered
    if layer.has_global_idle:
        covered = {qubit: max(clock.idle_seconds(), covered.get(qubit, 0.0)) for qubit in qubits}
    waiting = [qubit for qubit in qubits if qubit not in covered]
    errors, lacking = idles.on(waiting)
    if not clock.is_running:
        idles.note_lacking(lacking)
        return errors
    idling = set(waiting) - lacking
    idle_seconds = clock.idle_seconds() if idling else 0.0
    length = max(busy.values()) if busy else clock.empty_layer_seconds()
    if length < idle_seconds * (1 - _SAME_TIME):
        errors, idling = [], set()
    errors = list(errors)
    for qubit in qubits:
        wait = length - (idle_seconds if qubit in idling else covered.get(qubit, 0.0))
        if wait > _SAME_TIME * length:
            errors += clock.relaxing([qubit], float(f"{wait:.12g}"))
    return errors
