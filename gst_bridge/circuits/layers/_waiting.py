"""The errors of the qubits that wait while the rest of a layer runs."""

from collections.abc import Mapping, Sequence

from gst_bridge.circuits._twirling import Placed
from gst_bridge.circuits.operations._clock import Clock
from gst_bridge.circuits.operations._idles import IdleErrors

# Sums of durations that differ by less than this share differ only by rounding.
_SAME_TIME = 1e-9


def waiting_errors(
    qubits: Sequence[int],
    busy: Mapping[int, float],
    covered: Mapping[int, float],
    idles: IdleErrors,
    clock: Clock,
) -> list[Placed]:
    """One idle on each untouched qubit, and relaxation for the time that no error covers.

    `qubits` are all of the circuit's. `busy` and `covered` are those of the finished Layer.
    """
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
