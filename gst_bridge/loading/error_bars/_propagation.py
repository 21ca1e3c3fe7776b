"""Error bars, from how each number varies over replicas: varied copies of a gate or of SPAM."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from gst_bridge.base import Array, Qubit
from gst_bridge.errors import BridgeError, Notice
from gst_bridge.model import (
    HIDDEN,
    POOR_FIT_SIGMA,
    GateNoise,
    NoiseModel,
    SpamErrorBar,
    StandardErrors,
    unresolved_notices,
)
from gst_bridge.pauli import METHODS, Generator, eigenvalues_of, pauli_labels, restrict

K = TypeVar("K")


class Spread(NamedTuple):
    """How replicas give standard errors.

    Attributes:
        of: From (replicas, numbers) deviations from the estimate to (numbers,) standard errors.
        refits: The number of bootstrap models, None for a confidence region, or HIDDEN.
    """

    of: Callable[[Array], Array]
    refits: int | None = None


def error_bar_notice(text: str, subject: str = "", size: float | None = None) -> Notice:
    """A notice about error bars, which goes when they are dropped or replaced."""
    return Notice(f"Error bars: {text}", kind="error-bars", subject=subject, size=size)


def with_error_bars(
    noise: NoiseModel,
    gates: Iterable[GateNoise],
    spam_replicas: Iterable[NoiseModel],
    spread: Spread,
    notices: list[Notice],
) -> NoiseModel:
    """The noise with new error bars, and with their notices in place of any old ones'.

    Args:
        noise: The estimate.
        gates: Its gates in order, with their new error bars.
        spam_replicas: Models whose preparation, readout and instruments are varied.
        spread: How the replicas' deviations give a standard error.
        notices: What was assumed in making the replicas.
    """
    errors = _spread_of(noise._raw_rates, [each._raw_rates for each in spam_replicas], spread)
    provenance = dict(noise.provenance)
    if spread.refits != HIDDEN:
        origin = f"{spread.refits} bootstrap models" if spread.refits else "confidence region"
        provenance["error_bars"] = origin
        if (provenance.get("misfit_sigma") or 0) > POOR_FIT_SIGMA:
            text = "they count shot noise alone, so with so poor a fit they are too small."
            notices = [*notices, error_bar_notice(text, subject="fit")]
    stale = noise._notices_of("error-bars", "unresolved")
    kept = [old for old in noise.notices if old not in stale]
    noise = dataclasses.replace(
        noise,
        gates={gate.label: gate for gate in gates},
        provenance=provenance,
        _spam_error_bars=tuple(
            SpamErrorBar(*key, noise._raw_rates[key], noise._used_rates[key], stderr, spread.refits)
            for key, stderr in errors.items()
        ),
    )
    return dataclasses.replace(noise, notices=(*kept, *unresolved_notices(noise), *notices))


def with_bars(gate: GateNoise, replicas: Sequence[GateNoise], spread: Spread) -> GateNoise:
    """The gate with error bars from `replicas`, which are varied copies on the same qubits."""
    marginals = {
        tuple(map(gate.qubits.index, kept)): _standard_errors(
            gate._marginal(kept), [replica._marginal(kept) for replica in replicas], spread
        )
        for kept in _cuts(gate)
    }
    return gate._with_error_bars(_standard_errors(gate, replicas, spread), marginals, spread.refits)


def with_hidden_bars(gate: GateNoise, changes: Array) -> GateNoise:
    """The gate with hidden bars on its twirl and rotations, to first order and with no replicas.

    `changes` is (axes, d, d): the error map's change of one standard error along each axis.
    """

    def errors_on(kept: tuple[Qubit, ...]) -> StandardErrors:
        own = np.array([restrict(change, gate.qubits, kept) for change in changes])
        labels = pauli_labels(len(kept))[1:]
        rates = np.array([eigenvalues_of(change.diagonal()) / len(change) for change in own])
        whole, *each = np.linalg.norm(rates, axis=0).tolist()
        rotations = {}
        for pauli in labels:
            unit = Generator.of_terms({("H", pauli): 1}, len(kept)).matrix()
            rotations[pauli] = float(np.linalg.norm(np.tensordot(own, unit)) / np.sum(unit**2))
        return StandardErrors(whole, {"twirl": dict(zip(labels, each, strict=True))}, rotations)

    marginals = {tuple(map(gate.qubits.index, kept)): errors_on(kept) for kept in _cuts(gate)}
    return gate._with_error_bars(errors_on(gate.qubits), marginals, HIDDEN)


def _cuts(gate: GateNoise) -> list[tuple[Qubit, ...]]:
    """The parts of the gate's error that a device may keep, which need bars of their own.

    Where runs overlap, a device cuts an idle down to each qubit, and a gate to its targets.
    """
    targets = tuple(qubit for qubit in gate.qubits if qubit in gate.targets)
    cuts = [(qubit,) for qubit in gate.targets] if gate._ideal is None else [targets]
    return [kept for kept in cuts if kept != gate.qubits]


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
