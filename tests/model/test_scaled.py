from pathlib import Path

import pytest

import gst_bridge as gb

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
