"""A Schedule cut at its relaxation, and the draws of what that relaxation does in each shot."""

import itertools
from typing import NamedTuple

import numpy as np
import stim
from numpy.typing import NDArray

from gst_bridge.base import MAX_DAMPING_SITES
from gst_bridge.errors import BridgeError
from gst_bridge.exports import export
from gst_bridge.schedule import Damping, Noise, Repeat, Schedule, Step, each_step

# A site with this rate fires but for rounding.
_CERTAIN_RATE = 40.0
_SITE = np.dtype([("qubit", int), ("basis", np.int8), ("over_t1", float), ("over_t2", float)])


class _Stretch(NamedTuple):
    """A piece of the circuit, and then the relaxation that follows it."""

    circuit: stim.Circuit
    sites: NDArray[np.void]


class Jumps(NamedTuple):
    """What relaxation does in a batch of shots, sorted by shot and then by time."""

    shots: NDArray[np.int64]  # (jumps,)
    pieces: NDArray[np.int64]  # (jumps,) the piece of the circuit that it follows
    qubits: NDArray[np.int64]  # (jumps,)
    actions: NDArray[np.int64]  # (jumps,) 0 to 2 for the Paulis X, Y and Z; 3 to 5 to reset
    signs: NDArray[np.float64]  # (shots,) the sign of each shot's weight


class DampingSites:
    """Every place where one qubit relaxes, with the loops written out.

    Relaxation is a mixture of nothing, a reset and a phase flip. Where T2 > T1 the flip's share is
    negative: it is drawn by its size, and changes the sign of the shot's weight.

    Attributes:
        pieces: The twirled circuit without its relaxation, cut wherever some follows.
        count: The number of sites.
        log_weight: The logarithm of the size of every shot's weight.
        rate: About how many sites jump in one shot.
    """

    def __init__(self, schedule: Schedule) -> None:
        if (count := _count_sites(schedule.steps)) > MAX_DAMPING_SITES:
            raise BridgeError(
                f"With its loops written out, the circuit has {count:,} waits; the limit for "
                f"exact damping is {MAX_DAMPING_SITES:,}. Use fewer rounds."
            )
        stretches = _stretches(schedule.steps)
        self.pieces = [stretch.circuit for stretch in stretches]
        self._ends = np.cumsum([len(stretch.sites) for stretch in stretches], dtype=np.int64)
        self._sites = np.concatenate([np.empty(0, _SITE), *(s.sites for s in stretches)])
        self.count = len(self._sites)
        reset = -np.expm1(-self._sites["over_t1"])
        self._dephase = (-np.expm1(-self._sites["over_t2"]) - reset) / 2
        excess = 2 * np.maximum(-self._dephase, 0)
        self.log_weight = float(np.log1p(excess).sum())
        firing = reset + np.abs(self._dephase)
        self._reset_share = reset / np.where(firing > 0, firing, 1)
        with np.errstate(divide="ignore"):
            rates = -np.log1p(-np.minimum(firing / (1 + excess), 1))
        self._cumulative = np.cumsum(np.minimum(rates, _CERTAIN_RATE))
        self.rate = float(self._cumulative[-1]) if self.count else 0.0

    def draw(self, shots: int, rng: np.random.Generator) -> Jumps:
        """The jumps of this many shots."""
        # Poisson arrivals at the rate −ln(1 − p), with repeats dropped, fire with probability p.
        shot = np.repeat(np.arange(shots), rng.poisson(self.rate, shots))
        site = np.searchsorted(self._cumulative, (1 - rng.random(len(shot))) * self.rate)
        stride = max(self.count, 1)
        shot, site = np.divmod(np.unique(shot * stride + site), stride)
        resets = rng.random(len(site)) < self._reset_share[site]
        negatives = np.bincount(shot[~resets & (self._dephase[site] < 0)], minlength=shots)
        return Jumps(
            shot,
            np.searchsorted(self._ends, site, side="right"),
            self._sites["qubit"][site],
            self._sites["basis"][site] + 3 * resets,
            np.where(negatives % 2, -1.0, 1.0),
        )


def _damping_of(step: Step) -> Damping | None:
    return step.error.damping if isinstance(step, Noise) else None


def _count_sites(steps: tuple[Step, ...]) -> int:
    looped = sum(s.count * _count_sites(s.body) for s in steps if isinstance(s, Repeat))
    return looped + sum(len(s.groups) for s in steps if isinstance(s, Noise) and s.error.damping)


def _stretches(steps: tuple[Step, ...]) -> list[_Stretch]:
    """The steps cut at their relaxation. Only loops that hold some are written out."""
    stretches: list[_Stretch] = []
    plain: list[Step] = []

    def close(sites: list[tuple[int, int, float, float]]) -> None:
        if plain or sites:
            stretches.append(_Stretch(export(Schedule(tuple(plain)))[0], np.array(sites, _SITE)))
            plain.clear()

    for damps, group in itertools.groupby(steps, key=lambda step: _damping_of(step) is not None):
        if damps:
            close([site for step in group for site in _sites_of(step)])
            continue
        for step in group:
            if isinstance(step, Repeat) and any(map(_damping_of, each_step(step.body))):
                close([])
                stretches += _stretches(step.body) * step.count
            else:
                plain.append(step)
    close([])
    return stretches


def _sites_of(step: Step) -> list[tuple[int, int, float, float]]:
    assert isinstance(step, Noise) and step.error.damping is not None
    over_t1, over_t2, basis = step.error.damping
    return [(qubit, "XYZ".index(basis), over_t1, over_t2) for (qubit,) in step.groups]
