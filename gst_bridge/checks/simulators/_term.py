"""Outcome probabilities from pyGSTi's term simulator, each with a rigorous bound."""

import dataclasses
import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gst_bridge.base import Array
from gst_bridge.checks._process import Distribution, Process, all_outcomes
from gst_bridge.checks._settings import PRUNED, Settings
from gst_bridge.checks.simulators._lindblad import WIDEST_REBUILT, Lindbladian, OutOfReach
from gst_bridge.checks.simulators._term_model import WIDEST_STATE_VECTOR, TermModel
from gst_bridge.errors import BridgeError
from gst_bridge.readers import calling_pygsti

# pyGSTi holds 4^n in a 64-bit integer.
_MOST_WIRES = 30
_MOST_UNREAD_WIRES = 6
_MOST_OUTCOMES, _MOST_STABILIZER_OUTCOMES = 16, 4
# Past this, the paths together weigh 20 times the answer.
_DIVERGENT_MAGNITUDE = 3.0
_ROUNDING = 1e-10


@dataclasses.dataclass(frozen=True)
class TermSum:
    """The path sum of one circuit.

    Attributes:
        probabilities: The sum for each outcome that could be afforded.
        paths: How many paths were summed for each outcome.
        gap: The total magnitude of the paths left out.
        bound: How far a probability can be from exact: `gap`, and what rebuilding the errors
            changed.
    """

    probabilities: Distribution
    paths: int
    gap: float
    bound: float


class TermSimulator:
    """Sums the paths of processes, and keeps pyGSTi's operators from one circuit to the next."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        smallest = settings.desired_gap / (10 * settings.most_paths(1))
        self._model = functools.cache(functools.partial(TermModel, smallest_term=smallest))
        self._rebuilt: dict[bytes, Lindbladian] = {}

    def run(self, process: Process, likeliest: Sequence[str]) -> TermSum:
        """The sum for as many of the outcomes `likeliest` as it can afford. Raises OutOfReach."""
        unread = [wire for wire in range(process.num_wires) if wire not in process.records]
        if process.num_wires > _MOST_WIRES or len(unread) > _MOST_UNREAD_WIRES:
            raise OutOfReach("the circuit has too many qubits or resets")
        if process.widest_error > WIDEST_REBUILT:
            raise OutOfReach(f"an error spans more than {WIDEST_REBUILT} qubits")
        width = process.num_wires / WIDEST_STATE_VECTOR
        affordable = _MOST_OUTCOMES if width <= 1 else _MOST_STABILIZER_OUTCOMES
        outcomes = sorted(likeliest[: max(1, affordable >> len(unread))])
        states = {outcome: _wire_states(outcome, process.records, unread) for outcome in outcomes}
        errors = [self._lindbladian(factor.ptm) for factor, is_error in process.maps() if is_error]
        magnitude = sum(float(error.magnitudes.sum()) for error in errors)
        if magnitude > _DIVERGENT_MAGNITUDE:
            raise OutOfReach("the path sum diverges at this depth")
        # A map differs from its rebuilt self by `change`, and no other has a norm above e^Σ|c|.
        change = math.exp(magnitude) * math.expm1(sum(error.change for error in errors))
        share = 2 ** len(unread)
        allowed = (self._settings.allowed_perr - change - _ROUNDING) / share
        if allowed <= 0:
            raise OutOfReach("rebuilding the errors changes them by more than allowed_perr")

        wanted = [state for group in states.values() for state in group]
        most = self._settings.most_paths(len(outcomes) * max(1.0, width**2)) // share
        simulator = self._simulator(errors, magnitude, max(1, most), share, allowed)
        values = self._evaluate(simulator, process, wanted)
        sums = {outcome: sum(values[s] for s in group) for outcome, group in states.items()}
        gap = simulator.gap * share
        return TermSum(sums, simulator.paths * share, gap, gap + change + _ROUNDING)

    def _lindbladian(self, ptm: Array) -> Lindbladian:
        key = ptm.tobytes()
        if key not in self._rebuilt:
            self._rebuilt[key] = Lindbladian.of_error(ptm)
        return self._rebuilt[key]

    def _simulator(
        self, errors: list[Lindbladian], magnitude: float, most: int, share: int, allowed: float
    ) -> Any:
        """pyGSTi's simulator, set up for one circuit. Raises OutOfReach if it cannot keep the
        limits.

        Args:
            errors: The circuit's errors.
            magnitude: The sum of the sizes of all their terms.
            most: The cap on the paths to one state of all wires.
            share: How many such states add up to one outcome.
            allowed: The largest gap for one state.
        """
        from gst_bridge.checks.simulators._pruning import LimitedSimulator

        settings = self._settings
        simulator = LimitedSimulator(
            mode=settings.mode,
            max_order=settings.order,
            desired_perr=min(settings.desired_gap / share, allowed),
            allowed_perr=allowed,
            max_paths_per_outcome=most,
        )
        counts = [len(error.magnitudes) for error in errors]
        # Pruning always keeps the first order.
        paths = 1 + sum(counts)
        if settings.mode != PRUNED:
            if settings.order == 2:
                paths += (sum(counts) ** 2 + sum(count**2 for count in counts)) // 2
            kept = sum(magnitude**k / math.factorial(k) for k in range(settings.order + 1))
            simulator.gap, simulator.paths = max(0.0, math.exp(magnitude) - kept), paths
            if simulator.gap > allowed:
                raise OutOfReach("the paths left out weigh more than allowed_perr")
        if paths > most:
            raise OutOfReach("it needs more than max_paths_per_outcome paths")
        return simulator

    def _evaluate(self, simulator: Any, process: Process, states: list[str]) -> Distribution:
        """The path sum for each of these states of all wires."""
        from pygsti.circuits import Circuit

        try:
            with calling_pygsti("sum the paths"):
                model = self._model(process.num_wires)
                labels = ["rho0", *self._labels(model, process), model.measurement(states)]
                model.model.sim = simulator
                circuit = Circuit(labels)
                values = simulator.bulk_probs([circuit])[circuit]
        except BridgeError as error:
            if isinstance(error.__cause__, OutOfReach):
                raise error.__cause__ from None
            raise OutOfReach(str(error).rstrip(".")) from error
        return {state: float(np.real(values[state])) for state in states}

    def _labels(self, model: TermModel, process: Process) -> Iterator[str]:
        """The process as labels of the model's operators. Errors with no terms are left out."""
        for factor, is_error in process.maps():
            if not is_error:
                yield model.gate(factor)
            elif len((error := self._lindbladian(factor.ptm)).magnitudes):
                yield model.error(error, factor.qubits)


def _wire_states(outcome: str, records: Sequence[int], unread: Sequence[int]) -> list[str]:
    """The states of all wires that give this outcome."""
    order = np.argsort([*records, *unread])
    endings = all_outcomes(len(unread)) if unread else [""]
    return ["".join((outcome + ending)[position] for position in order) for ending in endings]
