"""A noise model with its error generators multiplied by factors.

The model is scaled before words are composed and marginals taken, since both turn amplitudes,
which grow as the factor, into probabilities, which grow as its square.
"""

import dataclasses
import functools
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from gst_bridge.base import Array
from gst_bridge.circuits import Options
from gst_bridge.errors import BridgeError
from gst_bridge.model import (
    RELAX,
    GateNoise,
    Instrument,
    InstrumentFlips,
    NoiseModel,
    Preparation,
    Readout,
    Relaxation,
)
from gst_bridge.pauli import Factor, Generator, logarithm, projectors, rotation_ptm

PREPARATION, READOUT, RELAXATION, FALLBACK = "preparation", "readout", "relaxation", "fallback"


class Scale(NamedTuple):
    """The factor on the H terms, and that on all the rest."""

    amplitudes: float = 1.0
    rates: float = 1.0


# A gate, an instrument, or one of the four names above.
Part = GateNoise | Instrument | str
ScaleOf = Callable[[Part], Scale]


def everywhere(factor: float) -> ScaleOf:
    return lambda _: Scale(factor, factor)


def scaled_model(noise: NoiseModel, scale_of: ScaleOf) -> NoiseModel:
    """A device's own relaxation and fallback are options, and are left to `scaled_options`."""
    device = noise._device
    if device and device.default:
        device = dataclasses.replace(device, default=scaled_model(device.default, scale_of))
    return dataclasses.replace(
        noise,
        gates={label: _gate(gate, scale_of(gate)) for label, gate in noise.gates.items()},
        _preparations=tuple(_preparation(p, scale_of(PREPARATION)) for p in noise._preparations),
        _readouts=tuple(_readout(part, scale_of(READOUT)) for part in noise._readouts),
        _instruments=tuple(_instrument(part, scale_of(part)) for part in noise._instruments),
        _device=device,
    )


def scaled_options(options: Options, scale_of: ScaleOf) -> Options:
    """From options that already hold a device's defaults."""
    relaxation, faster = options.relaxation, scale_of(RELAXATION).rates
    if isinstance(relaxation, Mapping):
        relaxation = {q: Relaxation(r.t1 / faster, r.t2 / faster) for q, r in relaxation.items()}
    elif relaxation is not None:
        relaxation = Relaxation(relaxation.t1 / faster, relaxation.t2 / faster)
    fallback = options.fallback
    if fallback is not None and fallback != RELAX:
        # One rate serves one qubit, two qubits and a record, so it is simply multiplied.
        fallback = float(fallback) * scale_of(FALLBACK).rates
        if fallback > 0.75:
            raise BridgeError(
                f"Once scaled, the fallback rate is {fallback:g}, which is above 0.75. "
                "Use smaller scales."
            )
    return dataclasses.replace(options, relaxation=relaxation, fallback=fallback)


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
    if scale == Scale():
        return part
    return _ScaledInstrument(part.label, part.qubit, part.qubits, part.maps, part, scale)


@dataclasses.dataclass(frozen=True, eq=False)
class _ScaledInstrument(Instrument):
    """A measurement has no generator, so what circuits take from it is scaled in its place."""

    original: Instrument
    scale: Scale

    @functools.cached_property
    def spectator_errors(self) -> list[Factor]:
        return _factors(self.original.spectator_errors, self.scale, self.label)

    @functools.cached_property
    def flips(self) -> InstrumentFlips:
        return InstrumentFlips(*(self._flip(*chances) for chances in self.original.flips))

    def _flip(self, from_0: float, from_1: float) -> tuple[float, float]:
        confusion = np.array([[1 - from_0, from_1], [from_0, 1 - from_1]])
        scaled = _flips(confusion, self.scale, self.label).clip(0, 1)
        return float(scaled[1, 0]), float(scaled[0, 1])
