"""The error map of a gate whose total error is stated."""

import functools
from collections.abc import Callable, Sequence

import numpy as np

from gst_bridge.base import Array
from gst_bridge.model import Relaxation
from gst_bridge.pauli import ptm_of_unitary
from gst_bridge.readers.calibration._figures import StatedGate, fsim

_MOST_STEPS = 50


def error_of(
    gate: StatedGate, times: Sequence[Relaxation | None], seconds: float
) -> tuple[Array, float, float]:
    """The PTM with exactly the stated infidelity, and the shares of decay and angles that it keeps.

    It is the decay of each qubit's `times` over `seconds`, then the stated rotation, and then
    enough depolarisation to reach the total. If the first two pass the total, the decay is
    shortened; if the rotation alone does, its angles shrink too.
    """
    size = 4 ** len(times)
    trace = size * (1 - gate.infidelity)

    @functools.cache
    def decay(share: float) -> Array:
        ptms = [own.error_ptm(share * seconds) if own else np.eye(4) for own in times]
        return ptms[0] if len(ptms) == 1 else np.einsum("ac,bd->abcd", *ptms).reshape(16, 16)

    def rotation(share: float) -> Array:
        theta, phi = gate.angles
        return ptm_of_unitary(fsim(share * theta, share * phi)) if theta or phi else np.eye(size)

    turn, decay_share, angle_share = rotation(1), 1.0, 1.0
    if np.trace(turn) < trace:
        decay_share, angle_share = 0.0, _largest_share(lambda s: np.trace(rotation(s)) - trace)
        turn = rotation(angle_share)
    elif np.trace(turn @ decay(1)) < trace:
        decay_share = _largest_share(lambda share: np.trace(turn @ decay(share)) - trace)
    ptm = turn @ decay(decay_share)
    ptm[1:] *= (trace - 1) / (np.trace(ptm) - 1)
    return ptm, decay_share, angle_share


def _largest_share(room: Callable[[float], float]) -> float:
    """The zero, from below, of a smooth function that falls from room(0) ≥ 0 to room(1) < 0."""
    low, high, above, below = 0.0, 1.0, room(0), room(1)
    for _ in range(_MOST_STEPS):
        if above < 1e-13:
            break
        # A chord's zero is nearly exact. Halving the far end's weight keeps both ends moving.
        share = low + (high - low) * above / (above - below)
        if (left := room(share)) > -1e-14:
            low, above, below = share, left, below / 2
        else:
            high, below = share, left
    return low
