"""Shots, and how FrameSampler is called."""

import dataclasses
import pickle

import numpy as np
import pytest

import gst_bridge as gb
from gst_bridge.sampling import FrameSampler, _shots
from gst_bridge.sampling.frames import _sampler
from tests.dem.cases import surface_code

NAMES = ("measurements", "detectors", "observables")
ERRORS = {"CX": {("H", "XZ"): 0.03, ("S", "YI"): 0.01}, "H": {("H", "Z"): 0.02}}
NOISE = gb.NoiseModel.from_errors(ERRORS, read_0_given_1=0.03)
CIRCUIT = surface_code(3, 10)


def sampler(seed=1):
    return FrameSampler(CIRCUIT, NOISE, seed=seed, tile=True)


def are_same(one, other):
    return all(np.array_equal(getattr(one, name), getattr(other, name)) for name in NAMES)


@pytest.mark.parametrize("count", [0, 1, 511, 1100])
def test_packed_shots_are_packed_as_stim_does(count):
    plain, packed = (sampler().sample(count, bit_packed=packs) for packs in (False, True))
    for name, width in zip(NAMES, (89, 80, 1), strict=True):
        bits = getattr(plain, name)
        assert (bits.shape, bits.dtype) == ((count, width), bool)
        assert np.array_equal(np.packbits(bits, axis=1, bitorder="little"), getattr(packed, name))
    converter = CIRCUIT.compile_m2d_converter()
    flips = converter.convert(measurements=plain.measurements, append_observables=False)
    assert np.array_equal(flips, plain.detectors)


def test_a_seed_repeats_with_any_threads_or_batches(monkeypatch):
    whole = sampler().sample(5000)
    monkeypatch.setattr(_sampler, "_TASK_STEPS", 1)
    monkeypatch.setattr(_shots, "_BATCH_BYTES", 200_000)
    assert are_same(whole, sampler().sample(5000, threads=3))
    batches = list(sampler().sample_batches(5000, threads=2))
    assert [len(batch.detectors) for batch in batches] == [1024] * 4 + [904]
    for name in NAMES:
        assert np.array_equal(np.vstack([getattr(b, name) for b in batches]), getattr(whole, name))
    detectors, _ = sampler()._flips(5000)
    assert np.array_equal(detectors, np.packbits(whole.detectors, axis=1, bitorder="little"))


def test_other_seeds_and_later_calls_give_other_shots():
    one = sampler()
    first = one.sample(100)
    assert not are_same(first, one.sample(100))
    assert not are_same(first, sampler(2).sample(100))


def test_shots_are_frozen_and_pickle():
    shots = sampler().sample(10)
    assert repr(shots) == "<Shots: 10 shots of 89 results, 80 detectors and 1 observables>"
    assert are_same(pickle.loads(pickle.dumps(shots)), shots)
    with pytest.raises(dataclasses.FrozenInstanceError):
        shots.detectors = None


@pytest.mark.parametrize("circuit", ["TICK", "H 0", "MPAD 1"])
def test_circuits_with_next_to_nothing(circuit):
    shots = FrameSampler(circuit, NOISE).sample(3)
    assert shots.measurements.tolist() == [[True] * ("MPAD" in circuit)] * 3
    assert shots.detectors.shape == shots.observables.shape == (3, 0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sampler(-1), "seed must be an integer"),
        (lambda: sampler().sample(1e3), "shots must be an integer"),
        (lambda: sampler().sample_batches(5, threads=0), "threads must be an integer, 1 or more"),
        (lambda: sampler().sample(5, bit_packed="no"), "bit_packed must be True or False"),
        (lambda: sampler().sample(10**18), "do not fit in memory.*sample_batches"),
        (lambda: FrameSampler(surface_code(3, 10**9), NOISE, tile=True), "FrameSampler takes at"),
    ],
)
def test_bad_calls_are_refused(call, message):
    with pytest.raises(gb.BridgeError, match=message):
        call()
