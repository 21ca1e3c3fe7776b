"""How much an experiment's counts say about each entry of a gate set: its Fisher information.

This is the Hessian of the log-likelihood that pyGSTi's confidence regions invert, taken at the
expected counts. That form needs first derivatives alone, and is never indefinite. The
numbers of all the members, flattened end to end, are the "entries".
"""

import itertools
from collections.abc import Iterator, Mapping

import numpy as np

from gst_bridge.base import Array
from gst_bridge.display import progress
from gst_bridge.loading.gauge._members import Members

# A circuit: the index among the members of each gate or instrument, in order of time.
Steps = tuple[int, ...]

_CIRCUITS_AT_ONCE = 256


def spans(members: Members) -> list[slice]:
    """Where each member's entries stand in the vector of them all."""
    ends = itertools.accumulate((member.size for member in members), initial=0)
    return [slice(*pair) for pair in itertools.pairwise(ends)]


def fisher_information(members: Members, shots: Mapping[Steps, float]) -> Array:
    """(entries, entries): Σ shots · ∇p ∇pᵀ / p, over every circuit and outcome."""
    places = spans(members)
    total = np.zeros((places[-1].stop,) * 2)
    circuits = iter(progress(shots.items(), label="Error bars", unit="circuit"))
    while batch := list(itertools.islice(circuits, _CIRCUITS_AT_ONCE)):
        scores = np.vstack([s for circuit in batch for s in _scores(members, places, *circuit)])
        total += scores.T @ scores
    return total


def _scores(members: Members, places: list[slice], steps: Steps, shots: float) -> Iterator[Array]:
    """For each record of the instruments, (outcomes, entries): ∇p in units of p's shot noise."""
    for records in itertools.product(*(range(len(members[step])) for step in steps)):
        probabilities, gradients = _derivatives(members, places, steps, records)
        # A fit can predict zero or less, but no count resolves less than about half a shot.
        yield gradients * np.sqrt(shots / np.maximum(probabilities, 0.5 / shots))[:, None]


def _derivatives(
    members: Members, places: list[slice], steps: Steps, records: Steps
) -> tuple[Array, Array]:
    """The final outcomes' probabilities (outcomes,) and gradients (outcomes, entries).

    `records` has the outcome of each step, which is 0 for a gate. The gradient of one use of a gate
    is the outer product of the effects pulled back to just after it and the state just before it.
    """
    matrices = [members[step][record] for step, record in zip(steps, records, strict=True)]
    states, effects = [members[0].ravel()], [members[-1][:, 0]]
    for earlier, later in zip(matrices, reversed(matrices), strict=True):
        states.append(earlier @ states[-1])
        effects.append(effects[-1] @ later)
    before, after = np.array(states), np.array(effects[::-1])
    outcomes, dimension = after[0].shape
    gradients = np.zeros((outcomes, places[-1].stop))
    gradients[:, places[0]] = after[0]
    gradients[:, places[-1]] = (np.eye(outcomes)[:, :, None] * before[-1]).reshape(outcomes, -1)
    starts = np.array([places[step].start for step in steps]) + np.array(records) * dimension**2
    for start in set(starts.astype(int).tolist()):
        uses = np.flatnonzero(starts == start)
        block = after[uses + 1].reshape(len(uses), -1).T @ before[uses]
        gradients[:, start : start + dimension**2] = block.reshape(outcomes, -1)
    return after[0] @ before[0], gradients
