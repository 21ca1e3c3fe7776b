"""Error bars, from how each number varies over replicas: varied copies of a gate or of SPAM."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from gst_bridge.base import Array
from gst_bridge.errors import BridgeError, Notice
from gst_bridge.model import POOR_FIT_SIGMA, GateNoise, NoiseModel, SpamErrorBar, StandardErrors
from gst_bridge.pauli import METHODS

K = TypeVar("K")


class Spread(NamedTuple):
    """How replicas give standard errors.

    Attributes:
        of: From (replicas, numbers) deviations from the estimate to (numbers,) standard errors.
        refits: The number of bootstrap models, or None for a confidence region.
    """

    of: Callable[[Array], Array]
    refits: int | None = None


def error_bar_notice(text: str, subject: str = "", size: float | None = None) -> Notice:
    """A notice about error bars, which goes when they are dropped or replaced."""
    return Notice(f"Error bars: {text}", kind="error-bars", subject=subject, size=size)


def with_error_bars(
    noise: NoiseModel,
    gate_replicas: Iterable[Sequence[GateNoise]],
    spam_replicas: Iterable[NoiseModel],
    spread: Spread,
    notices: list[Notice],
) -> NoiseModel:
    """The noise with new error bars, and with their notices in place of any old ones'.

    Args:
        noise: The estimate.
        gate_replicas: For each of its gates in order, varied copies on the same qubits.
        spam_replicas: Models whose preparation, readout and instruments are varied.
        spread: How the replicas' deviations give a standard error.
        notices: What was assumed in making the replicas.
    """
    gates = zip(noise.gates.items(), gate_replicas, strict=True)
    errors = _spread_of(noise._raw_rates, [each._raw_rates for each in spam_replicas], spread)
    if (noise.provenance.get("misfit_sigma") or 0) > POOR_FIT_SIGMA:
        text = "they count shot noise alone, so with so poor a fit they are too small."
        notices = [*notices, error_bar_notice(text, subject="fit")]
    stale = noise._notices_of("error-bars")
    origin = f"{spread.refits} bootstrap models" if spread.refits else "confidence region"
    return dataclasses.replace(
        noise,
        gates={label: _with_bars(gate, replicas, spread) for (label, gate), replicas in gates},
        notices=(*(old for old in noise.notices if old not in stale), *notices),
        provenance={**noise.provenance, "error_bars": origin},
        _spam_error_bars=tuple(
            SpamErrorBar(*key, noise._raw_rates[key], noise._used_rates[key], stderr, spread.refits)
            for key, stderr in errors.items()
        ),
    )


def _with_bars(gate: GateNoise, replicas: Sequence[GateNoise], spread: Spread) -> GateNoise:
    """The gate with error bars on its whole error, and on each part that a device may keep.

    Where runs overlap, a device cuts an idle down to each qubit, and a gate to its targets.
    """
    targets = tuple(qubit for qubit in gate.qubits if qubit in gate.targets)
    cuts = [(qubit,) for qubit in gate.targets] if gate._ideal is None else [targets]
    marginals = {
        tuple(map(gate.qubits.index, kept)): _standard_errors(
            gate._marginal(kept), [replica._marginal(kept) for replica in replicas], spread
        )
        for kept in cuts
        if kept != gate.qubits
    }
    return gate._with_error_bars(_standard_errors(gate, replicas, spread), marginals, spread.refits)


def _standard_errors(
    gate: GateNoise, replicas: Sequence[GateNoise], spread: Spread
) -> StandardErrors:
    """Those of the gate's infidelity, its Pauli probabilities and its H coefficients."""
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
    """The standard error of each of the estimate's numbers. One that a replica lacks is 0."""
    deviations = [[each.get(key, 0.0) - estimate[key] for key in estimate] for each in replicas]
    return dict(zip(estimate, spread.of(np.array(deviations)).tolist(), strict=True))
