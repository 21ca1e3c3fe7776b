"""Each text format: a sample, its file's name, and how to read it into something comparable."""

import functools

import gst_bridge as gb
from gst_bridge.files._text import read_text
from gst_bridge.readers.pygsti._circuits import circuits_of_text
from gst_bridge.readers.text._circuits import read_circuit
from tests.readers import samples


def _load(path, **options):
    return samples.numbers(gb.load(path, **options))


def _load_device(path):
    samples.written(path.with_name("gate.csv"), samples.MATRIX)
    samples.written(path.with_name("times.csv"), samples.CALIBRATION)
    return _load(path)


@functools.cache
def sample(name):
    text = FORMATS[name][0]
    return text() if callable(text) else text


def read(name, path):
    return FORMATS[name][1](path)


FORMATS = {
    "model.json": (samples.model_json, _load),
    "noise.json": (samples.saved_noise, _load),
    "oldest.txt": (samples.OLDEST, _load),
    "newest.txt": (samples.TEXT_MODELS["0.9.9"], _load),
    "matrix.csv": (samples.MATRIX, functools.partial(_load, target="SQRT_X")),
    "calibration.csv": (samples.CALIBRATION, _load),
    "device.toml": (samples.DEVICE, _load_device),
    "circuit.stim": (samples.STIM, read_circuit),
    "circuits.txt": (samples.CIRCUIT_LIST, lambda p: circuits_of_text(read_text(p), name="It")),
}
