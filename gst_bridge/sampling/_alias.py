"""Walker's alias tables, which pick a weighted entry in constant time."""

import numpy as np
from numpy.typing import NDArray

from gst_bridge.sampling._jit import compiled

_JUST_UNDER_ONE = 1 - 2.0**-53


def alias_tables(weights: NDArray[np.float64], bounds: NDArray[np.int64]) -> NDArray[np.uint64]:
    """Rows (threshold, alias), a table for each group of positive weights between two bounds.

    Pick a row of the group uniformly. Keep it with probability threshold / 2^64, and otherwise
    take its alias.
    """
    sizes = np.diff(bounds)
    group = np.repeat(np.arange(len(sizes)), sizes)
    shares = weights / np.bincount(group, weights=weights)[group] * sizes[group]
    aliases = np.arange(len(weights))
    _pair_up(shares, aliases, bounds)
    thresholds = np.minimum(shares, _JUST_UNDER_ONE) * 2.0**64
    return np.column_stack([thresholds.astype(np.uint64), aliases.astype(np.uint64)])


@compiled
def _pair_up(
    shares: NDArray[np.float64], aliases: NDArray[np.int64], bounds: NDArray[np.int64]
) -> None:
    """Top each share below 1 up from a larger one. What rounding leaves over is its own alias."""
    for group in range(len(bounds) - 1):
        donor, end = bounds[group], bounds[group + 1]
        for entry in range(bounds[group], end):
            short = entry
            # A donor that falls below 1 is topped up now, unless the scan has yet to reach it.
            while short <= entry and shares[short] < 1:
                while donor < end and shares[donor] < 1:
                    donor += 1
                if donor == end:
                    break
                aliases[short] = donor
                shares[donor] -= 1 - shares[short]
                short = donor
