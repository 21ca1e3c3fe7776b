"""A noise model with its error generators multiplied by factors.

The model is scaled before words are composed and marginals taken, since both turn amplitudes,
which grow as the factor, into probabilities, which grow as its square.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gst_bridge.base import Array, nearest_hint
from gst_bridge.errors import BridgeError, Notice, _warn
from gst_bridge.model._diagnosis import diagnose
from gst_bridge.model._error_bars import NOTICE
from gst_bridge.model._gate import GateNoise
from gst_bridge.model._instrument import Instrument
from gst_bridge.model._relaxation import Relaxation, is_number
from gst_bridge.model._spam import Preparation, Readout
from gst_bridge.pauli import (
    Factor,
    Generator,
    embed,
    flip_ptm,
    logarithm,
    product,
    projectors,
    rotation_ptm,
)

if TYPE_CHECKING:
    from gst_bridge.model._noise_model import NoiseModel

PREPARATION, READOUT, RELAXATION, FALLBACK = "preparation", "readout", "relaxation", "fallback"


class Scale(NamedTuple):
    """The factor on the H terms, and that on all the rest."""

    amplitudes: float = 1.0
    rates: float = 1.0


# A gate, an instrument, or one of the four names above.
Part = GateNoise | Instrument | str
ScaleOf = Callable[[Part], Scale]


def scaled(noise: NoiseModel, factors: float | Mapping[str, float]) -> NoiseModel:
    """`NoiseModel.scaled`: the scaled model, with a record of the change."""
    by_key = dict(factors) if isinstance(factors, Mapping) else {}
    rest = 1.0 if isinstance(factors, Mapping) else factors
    for factor in (rest, *by_key.values()):
        if not (is_number(factor) and 0 <= factor < math.inf):
            raise BridgeError(f"A scale must be a finite number, 0 or more; it is {factor!r}.")
    known = {key: None for part in _parts(noise) for key in _keys(part, noise)}
    for key in by_key:
        if key not in known:
            raise BridgeError(f"The model has no {key!r} to scale. {nearest_hint(key, known)}")

    def scale_of(part: Part) -> Scale:
        factor = float(next((by_key[key] for key in _keys(part, noise) if key in by_key), rest))
        return Scale(factor, factor)

    if all(scale_of(part) == Scale() for part in _parts(noise)):
        return noise
    what = ", ".join(f"{key} by {float(x):g}" for key, x in by_key.items())
    change = f"scaled {what or f'every error by {float(rest):g}'}"
    return _recorded(noise, scaled_model(noise, scale_of), change)


def _models(noise: NoiseModel) -> list[NoiseModel]:
    return [noise, noise._device.default] if noise._device and noise._device.default else [noise]


def _parts(noise: NoiseModel) -> list[Part]:
    """Everything in the model that has an error."""
    parts: list[Part] = []
    for model in _models(noise):
        parts += [*model.gates.values(), *model._instruments]
        parts += [PREPARATION] * bool(model._preparations) + [READOUT] * bool(model._readouts)
    if device := noise._device:
        parts += [RELAXATION] * bool(device.relaxation)
        parts += [FALLBACK] * isinstance(device.fallback, float)
    return parts


def _keys(part: Part, noise: NoiseModel) -> list[str]:
    """The names of a part, the narrowest first, as the error budget writes them."""
    if isinstance(part, str):
        return [part]
    if isinstance(part, Instrument):
        return [part.label, part.label.partition(":")[0], READOUT]
    label = part.label if noise.gates.get(part.label) is part else f"{part.label} (default)"
    return [label, part._name, *["idling"] * (part._ideal is None)]


def _count_error_bars(noise: NoiseModel) -> int:
    return sum(
        len(model._spam_error_bars) + sum(bool(g._error_bars) for g in model.gates.values())
        for model in _models(noise)
    )


def _recorded(old: NoiseModel, new: NoiseModel, change: str) -> NoiseModel:
    """The new model with the change in its provenance, and the notices of its own numbers."""
    before, after = diagnose(old), diagnose(new)
    added = [notice for notice in after if notice not in before]
    if _count_error_bars(new) < _count_error_bars(old):
        text = f"{NOTICE}those of the changed errors are dropped ({change})."
        added.append(Notice(text, kind="error-bars"))
    _warn(added)
    kept = [notice for notice in old.notices if notice in after or notice not in before]
    changes = "; ".join(map(str, filter(None, (old.provenance.get("changes"), change))))
    return dataclasses.replace(
        new, notices=(*kept, *added), provenance={**old.provenance, "changes": changes}
    )


def scaled_model(noise: NoiseModel, scale_of: ScaleOf) -> NoiseModel:
    """The model with each part scaled, a device's times, fallback and default run included."""
    if device := noise._device:
        faster, fallback = scale_of(RELAXATION).rates, device.fallback
        if isinstance(fallback, float):
            # One rate serves one qubit, two qubits and a record, so it is simply multiplied.
            fallback *= scale_of(FALLBACK).rates
        device = dataclasses.replace(
            device,
            relaxation={q: _relaxation(times, faster) for q, times in device.relaxation.items()},
            fallback=fallback,
            default=device.default and scaled_model(device.default, scale_of),
        )
    return dataclasses.replace(
        noise,
        gates={label: _gate(gate, scale_of(gate)) for label, gate in noise.gates.items()},
        _preparations=tuple(_preparation(p, scale_of(PREPARATION)) for p in noise._preparations),
        _readouts=tuple(_readout(part, scale_of(READOUT)) for part in noise._readouts),
        _instruments=tuple(_instrument(part, scale_of(part)) for part in noise._instruments),
        _device=device,
    )


def _relaxation(times: Relaxation, faster: float) -> Relaxation:
    return Relaxation(*(t / faster if faster else math.inf for t in (times.t1, times.t2)))


def _power(matrix: Array, scale: Scale, name: str) -> Array:
    from scipy.linalg import expm

    try:
        generator = logarithm(matrix)
    except BridgeError:
        raise BridgeError(
            f"The error of {name} is too large to have a generator, so it cannot be scaled. "
            "Check the ideal gates and the gauge, or sweep at scale 1 with no budget."
        ) from None
    exponent = scale.rates * generator
    if scale.amplitudes != scale.rates:
        rotation = Generator(Generator.of_matrix(generator).h, np.zeros(matrix.shape, complex))
        exponent += (scale.amplitudes - scale.rates) * rotation.matrix()
    with np.errstate(all="ignore"):
        power = expm(exponent)
    if not np.abs(power).max() < 2:
        raise BridgeError(
            f"At scale {scale.rates:g} the error of {name} is far from any physical one, because "
            "its fitted generator has negative rates. Use smaller scales, or a CPTP estimate."
        )
    return power


def _flips(confusion: Array, scale: Scale, name: str) -> Array:
    return _power(confusion, Scale(scale.rates, scale.rates), name)


def _factors(factors: Iterable[Factor], scale: Scale, name: str) -> list[Factor]:
    return [Factor(factor.qubits, _power(factor.ptm, scale, name)) for factor in factors]


def _gate(gate: GateNoise, scale: Scale) -> GateNoise:
    if scale == Scale():
        return gate
    return dataclasses.replace(gate, _factors=tuple(_factors(gate._factors, scale, gate.label)))


def _rotation(part: Preparation | Readout, factor: float) -> Array:
    return rotation_ptm(factor * part.tilt(qubit) for qubit in part.qubits)


def _preparation(part: Preparation, scale: Scale) -> Preparation:
    """Flips and then a rotation, each scaled. Any other coherence is multiplied."""
    if scale == Scale():
        return part
    basis = projectors(len(part.qubits))
    upright = _rotation(part, 1).T @ part.state
    flips = basis @ upright
    strings = np.arange(len(flips))
    scaled = _flips(flips[strings[:, None] ^ strings], scale, "the preparation")[0]
    state = scaled @ basis + scale.amplitudes * (upright - flips @ basis)
    return Preparation(part.qubits, _rotation(part, scale.amplitudes) @ state)


def _readout(part: Readout, scale: Scale) -> Readout:
    """A rotation and then a confusion matrix, each scaled. Any other coherence is multiplied."""
    if scale == Scale():
        return part
    basis = projectors(len(part.qubits))
    upright = part.effects @ _rotation(part, 1).T
    confusion = upright @ basis.T
    effects = _flips(confusion, scale, "the readout") @ basis
    effects += scale.amplitudes * (upright - confusion @ basis)
    return Readout(part.qubits, effects @ _rotation(part, scale.amplitudes))


def _instrument(part: Instrument, scale: Scale) -> Instrument:
    """A measurement has no generator, so it is rebuilt from its scaled flips and rotations."""
    if scale == Scale():
        return part
    before, record, after = (
        _flips(np.array([[1 - p0, p1], [p0, 1 - p1]]), scale, part.label).clip(0, 1)
        for p0, p1 in part.upright().flips
    )
    first, last = (_power(ptm, scale, part.label) for ptm in part.rotations())
    first = flip_ptm(before[1, 0], before[0, 1]) @ first
    last = last @ flip_ptm(after[1, 0], after[0, 1])
    spectators = product(_factors(part.spectator_errors, scale, part.label), part.qubits)
    basis = projectors(1)
    own = (last @ basis.T @ np.diag(chances) @ basis @ first for chances in record)
    maps = [spectators @ embed(ptm, (part.qubit,), part.qubits) for ptm in own]
    return dataclasses.replace(part, maps=np.array(maps))
