"""The one form that arrays, circuits and detector error models are all brought to."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from gst_bridge.base import MAX_SHOT_BITS, MAX_UNROLLED_TARGETS
from gst_bridge.errors import BridgeError

# An outcome of a channel takes far more memory to compile than a target takes to hold.
TARGETS_PER_OUTCOME = 10


class Tables(NamedTuple):
    """n channels of k bits each."""

    probs: NDArray[np.float64]  # (n, 2^k)
    bits: NDArray[np.int64]  # (n, k)


class Chain(NamedTuple):
    """One channel that sets at most one of its k bits."""

    probs: NDArray[np.float64]  # (k + 1,): no bit, then each bit
    bits: NDArray[np.int64]  # (k,)


@dataclass(frozen=True)
class ErrorSources:
    """Independent channels over numbered error bits. Row b of `flips` is what bit b flips."""

    tables: list[Tables]
    chains: list[Chain]
    flips: csr_array
    num_observables: int = 0

    @property
    def num_outputs(self) -> int:
        return int(self.flips.shape[1])


def check_unrolled_size(size: int, *, name: str) -> None:
    """Refuse a circuit or model too large to unroll. A target has the size 1."""
    if size > MAX_UNROLLED_TARGETS:
        raise BridgeError(
            f"The {name} is too large to sample here: with its loops unrolled its size is "
            f"{size:,} (1 for a target, {TARGETS_PER_OUTCOME} for a possible error), and the limit "
            f"is {MAX_UNROLLED_TARGETS:,}. Use fewer repetitions, or stim's own sampler."
        )


def check_num_outputs(num_outputs: int) -> None:
    """Refuse a shot too wide for the kernel."""
    if num_outputs > MAX_SHOT_BITS:
        raise BridgeError(
            f"A shot would have {num_outputs:,} bits, and the limit is {MAX_SHOT_BITS:,}. "
            "Use fewer detectors and observables, or number them without gaps."
        )
