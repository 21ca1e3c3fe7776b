"""Templates for errors, resets and measurements, and the numbering of their Rates."""

from collections.abc import Callable, Hashable, Sequence

import numpy as np

from gst_bridge.dem.coherent import _ops, _rates
from gst_bridge.dem.coherent._ops import CX, NOISE, RECORD, RESET, SCRATCH, TOUCH, Op, X
from gst_bridge.dem.coherent._rates import Rates
from gst_bridge.pauli import pauli_index, pauli_labels
from gst_bridge.schedule import ErrorMap, RecordError

OWN_NOISE = "the circuit's own noise"


class Templates:
    def __init__(self) -> None:
        self.rates: list[Rates] = []
        self._numbers: dict[Hashable, int] = {}

    def error(self, error: ErrorMap) -> list[Op]:
        return self._noise(error, lambda: _rates.of_error(error))

    def channel(self, chances: dict[str, float], wires: Sequence[int] | None = None) -> list[Op]:
        """The circuit's own noise: Paulis that exclude each other."""

        def rates() -> Rates:
            width = len(next(iter(chances)))
            probabilities = np.zeros(4**width)
            for label, chance in chances.items():
                probabilities[pauli_index(label, width)] = chance
            probabilities[0] = max(0.0, 1 - probabilities[1:].sum())
            return _rates.of_channel(probabilities, OWN_NOISE)

        return self._noise(tuple(chances.items()), rates, wires)

    def product_error(self, letters: str, chance: float) -> list[Op]:
        if len(letters) <= 2:
            return self.channel({letters: chance}) if letters else []
        # Too wide for a table: a flip of the scratch wire controls it.
        ops = [(RESET, SCRATCH, 0), *self.channel({"X": chance}, [SCRATCH])]
        for wire, letter in enumerate(letters):
            ops += _ops.as_x(letter, wire, [(CX, SCRATCH, wire)])
            # An error that never happens still tells the decomposition which edges there are.
            ops += self.channel({"X": 0.0}, [wire])
        return ops

    def heralded(self, chances: Sequence[float]) -> list[Op]:
        """`chances` are those of a herald with I, X, Y and Z."""
        cases = dict(zip(("XI", "XX", "XY", "XZ"), chances, strict=True))
        return [(RESET, SCRATCH, 0), *self.channel(cases, [SCRATCH, 0]), (RECORD, SCRATCH, 0)]

    def measurement(
        self, letters: str, error: RecordError, own: float, *, negated: bool, inverted: bool
    ) -> list[Op]:
        """Of a Pauli product, `negated` if it has a minus sign; `inverted` acts on the result."""
        ops = [(RESET, SCRATCH, 0), *[(X, SCRATCH, 0)] * negated]
        for wire, letter in enumerate(letters):
            copy = [*self._tilt(error, +1), (CX, wire, SCRATCH), *self._tilt(error, -1)]
            # The tilt is the readout's, so it is in the frame where Z is measured.
            ops += _ops.as_z(letter, wire, copy)
        if error.mean or any(error.tilt):
            ops += self._noise(error, lambda: _rates.of_record(error), [SCRATCH])
        if own:
            ops += self.channel({"X": own}, [SCRATCH])
        return [*ops, *[(X, SCRATCH, 0)] * inverted, (RECORD, SCRATCH, 0)]

    def _tilt(self, error: RecordError, sign: int) -> list[Op]:
        if not any(error.tilt):
            return []
        h = tuple(sign * value for value in error.tilt)
        return self._noise((h, error.kind), lambda: _rates.of_rotation(h, error.kind))

    def _noise(
        self, key: Hashable, make: Callable[[], Rates], wires: Sequence[int] | None = None
    ) -> list[Op]:
        if key not in self._numbers:
            self._numbers[key] = len(self.rates)
            self.rates.append(make())
        number = self._numbers[key]
        rates = self.rates[number]
        wires = range(rates.width) if wires is None else wires
        certain = pauli_labels(rates.width)[rates.certain]
        touches = [(TOUCH, wire, 0) for wire in wires]
        return [*touches, (NOISE, SCRATCH, number), *_ops.pauli(certain, wires)]
