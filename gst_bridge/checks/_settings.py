"""The checked settings of a cross-check."""

import dataclasses

from gst_bridge.base import MAX_CHECK_DEPTH, MAX_CHECK_PATHS, MAX_CHECK_SHOTS, whole_number
from gst_bridge.errors import BridgeError
from gst_bridge.model import is_number

PRUNED, TAYLOR = MODES = ("pruned", "taylor-order")

_HIGHEST_ORDER = {PRUNED: 8, TAYLOR: 2}
# Shared among a circuit's outcomes. Pruning costs a search, so it affords fewer paths.
_DEFAULT_PATHS = {PRUNED: 60_000, TAYLOR: 1_000_000}


@dataclasses.dataclass(frozen=True)
class Settings:
    """The checked keywords that steer a cross-check. `crosscheck` describes each."""

    tolerance: float | None
    mode: str
    max_order: int | None
    desired_perr: float
    allowed_perr: float
    max_paths_per_outcome: int | None
    shots: int
    seed: int
    max_depth: int
    max_circuits: int

    def __post_init__(self) -> None:
        if not isinstance(self.mode, str) or self.mode not in MODES:
            raise BridgeError(f"Unknown mode {self.mode!r}. Choose {' or '.join(MODES)}.")
        if self.tolerance is not None:
            self._check_probability("tolerance", may_be_zero=True)
        self._check_probability("desired_perr")
        self._check_probability("allowed_perr")
        if self.max_order is not None:
            why = f" in the mode {self.mode}"
            self._check_count("max_order", 1, _HIGHEST_ORDER[self.mode], why)
        if self.max_paths_per_outcome is not None:
            self._check_count("max_paths_per_outcome", 1, MAX_CHECK_PATHS)
        self._check_count("shots", 1, MAX_CHECK_SHOTS)
        self._check_count("seed", 0, 2**64 - 1)
        self._check_count("max_depth", 1, MAX_CHECK_DEPTH)
        self._check_count("max_circuits", 1, 10**9)

    @property
    def order(self) -> int:
        """The highest order of which every path may be summed. Pruning picks among the rest."""
        return 1 if self.mode == PRUNED else self.max_order or 2

    @property
    def desired_gap(self) -> float:
        """The total magnitude of left-out paths at which pruning stops."""
        return min(self.desired_perr, self.allowed_perr)

    def most_paths(self, cost: float) -> int:
        """The cap on the paths to each outcome.

        `cost` is the work of one path to every outcome, where one path on a few wires costs 1.
        """
        return self.max_paths_per_outcome or int(_DEFAULT_PATHS[self.mode] / cost)

    def _check_probability(self, name: str, *, may_be_zero: bool = False) -> None:
        value = getattr(self, name)
        if not is_number(value) or not (0 < value <= 1 or (may_be_zero and value == 0)):
            lowest = "from 0" if may_be_zero else "above 0 and up"
            raise BridgeError(f"{name} must be a probability {lowest} to 1, not {value!r:.80}.")
        object.__setattr__(self, name, float(value))

    def _check_count(self, name: str, least: int, most: int, where: str = "") -> None:
        value = whole_number(getattr(self, name), name=name, minimum=least)
        if value > most:
            raise BridgeError(f"{name} can be at most {most:,}{where}; it is {value}.")
        object.__setattr__(self, name, value)
