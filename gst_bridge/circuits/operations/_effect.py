"""Effect: the errors around one operation, and the time that it takes."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

from gst_bridge.circuits._twirling import Placed
from gst_bridge.schedule import RecordError


class Effect(NamedTuple):
    """What one gate, reset or measurement brings with it."""

    before: Sequence[Placed] = ()
    after: Sequence[Placed] = ()
    # For each qubit that does not idle meanwhile, spectators too: the seconds that its errors span.
    covers: Mapping[int, float] = MappingProxyType({})
    seconds: float = 0.0
    record: RecordError | None = None  # How a measurement's result is misread.

    def relabelled(self, new: Mapping[int, int]) -> "Effect":
        """The same effect on other stim qubits."""
        rename = new.__getitem__
        return Effect(
            self.before and [(error, tuple(map(rename, on))) for error, on in self.before],
            [(error, tuple(map(rename, on))) for error, on in self.after],
            {new[qubit]: seconds for qubit, seconds in self.covers.items()},
            self.seconds,
            self.record,
        )


NO_EFFECT = Effect()
