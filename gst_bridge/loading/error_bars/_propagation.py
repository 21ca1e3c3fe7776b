"""Error bars, from how the numbers vary over replicas of a gate or of a model's SPAM."""

import contextlib
import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from gst_bridge.base import Array, Qubit
from gst_bridge.errors import BridgeError
from gst_bridge.model import (
    GateErrorBars,
    GateNoise,
    NoiseModel,
    SpamErrorBar,
    StandardErrors,
    all_rates,
    fingerprint,
    used_rates,
)
from gst_bridge.pauli import METHODS

K = TypeVar("K")


class Spread(NamedTuple):
    """`of` takes the replicas' deviations, a row each, to each column's standard error."""

    of: Callable[[Array], Array]
    refits: int | None = None


def with_gate_error_bars(
    gate: GateNoise, replicas: Sequence[GateNoise], spread: Spread
) -> GateNoise:
    """The replicas must be on the gate's own qubits."""
    marginals = {
        tuple(map(gate.qubits.index, kept)): _standard_errors(
            gate._marginal(kept), [replica._marginal(kept) for replica in replicas], spread
        )
        for kept in _cuts(gate)
    }
    whole = _standard_errors(gate, replicas, spread)
    bars = GateErrorBars(fingerprint(gate.qubits, gate._factors), whole, marginals, spread.refits)
    return dataclasses.replace(gate, _error_bars=bars)


def spam_error_bars(
    noise: NoiseModel, replicas: Sequence[NoiseModel], spread: Spread
) -> tuple[SpamErrorBar, ...]:
    rates = all_rates(noise)
    errors = _spread_of(rates, [all_rates(replica) for replica in replicas], spread)
    used = used_rates(noise)
    return tuple(
        SpamErrorBar(*key, rates[key], used[key], stderr, spread.refits)
        for key, stderr in errors.items()
    )


def _cuts(gate: GateNoise) -> list[tuple[Qubit, ...]]:
    """The parts of the gate that a device of overlapping runs keeps."""
    cuts: list[tuple[Qubit, ...]]
    if gate._ideal is None:
        cuts = [(qubit,) for qubit in gate.targets]
    else:
        cuts = [tuple(qubit for qubit in gate.qubits if qubit in gate.targets)]
    return [kept for kept in cuts if kept != gate.qubits]


def _standard_errors(
    gate: GateNoise, replicas: Sequence[GateNoise], spread: Spread
) -> StandardErrors:
    probabilities = {}
    # Every method's, since a saved model can be loaded with another.
    for method in METHODS:
        with contextlib.suppress(BridgeError):  # An error with no generator has only a twirl.
            rates = [each._with_method(method)._raw_pauli_rates for each in (gate, *replicas)]
            probabilities[method] = _spread_of(rates[0], rates[1:], spread)
    deviations = np.array([[replica.infidelity - gate.infidelity] for replica in replicas])
    rotations = {}
    if all(each._generators for each in (gate, *replicas)):
        rotations = _spread_of(gate._rotations, [each._rotations for each in replicas], spread)
    return StandardErrors(float(spread.of(deviations)[0]), probabilities, rotations)


def _spread_of(
    estimate: Mapping[K, float], replicas: Sequence[Mapping[K, float]], spread: Spread
) -> dict[K, float]:
    deviations = [[each.get(key, 0.0) - estimate[key] for key in estimate] for each in replicas]
    return dict(zip(estimate, spread.of(np.array(deviations)).tolist(), strict=True))
