"""Clock: how long operations take, and what a qubit's relaxation does in that time."""

from collections.abc import Iterable, Mapping

from gst_bridge.circuits._effects import Placed
from gst_bridge.circuits._options import Options
from gst_bridge.circuits._placement import Placement
from gst_bridge.circuits._schedule import Damping, ErrorMap
from gst_bridge.circuits._words import Word, is_virtual
from gst_bridge.display._table import some_of
from gst_bridge.errors import BridgeError
from gst_bridge.model._device import canonical_durations
from gst_bridge.model._relaxation import Relaxation


class Clock:
    """Without relaxation no time matters, so every duration is 0."""

    def __init__(self, placement: Placement, options: Options) -> None:
        self.is_running = options.relaxation is not None
        self._durations = canonical_durations(options.durations or {}, placement.noise)
        self._relaxation = _by_stim_qubit(options.relaxation, placement)
        self._errors: dict[tuple[Relaxation, float], ErrorMap] = {}

    def seconds(self, *names: str) -> float:
        """The duration of the first of these names that has one."""
        if not self.is_running:
            return 0.0
        if (found := self.given(*names)) is None:
            raise BridgeError(
                f"Relaxation needs the duration of {names[0]}. Give durations= (--duration) an "
                f"entry for {' or '.join(map(repr, dict.fromkeys(names)))}, as in "
                "--duration 1q=25ns,2q=40ns,measure=500ns,reset=160ns,idle=25ns."
            )
        return found

    def given(self, *names: str) -> float | None:
        found = (self._durations[name] for name in names if name in self._durations)
        return next(found, None) if self.is_running else None

    def of_word(self, name: str, word: Word) -> float:
        gates = [gate for gate in word if not is_virtual(gate)]
        exact = self.given(gates[0].label) if len(gates) == 1 else None
        if (given := self.given(name) if exact is None else exact) is not None:
            return given
        return sum(
            self.seconds(
                gate.label,
                gate._name,
                "idle" if gate._ideal is None else "1q" if len(gate.targets) == 1 else "2q",
            )
            for gate in gates
        )

    def relaxing(self, qubits: Iterable[int], seconds: float) -> list[Placed]:
        if seconds <= 0:
            return []
        return [(self._error(self._relaxation[qubit], seconds), (qubit,)) for qubit in qubits]

    def _error(self, times: Relaxation, seconds: float) -> ErrorMap:
        if (times, seconds) not in self._errors:
            self._errors[times, seconds] = ErrorMap(
                times.error_ptm(seconds),
                times.channel(seconds)._vector,
                kind="relaxation",
                source="relaxation",
                damping=Damping(*times._exponents(seconds)),
            )
        return self._errors[times, seconds]


def _by_stim_qubit(
    relaxation: Mapping[int | str, Relaxation] | Relaxation | None, placement: Placement
) -> dict[int, Relaxation]:
    if relaxation is None:
        return {}
    if isinstance(relaxation, Relaxation):
        return dict.fromkeys(placement.label_of, relaxation)
    # A table's Q3 is read as 3, and a model may well call that qubit Q3.
    relaxation = {
        **{f"{q}{label}": t for label, t in relaxation.items() for q in "Qq"},
        **relaxation,
    }
    if missing := [repr(label) for label in placement.label_of.values() if label not in relaxation]:
        raise BridgeError(
            f"There is no T1 and T2 for qubit(s) {some_of(missing)}. Add them to the table, or "
            "move the circuit with qubit_map (--qubit-map)."
        )
    return {qubit: relaxation[label] for qubit, label in placement.label_of.items()}
