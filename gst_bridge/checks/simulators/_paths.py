"""The paths of one circuit: how many there are, their sums by pyGSTi, and bounds on the rest."""

import dataclasses
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from gst_bridge.base import Array
from gst_bridge.checks._process import Distribution
from gst_bridge.checks._settings import PRUNED, TAYLOR
from gst_bridge.checks.simulators._expansion import Expansion, OutOfReach
from gst_bridge.checks.simulators._term_model import TermModel
from gst_bridge.errors import BridgeError
from gst_bridge.pauli import Factor
from gst_bridge.readers import calling_pygsti

_ROUNDING = 1e-10


@dataclasses.dataclass(frozen=True)
class TermSum:
    """The path sum of one circuit.

    Attributes:
        probabilities: The sum for each outcome that could be afforded.
        paths: How many paths were summed for each outcome.
        gap: The most that the paths left out can add to a probability.
        bound: How far a probability can be from exact: `gap`, and rounding.
        estimate: How far it seems to be, by the way that the sum converges. This is no bound, and
            is given only where `bound` is above allowed_perr.
    """

    probabilities: Distribution
    paths: int
    gap: float
    bound: float
    estimate: float | None = None

    @property
    def values(self) -> Array:
        """(outcomes,) The sums, in the order of `probabilities`."""
        return np.array([*self.probabilities.values()])


# Ideal gates, the error that follows them, and its wires.
Step = tuple[list[Factor], Expansion, tuple[int, ...]]


class Paths:
    """The paths of one circuit. `states` has, for each outcome, the states of all wires in it."""

    def __init__(self, model: TermModel, steps: list[Step], states: dict[str, list[str]]) -> None:
        self._model, self._steps, self._states = model, steps, states
        self._share = len(next(iter(states.values())))
        self.errors = [error for _, error, _ in steps]

    def count(self, order: int) -> int:
        """How many paths to one outcome have at most this order."""
        counts = ([len(terms) for terms in error.orders] for error in self.errors)
        return round(_product_up_to(order, counts)) * self._share

    def gap_after(self, order: int) -> float:
        """A bound on what all higher orders add to a probability."""
        kept = _product_up_to(order, (error.norms for error in self.errors))
        # By Cauchy–Schwarz: the state has a Frobenius norm of 1, and the effect of √share.
        return max(0.0, self._total_norm - kept) * math.sqrt(self._share)

    def up_to(self, order: int) -> TermSum:
        """The sum of all paths of at most this order."""
        from pygsti.forwardsims import TermForwardSimulator

        sums = self._sums(TermForwardSimulator(mode=TAYLOR, max_order=order))
        return self.result(sums, self.count(order), self.gap_after(order))

    def pruned(self, most: int, desired: float, allowed: float) -> TermSum:
        """The sum of the heaviest paths, down to a `desired` gap or up to the `most` paths.

        Raises TooLoose, before summing, if the gap is above `allowed`.
        """
        from gst_bridge.checks.simulators._pruning import LimitedSimulator

        unit = math.prod(error.leading_weight for error in self.errors)
        simulator = LimitedSimulator(
            mode=PRUNED,
            desired_perr=desired / unit,
            allowed_perr=allowed / unit,
            max_paths_per_outcome=most // self._share,
        )
        sums = self._sums(simulator)
        return self.result(sums, simulator.paths * self._share, simulator.gap * unit)

    def result(self, sums: Distribution, paths: int, gap: float) -> TermSum:
        """These sums, with a bound that adds rounding to the gap."""
        dropped = sum(error.dropped / error.total_norm for error in self.errors)
        rounding = _ROUNDING + dropped * self._total_norm * self._share
        return TermSum(sums, paths, gap, gap + float(rounding))

    @property
    def _total_norm(self) -> float:
        return math.prod(error.total_norm for error in self.errors)

    def _sums(self, simulator: Any) -> Distribution:
        """The simulator's sum for each outcome."""
        from pygsti.circuits import Circuit

        model, wanted = self._model, [state for own in self._states.values() for state in own]
        try:
            with calling_pygsti("sum the paths"):
                labels = [model.step(*step) for step in self._steps]
                circuit = Circuit(["rho0", *labels, model.measurement(wanted)])
                model.model.sim = simulator
                values = simulator.bulk_probs([circuit])[circuit]
        except BridgeError as error:
            if isinstance(error.__cause__, OutOfReach):
                raise error.__cause__ from None
            raise OutOfReach(str(error).rstrip(".")) from error
        return {
            outcome: sum(float(np.real(values[state])) for state in own)
            for outcome, own in self._states.items()
        }


def _product_up_to(order: int, series: Iterable[Sequence[float] | Array]) -> float:
    """The sum of the terms of at most this order, in the product of these series."""
    product = np.ones(1)
    for factor in series:
        product = np.convolve(product, factor)[: order + 1]
    return float(product.sum())
