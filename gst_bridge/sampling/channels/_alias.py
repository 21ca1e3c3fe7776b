"""Walker's alias tables, which pick a weighted entry in constant time."""

import numpy as np
from numpy.typing import NDArray

from gst_bridge.base import compiled

_JUST_UNDER_ONE = 1 - 2.0**-53


def alias_tables(
    group: NDArray[np.int64], weight: NDArray[np.float64], *, num_groups: int
) -> tuple[NDArray[np.uint64], NDArray[np.uint64]]:
    """A table for each group of entries, which must be sorted by group and then by weight.

    The tables pick a run of entries of equal weight, within which the kernel picks uniformly.
    Repeated rounds and tiled noise have few distinct weights, so the tables stay in the cache.

    Returns:
        bounds: Group g has the rows from bounds[g] to bounds[g + 1].
        rows: (threshold, run, other run), each run as `length << 32 | first entry`. Pick a row
            uniformly, then its own run with probability threshold / 2^64, or else the other.
    """
    starts = np.flatnonzero((np.diff(group, prepend=-1) != 0) | (np.diff(weight, prepend=0) != 0))
    lengths = np.diff(starts, append=len(group))
    group, weight = group[starts], weight[starts] * lengths
    bounds = np.searchsorted(group, np.arange(num_groups + 1))
    shares = weight / np.bincount(group, weights=weight)[group] * np.diff(bounds)[group]
    aliases = np.arange(len(starts))
    _pair_up(shares, aliases, bounds)
    thresholds = (np.minimum(shares, _JUST_UNDER_ONE) * 2.0**64).astype(np.uint64)
    runs = (lengths << 32 | starts).astype(np.uint64)
    return bounds.astype(np.uint64), np.column_stack([thresholds, runs, runs[aliases]])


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
