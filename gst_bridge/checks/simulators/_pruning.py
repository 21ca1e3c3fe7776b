"""pyGSTi's TermForwardSimulator, held to its limits. Importing this imports pyGSTi."""

import functools
from typing import Any

from pygsti.forwardsims import TermForwardSimulator

from gst_bridge.checks.simulators._expansion import TooLoose

# A little more than the precision of pyGSTi's search for a threshold.
_THRESHOLD_STEP = 1.002
# The cap also sets the lowest threshold that pyGSTi will try.
_NO_CAP = 10**9


class LimitedSimulator(TermForwardSimulator):
    """After a pruned sum, `gap` and `paths` hold its figures for one outcome."""

    gap: float
    paths: int

    def _compute_pruned_pathmag_threshold(
        self, rholabel: Any, elabels: Any, circuit: Any, packing: int, repcache: Any, *rest: Any
    ) -> tuple[int, float, float, float]:
        """pyGSTi's search for the least magnitude of a path to keep, held to the cap on paths.

        Its result begins with the number of paths to all outcomes, and that threshold.
        """
        inherited = super()._compute_pruned_pathmag_threshold
        search = functools.partial(inherited, rholabel, elabels, circuit, packing, repcache, *rest)

        def gap_at(threshold: float) -> float:
            achieved, most = self._circuit_achieved_and_max_sopm(
                rholabel, elabels, circuit, repcache, threshold
            )
            return max(0.0, float((most - achieved).max()))

        found = search()
        is_past_cap = found[0] > self.max_paths_per_outcome * len(elabels)
        self.gap = gap_at(found[1] * _THRESHOLD_STEP if is_past_cap else found[1])
        if self.gap > self.allowed_perr:
            raise TooLoose
        if is_past_cap:
            # The search stops just past the cap, and far past it where many paths weigh the same.
            self.desired_pathmagnitude_gap: float = self.gap + found[1] / 2
            self.max_paths_per_outcome: int = _NO_CAP
            found = search()
            self.gap = gap_at(found[1])
        self.paths = found[0] // len(elabels)
        return found
