"""Setting: a noise model with the options that put it on circuits."""

import dataclasses
import hashlib
import json
from collections.abc import Mapping
from typing import Any

import stim

from gst_bridge.circuits import Options, build_schedule
from gst_bridge.model import NoiseModel
from gst_bridge.schedule import Schedule
from gst_bridge.sweeps._scaling import ScaleOf, scaled_model, scaled_options


@dataclasses.dataclass(frozen=True)
class Setting:
    noise: NoiseModel
    options: Options

    def schedule(self, circuit: stim.Circuit) -> Schedule:
        return build_schedule(circuit, self.noise, **vars(self.options))

    def scaled(self, scale_of: ScaleOf) -> "Setting":
        return Setting(scaled_model(self.noise, scale_of), scaled_options(self.options, scale_of))

    def with_words_of(self, schedule: Schedule) -> "Setting":
        """Words of one length are chosen by their errors, and scaling must not choose others."""
        return Setting(self.noise, dataclasses.replace(self.options, words=schedule.words))

    def has_own_noise(self, circuit: stim.Circuit) -> bool:
        return not self.options.replace_noise and circuit.without_noise() != circuit

    def fingerprint(self) -> str:
        """Covers the model's numbers and every option, but not where the model was read from."""
        return digest(_numbers_alone(self.noise)._json(), _plain(self.options))


def digest(*values: Any) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()


def _numbers_alone(noise: NoiseModel) -> NoiseModel:
    device = noise._device
    if device and device.default:
        device = dataclasses.replace(device, default=_numbers_alone(device.default))
    gates = {key: dataclasses.replace(gate, _error_bars=None) for key, gate in noise.gates.items()}
    return dataclasses.replace(
        noise, gates=gates, notices=(), provenance={}, _device=device, _spam_error_bars=()
    )


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        return _plain(vars(value))
    if isinstance(value, Mapping):
        return {repr(key): _plain(item) for key, item in value.items()}
    return list(map(_plain, value)) if isinstance(value, list | tuple) else str(value)
