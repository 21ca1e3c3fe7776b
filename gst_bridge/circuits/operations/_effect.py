"""Effect: the errors around one operation, and the time that it takes."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

from gst_bridge.circuits._twirling import Placed
from gst_bridge.schedule import RecordError


class Effect(NamedTuple):
    """What one gate, reset or measurement brings with it.

    `before` and `after` are its errors, in the order that they act. `seconds` is how long it keeps
    its own qubits from their next operation.
    """

    before: Sequence[Placed] = ()
    after: Sequence[Placed] = ()
    # For each qubit that does not idle meanwhile, spectators too: the seconds that its errors span.
    covers: Mapping[int, float] = MappingProxyType({})
    seconds: float = 0.0
    record: RecordError | None = None  # How a measurement's result is misread.

    def moved(self, old: tuple[int, ...], new: tuple[int, ...]) -> "Effect":
        """The effect of a tile on the stim qubits `old`, as it is on `new`."""
        if not self.before and len(self.after) == 1 and self.after[0][1] == old == (*self.covers,):
            covers = dict(zip(new, self.covers.values(), strict=True))  # The usual, made quick.
            return Effect((), [(self.after[0][0], new)], covers, self.seconds, self.record)
        to = dict(zip(old, new, strict=True)).__getitem__
        return Effect(
            self.before and [(error, tuple(map(to, on))) for error, on in self.before],
            [(error, new if on == old else tuple(map(to, on))) for error, on in self.after],
            {to(qubit): seconds for qubit, seconds in self.covers.items()},
            self.seconds,
            self.record,
        )


NO_EFFECT = Effect()
