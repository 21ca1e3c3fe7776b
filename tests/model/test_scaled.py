from pathlib import Path

import numpy as np
import pytest

import gst_bridge as gb
from gst_bridge.model import Instrument
from gst_bridge.pauli import flip_ptm, projectors, rotation_ptm

DEVICE = Path(__file__).parent.parent / "releases" / "noise-format-1.json"


def test_named_errors_happen_twice_at_scale_two_and_the_model_saves(tmp_path):
    noise = gb.load(DEVICE)
    scaled = noise.scaled({"Gcnot": 2, "readout": 2, "relaxation": 2})
    raw = scaled.to_dataframe().set_index(["name", "quantity"]).raw
    assert raw["Gcnot:3:2", "H(ZX)"] == pytest.approx(0.04)
    assert raw["Gxpi2:0", "X"] == pytest.approx(0.01)
    assert raw["qubit 0", "read_1_given_0"] == pytest.approx(0.02 * (0.98 + 0.95))
    assert raw["qubit 3", "T1"] == pytest.approx(45e-6)
    for old, new in zip(noise._instruments[0].flips, scaled._instruments[0].flips, strict=True):
        assert new[0] == pytest.approx(old[0] * (2 - sum(old)), abs=1e-9)
    assert scaled.provenance["changes"].startswith("scaled Gcnot by 2")
    assert scaled.notices[-1].kind == "error-bars"
    scaled.save(tmp_path / "scaled.json")
    assert gb.load(tmp_path / "scaled.json") == scaled


def test_an_unknown_key_is_refused_with_the_nearest():
    with pytest.raises(gb.BridgeError, match="Did you mean 'readout'"):
        gb.load(DEVICE).scaled({"redout": 2})


def test_rates_grow_as_the_factor_and_rotations_as_its_square():
    noise = gb.NoiseModel.from_errors({"H": {("S", "X"): 0.01}, "CZ": {("H", "ZI"): 0.05}})
    gates = noise.scaled({"H": 3, "Gh:1": 0, "CZ": 0.5}).gates
    assert gates["Gh:0"].channel["X"] == pytest.approx((1 - np.exp(-0.06)) / 2)
    assert gates["Gh:1"].infidelity == 0
    assert gates["Gcphase:1:0"].channel["ZI"] == pytest.approx(np.sin(0.025) ** 2)


def measuring(before, record, after, tilt=0.0):
    """A model of one instrument. Each flip has its chance from |0⟩ and from |1⟩."""
    basis, turn = projectors(1), rotation_ptm([np.array([0, tilt, 0, 0])])
    chances = [[1 - record[0], record[1]], [record[0], 1 - record[1]]]
    first = flip_ptm(*before) @ turn
    maps = np.array([flip_ptm(*after) @ basis.T @ np.diag(c) @ basis @ first for c in chances])
    return gb.NoiseModel((0,), {}, _instruments=(Instrument("Iz:0", 0, (0,), maps),))


@pytest.mark.parametrize("factor", [0, 0.5, 3])
def test_each_one_sided_flip_of_an_instrument_is_scaled_as_a_rate(factor):
    noise = measuring((0.002, 0.03), (0.01, 0.04), (0.001, 0.02))
    (old,), (new,) = noise._instruments, noise.scaled(factor)._instruments
    for was, chances in zip(old.flips, new.flips, strict=True):
        growth = (1 - (1 - sum(was)) ** factor) / sum(was)
        assert chances == pytest.approx(np.multiply(was, growth), abs=1e-12)


def test_the_tilt_of_an_instrument_is_scaled_as_an_amplitude():
    noise = measuring((0, 0), (0, 0), (0, 0), tilt=0.05).scaled(2)
    assert noise.instruments["Iz:0"].flip_before == pytest.approx(np.sin(0.1) ** 2)


@pytest.mark.parametrize("tilt", [0, 0.03])
def test_a_scale_near_one_hardly_moves_an_instrument_with_negative_rates(tilt):
    noise = measuring((0, 0.0005), (-0.003, 0.04), (0.001, 0.02), tilt)
    (old,), (new,) = noise._instruments, noise.scaled(1 - 1e-6)._instruments
    assert np.array(new.flips) == pytest.approx(np.array(old.flips), abs=1e-7)
