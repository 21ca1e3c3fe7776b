"""A noise model with every error generator multiplied by one factor.

The model is scaled before words are composed and marginals taken, since both turn amplitudes,
which grow as the factor, into probabilities, which grow as its square.
"""

import dataclasses
import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from gst_bridge.circuits._options import Options
from gst_bridge.errors import BridgeError
from gst_bridge.model._device import RELAX, Fallback
from gst_bridge.model._gate import GateNoise
from gst_bridge.model._instrument import Instrument, InstrumentFlips
from gst_bridge.model._noise_model import NoiseModel
from gst_bridge.model._relaxation import Relaxation
from gst_bridge.model._spam import Preparation, Readout
from gst_bridge.pauli._factors import Factor
from gst_bridge.pauli._flips import projectors, rotation_ptm
from gst_bridge.pauli._generator import logarithm
from gst_bridge.pauli._labels import Array


def scaled_model(noise: NoiseModel, scale: float) -> NoiseModel:
    """A device's own relaxation and fallback are options, and are left to `scaled_options`."""
    if scale == 1:
        return noise
    device = noise._device
    if device and device.default:
        device = dataclasses.replace(device, default=scaled_model(device.default, scale))
    return dataclasses.replace(
        noise,
        gates={label: _gate(gate, scale) for label, gate in noise.gates.items()},
        _preparations=tuple(_preparation(part, scale) for part in noise._preparations),
        _readouts=tuple(_readout(part, scale) for part in noise._readouts),
        _instruments=tuple(
            _ScaledInstrument(part.label, part.qubit, part.qubits, part.maps, part, scale)
            for part in noise._instruments
        ),
        _device=device,
    )


def scaled_options(options: Options, scale: float) -> dict[str, Any]:
    """The keywords of `build_schedule`, from options that already hold a device's defaults."""
    relaxation = options.relaxation
    if isinstance(relaxation, Mapping):
        relaxation = {qubit: _relaxation(times, scale) for qubit, times in relaxation.items()}
    elif relaxation is not None:
        relaxation = _relaxation(relaxation, scale)
    fallback = _fallback(options.fallback, scale)
    return {**vars(options), "relaxation": relaxation, "fallback": fallback}


def _relaxation(times: Relaxation, scale: float) -> Relaxation:
    return Relaxation(times.t1 / scale, times.t2 / scale)


def _fallback(fallback: Fallback, scale: float) -> Fallback:
    """One rate serves one qubit, two qubits and a record, so it is simply multiplied."""
    if fallback is None or fallback == RELAX:
        return fallback
    if float(fallback) * scale > 0.75:
        raise BridgeError(
            f"At scale {scale:g} the fallback rate of {fallback:g} is above 0.75. "
            "Use smaller scales."
        )
    return float(fallback) * scale


def _power(matrix: Array, scale: float, name: str) -> Array:
    from scipy.linalg import expm

    try:
        generator = logarithm(matrix)
    except BridgeError:
        raise BridgeError(
            f"The error of {name} is too large to have a generator, so it cannot be scaled. "
            "Check the ideal gates and the gauge, or sweep at scale 1 alone."
        ) from None
    with np.errstate(all="ignore"):
        power = expm(scale * generator)
    if not np.abs(power).max() < 2:
        raise BridgeError(
            f"At scale {scale:g} the error of {name} is far from any physical one, because its "
            "fitted generator has negative rates. Use smaller scales, or a CPTP estimate."
        )
    return power


def _factors(factors: Any, scale: float, name: str) -> list[Factor]:
    return [Factor(factor.qubits, _power(factor.ptm, scale, name)) for factor in factors]


def _gate(gate: GateNoise, scale: float) -> GateNoise:
    return dataclasses.replace(gate, _factors=tuple(_factors(gate._factors, scale, gate.label)))


def _rotation(part: Preparation | Readout, scale: float) -> Array:
    return rotation_ptm(scale * part.tilt(qubit) for qubit in part.qubits)


def _preparation(part: Preparation, scale: float) -> Preparation:
    """Flips and then a rotation, each scaled. Any other coherence is multiplied."""
    basis = projectors(len(part.qubits))
    upright = _rotation(part, 1).T @ part.state
    flips = basis @ upright
    strings = np.arange(len(flips))
    scaled = _power(flips[strings[:, None] ^ strings], scale, "the preparation")[0]
    state = scaled @ basis + scale * (upright - flips @ basis)
    return Preparation(part.qubits, _rotation(part, scale) @ state)


def _readout(part: Readout, scale: float) -> Readout:
    """A rotation and then a confusion matrix, each scaled. Any other coherence is multiplied."""
    basis = projectors(len(part.qubits))
    upright = part.effects @ _rotation(part, 1).T
    confusion = upright @ basis.T
    effects = _power(confusion, scale, "the readout") @ basis
    effects += scale * (upright - confusion @ basis)
    return Readout(part.qubits, effects @ _rotation(part, scale))


@dataclasses.dataclass(frozen=True, eq=False)
class _ScaledInstrument(Instrument):
    """A measurement has no generator, so what circuits take from it is scaled in its place."""

    original: Instrument
    scale: float

    @functools.cached_property
    def spectator_errors(self) -> list[Factor]:
        return _factors(self.original.spectator_errors, self.scale, self.label)

    @functools.cached_property
    def flips(self) -> InstrumentFlips:
        return InstrumentFlips(*(self._flip(*chances) for chances in self.original.flips))

    def _flip(self, from_0: float, from_1: float) -> tuple[float, float]:
        confusion = np.array([[1 - from_0, from_1], [from_0, 1 - from_1]])
        scaled = _power(confusion, self.scale, self.label).clip(0, 1)
        return float(scaled[1, 0]), float(scaled[0, 1])
