"""Writing the saved noise format, which docs/format.md describes."""

import json
import math
from typing import Any

from gst_bridge.model._device import Device
from gst_bridge.model._gate import GateNoise
from gst_bridge.model._noise_model import NoiseModel
from gst_bridge.model.saved._error_bars import gate_keys, model_keys
from gst_bridge.pauli import Factor

FORMAT_NAME = "gst_bridge.noise"
FORMAT_VERSION = 1


def to_json(noise: NoiseModel) -> str:
    document = {"format": FORMAT_NAME, "format_version": FORMAT_VERSION, **_model(noise)}
    return readable_json(document) + "\n"


def readable_json(value: Any, indent: str = "") -> str:
    """JSON with a line for each row of a matrix."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        items = [f"{json.dumps(str(k))}: {readable_json(v, inner)}" for k, v in value.items()]
        opening, closing = "{}"
    elif isinstance(value, list | tuple) and any(_needs_own_line(item) for item in value):
        items = [readable_json(item, inner) for item in value]
        opening, closing = "[]"
    else:
        return json.dumps(value, allow_nan=False)
    return f"{opening}\n{inner}" + f",\n{inner}".join(items) + f"\n{indent}{closing}"


def _needs_own_line(item: Any) -> bool:
    return isinstance(item, dict | list | tuple) or (isinstance(item, str) and len(item) > 30)


def _model(noise: NoiseModel) -> dict[str, Any]:
    return {
        "provenance": dict(noise.provenance),
        "notices": noise.notices,
        "method": noise.method,
        "qubits": noise.qubits,
        "idle_mode": noise._idle_mode,
        "gates": {label: _gate(gate) for label, gate in noise.gates.items()},
        "preparations": [
            {"qubits": part.qubits, "state": part.state.tolist()} for part in noise._preparations
        ],
        "readouts": [
            {"qubits": part.qubits, "effects": part.effects.tolist()} for part in noise._readouts
        ],
        "instruments": [
            {"label": i.label, "qubit": i.qubit, "qubits": i.qubits, "maps": i.maps.tolist()}
            for i in noise._instruments
        ],
        "device": None if noise._device is None else _device(noise._device),
        **model_keys(noise),
    }


def _device(device: Device) -> dict[str, Any]:
    return {
        "relaxation": [
            [qubit, *(None if math.isinf(time) else time for time in (times.t1, times.t2))]
            for qubit, times in device.relaxation.items()
        ],
        "durations": dict(device.durations),
        "fallback": device.fallback,
        "default": None if device.default is None else _model(device.default),
    }


def _gate(gate: GateNoise) -> dict[str, Any]:
    return {
        "targets": gate.targets,
        "qubits": gate.qubits,
        "ideal": None if gate._ideal is None else gate._ideal.ptm.tolist(),
        "errors": [_factor(factor) for factor in gate._factors],
        **gate_keys(gate),
    }


def _factor(factor: Factor) -> dict[str, Any]:
    return {"qubits": factor.qubits, "ptm": factor.ptm.tolist()}
