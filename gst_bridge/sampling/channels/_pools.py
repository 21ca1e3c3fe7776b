"""Sorting channels into the cheapest of three exact ways to sample them.

- Free: a channel that equals independent Poisson events (see `poisson_rates`). Events with one
  signature add their rates, across all channels, and need no bookkeeping when they fire.
- Exclusive: any other channel that fires with a probability p of at most 1/2. It gets events at
  the rate -ln(1 - p), and only its first in a shot counts.
- Dense: a channel that usually fires. One of its outcomes is drawn in every shot.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gst_bridge.sampling.channels._outcomes import Outcomes

_MAX_EXCLUSIVE_ERROR = 0.5
_CANCELLATION_ROUNDS = 8


class Pool(NamedTuple):
    """Parallel arrays of entries, sorted by channel. Channels are numbered from 0 in each pool."""

    channel: NDArray[np.int64]
    signature: NDArray[np.int64]
    weight: NDArray[np.float64]  # events in a shot, on average


def split_into_pools(outcomes: Outcomes) -> tuple[Pool, Pool, Pool]:
    """The free, exclusive and dense pools."""
    channel, prob, rate, signature = outcomes
    visible = signature != 0
    free = _free_outcomes(outcomes)
    firing = np.bincount(channel, weights=prob * visible)[channel]
    possible = ~free & (prob > 0)
    dense = possible & (firing > _MAX_EXCLUSIVE_ERROR)
    exclusive = possible & ~dense & visible
    p = firing[exclusive]
    exclusive_rates = prob[exclusive] * (-np.log1p(-p) / p)
    return (
        _free_pool(signature[free & visible], rate[free & visible]),
        _merged(channel[exclusive], signature[exclusive], exclusive_rates),
        _merged(channel[dense], signature[dense], prob[dense]),
    )


def _free_outcomes(outcomes: Outcomes) -> NDArray[np.bool_]:
    """Which outcomes belong to free channels.

    Only the total rate of a signature matters, so a negative rate is harmless where other
    channels outweigh it. Taking a channel out can leave another uncovered, hence the rounds.
    """
    channel, _, rate, signature = outcomes
    negative = (rate < 0) & (signature != 0)
    free = ~np.isnan(rate)
    for _ in range(_CANCELLATION_ROUNDS):
        totals = np.bincount(signature, weights=np.where(free, rate, 0))
        uncovered = free & negative & (totals[signature] < 0)
        if not uncovered.any():
            return free
        free &= ~np.isin(channel, channel[uncovered])
    return free & ~np.isin(channel, channel[negative])


def _free_pool(signature: NDArray[np.int64], rate: NDArray[np.float64]) -> Pool:
    """One entry for each signature, with the total rate of its outcomes."""
    totals = np.bincount(signature, weights=rate).astype(np.float64)
    kept = np.flatnonzero(totals > 0)
    return Pool(np.zeros_like(kept), kept, totals[kept])


def _merged(
    channel: NDArray[np.int64], signature: NDArray[np.int64], weight: NDArray[np.float64]
) -> Pool:
    """One entry for the outcomes of a channel that flip the same outputs."""
    stride = signature.max(initial=0) + 1
    keys, entry = np.unique(channel * stride + signature, return_inverse=True)
    _, renumbered = np.unique(keys // stride, return_inverse=True)
    return Pool(renumbered, keys % stride, np.bincount(entry, weights=weight).astype(np.float64))
