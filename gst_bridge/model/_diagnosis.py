"""Notices that follow from a model's numbers alone: repairs, failed fits and odd SPAM."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from gst_bridge.base import some_of
from gst_bridge.model._gate import GateNoise
from gst_bridge.pauli import (
    NOTABLE_REPAIR,
    marginals,
    merged,
    nearest_distribution,
    nearest_stim_gate,
    product,
    raw_probabilities,
    twirls_separately,
)

if TYPE_CHECKING:
    from gst_bridge.model._noise_model import NoiseModel

POOR_FIT_SIGMA = 5.0
FAR_FROM_IDEAL = 0.1
_FAILED_FIT_MARGIN = 0.05
_NOTABLE_ASYMMETRY = 1e-6
_NOTABLE_TRACE_CHANGE = 1e-7
_REPAIR_NOTICE = "Negative probabilities were repaired"


def diagnose(noise: NoiseModel) -> list[str]:
    """The notices, gravest first."""
    return [
        *_failed_fit(noise),
        *_swapped_outcomes(noise),
        *_poor_fit(noise),
        *(notice for gate in noise.gates.values() for notice in _far_from_ideal(gate)),
        *_not_trace_preserving(noise),
        *repair_notices(noise),
        *_spam_repairs(noise),
        *_asymmetry(noise),
        *_wide_coherent_errors(noise),
        *_instrument_losses(noise),
    ]


def is_repair_notice(notice: str) -> bool:
    return notice.startswith(_REPAIR_NOTICE)


def repair_notices(noise: NoiseModel) -> Iterator[str]:
    moved = {label: _moved_by_repair(gate) for label, gate in noise.gates.items()}
    repaired = sorted((x for x in moved if moved[x] > NOTABLE_REPAIR), key=lambda x: -moved[x])
    if not repaired:
        return
    notice = (
        f"{_REPAIR_NOTICE} with the nearest distribution of the same total error. "
        f"Probability moved: {some_of([f'{label} {moved[label]:.2g}' for label in repaired])}."
    )
    if clean := [label for label in repaired if noise.gates[label].infidelity < 0]:
        notice += f" A negative infidelity leaves no error at all on {some_of(clean)}."
    yield notice


def _moved_by_repair(gate: GateNoise) -> float:
    if gate._is_one_piece:
        return nearest_distribution(gate._raw_vector)[1]
    parts = merged(gate._factors_by_method())
    return sum(nearest_distribution(raw_probabilities(part.ptm))[1] for part in parts)


def _failed_fit(noise: NoiseModel) -> Iterator[str]:
    failed = [
        f"{label} ({gate.infidelity:.3g})"
        for label, gate in noise.gates.items()
        if not -_FAILED_FIT_MARGIN <= gate.infidelity <= 1 + _FAILED_FIT_MARGIN
    ]
    if failed:
        yield (
            f"The fit has failed: the infidelity is far outside 0 to 1 for {some_of(failed)}. "
            "Do not use these numbers; choose another estimate, or fit again."
        )


def _swapped_outcomes(noise: NoiseModel) -> Iterator[str]:
    for instrument in noise._instruments:
        if (wrong := instrument.raw_errors[:, 2:].sum() / 2) > 0.5:
            yield (
                f"The outcomes of {instrument.label} look swapped: its record is wrong with "
                f"probability {wrong:.2f}. Check their order; the numbers are used as they are."
            )
    for kind, parts in (("preparation", noise._preparation_of), ("readout", noise._readout_of)):
        flips = {qubit: part.marginal([qubit]).raw_flips[1] for qubit, part in parts.items()}
        if swapped := [f"{qubit} ({p:.2f})" for qubit, p in flips.items() if p > 0.5]:
            yield (
                f"The outcomes look swapped: the {kind} is wrong more often than right on qubit "
                f"{some_of(swapped)}. Check the order of the dataset's columns and fit again; "
                "the numbers are used as they are."
            )


def _poor_fit(noise: NoiseModel) -> Iterator[str]:
    sigma = noise.provenance.get("misfit_sigma")
    if isinstance(sigma, float) and sigma > POOR_FIT_SIGMA:
        yield (
            f"Poor fit: the model misses its data by {sigma:.0f}σ. The device does something that "
            "no fixed gate set describes, such as drift or leakage, and this noise leaves it out."
        )


def _far_from_ideal(gate: GateNoise) -> Iterator[str]:
    if len(gate.targets) > 3 or not FAR_FROM_IDEAL < gate.infidelity <= 1 + _FAILED_FIT_MARGIN:
        return
    ideal = [] if gate._ideal is None else [gate._ideal]
    actual = product([*ideal, *marginals(gate._factors, gate.targets)], gate.targets)
    name, infidelity = nearest_stim_gate(actual)
    notice = f"Gate {gate.label} is far from its ideal (infidelity {gate.infidelity:.3g})."
    error = product(marginals(gate._factors, gate.targets), gate.targets)
    if infidelity < 1 - np.diag(error).mean() - 1e-9:
        where = f", counting its qubits {gate.targets} from 0" if len(gate.targets) > 1 else ""
        notice += f" It is nearer stim's {name}{where} (infidelity {infidelity:.3g})."
    yield notice + " Check the gauge, or give the right ideal with target= (--target)."


def _not_trace_preserving(noise: NoiseModel) -> Iterator[str]:
    leaky = []
    for label, gate in noise.gates.items():
        rows = [np.abs(f.ptm[0] - np.eye(1, len(f.ptm))[0]).max() for f in gate._factors]
        if max(rows, default=0) > _NOTABLE_TRACE_CHANGE:
            leaky.append(f"{label} (by {max(rows):.2g})")
    if leaky:
        yield f"Not trace-preserving, which no Pauli channel can show: {some_of(leaky)}."


def _spam_repairs(noise: NoiseModel) -> Iterator[str]:
    for kind, parts in (("preparation", noise._preparations), ("readout", noise._readouts)):
        moved = max((nearest_distribution(part.raw_flips)[1] for part in parts), default=0)
        if moved > _NOTABLE_TRACE_CHANGE:
            yield (
                f"The {kind} has negative or unnormalised probabilities; "
                f"repairing them moves up to {moved:.2g}."
            )


def _asymmetry(noise: NoiseModel) -> Iterator[str]:
    skewed = []
    for qubit, readout in noise._readout_of.items():
        confusion = readout.marginal([qubit]).raw_confusion
        if abs(confusion[1, 0] - confusion[0, 1]) > _NOTABLE_ASYMMETRY:
            skewed.append(f"{qubit} ({confusion[1, 0]:.3g} and {confusion[0, 1]:.3g})")
    if skewed:
        yield (
            "Readout is asymmetric, and twirled noise has the mean of P(1|0) and P(0|1): "
            f"qubit {some_of(skewed)}."
        )


def _wide_coherent_errors(noise: NoiseModel) -> Iterator[str]:
    wide = [x for x, gate in noise.gates.items() if not twirls_separately(merged(gate._factors))]
    if wide:
        yield (
            f"The errors of {some_of(wide)} are too wide for one matrix, so circuits twirl their "
            "overlapping pieces one by one. That leaves out interference between the pieces."
        )


def _instrument_losses(noise: NoiseModel) -> Iterator[str]:
    for instrument in noise._instruments:
        losses = [f"{what} ({size:.2g})" for what, size in instrument.losses.items() if size > 1e-9]
        if instrument.spectator_errors:
            losses.append("any link between the flips and the errors of other qubits")
        if losses:
            yield (
                f"In stim, {instrument.label} is a flip before, a wrong record and a flip after. "
                f"That leaves out {', '.join(losses)}."
            )
