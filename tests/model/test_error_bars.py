"""Error bars are saved, follow their numbers through a device, and never outlive them."""

import dataclasses
import json

import numpy as np
import pygsti
import pytest

import gst_bridge as gb
from tests import fits
from tests.models import basis_states, explicit_model

PAIR = {"Gxpi2:0": {"XI": 0.01, "XZ": 0.02, "IY": 0.03}, "Gcphase:0:1": {"ZI": 0.01}}


def stderrs(noise):
    return noise.to_dataframe().set_index(["name", "quantity"]).stderr


def reloaded(noise, tmp_path, edit=lambda document: None):
    noise.save(path := tmp_path / "noise.json")
    edit(document := json.loads(path.read_text()))
    path.write_text(json.dumps(document))
    return gb.load(path)


def with_instrument(wrong):
    model = explicit_model([0], {"Gxpi2:0": np.eye(4)})
    zero, one = (np.outer(state, state) for state in basis_states(1))
    maps = {"p0": (1 - wrong) * zero + wrong * one, "p1": wrong * zero + (1 - wrong) * one}
    model.instruments["Iz", 0] = pygsti.modelmembers.instruments.Instrument(maps)
    return model


@pytest.mark.parametrize("make", [fits.measured, lambda: fits.jittered(PAIR, 0.001)])
def test_a_saved_file_keeps_every_bar_and_interval(make, tmp_path):
    noise = make()
    again = reloaded(noise, tmp_path)
    assert again == noise
    assert again.to_dataframe().equals(noise.to_dataframe())
    assert again.to_dataframe().high.notna().all()


def test_each_method_has_its_own_bars(tmp_path):
    switched = gb.load(reloaded(fits.measured(), tmp_path), method="rates")
    direct = gb.load(fits.results(), method="rates", error_bars=True)
    assert stderrs(switched).tolist() == pytest.approx(stderrs(direct).tolist())
    assert stderrs(switched)["[]", "Z"] != pytest.approx(stderrs(fits.measured())["[]", "Z"])


def test_editing_a_file_drops_the_bars_of_what_was_edited(tmp_path):
    def edit(document):
        document["gates"]["Gxpi2:0"]["errors"][0]["ptm"][1][2] += 1e-4
        document["preparations"][0]["state"][3] -= 0.01

    noise = reloaded(fits.measured(), tmp_path, edit)
    lost = stderrs(noise)[stderrs(noise).isna()].index
    assert {name for name, _ in lost} == {"Gxpi2:0", "qubit 0"}
    assert stderrs(noise)["qubit 0", "read_1_given_0"] > 0
    assert "those of Gxpi2:0, preparation_flip of qubit 0 are dropped" in noise.notices[-1]


@pytest.mark.parametrize(
    ("path", "value"),
    [
        (["gates", "[]", "stderr", "views", 0, "infidelity"], -1),
        (["gates", "[]", "stderr", "views", 0, "rotations"], {"XQX": 1}),
        (["gates", "[]", "stderr", "views", 0, "probabilities"], {"twirl": {"X": "big"}}),
        (["gates", "[]", "stderr", "views"], []),
        (["gates", "[]", "stderr", "refits"], 1),
        (["spam_stderr", 0], [0, "preparation_flip"]),
        (["spam_stderr", 0, 0], 9),
    ],
)
def test_damaged_bars_are_refused_with_their_place(path, value, tmp_path):
    def edit(document):
        for key in path[:-1]:
            document = document[key]
        document[path[-1]] = value

    with pytest.raises(gb.BridgeError, match=r"damaged: .*stderr"):
        reloaded(fits.measured(), tmp_path, edit)


def test_scaling_drops_every_bar():
    instrument = gb.load(with_instrument(0.02), bootstrap=map(with_instrument, (0.01, 0.02, 0.03)))
    assert stderrs(instrument)["Iz:0", "wrong_record"] == pytest.approx(0.01)
    assert np.isnan(stderrs(instrument.scaled(2))["Iz:0", "wrong_record"])
    for noise in (fits.measured(), gb.combine({4: fits.measured()}, default=fits.measured())):
        assert stderrs(noise).notna().all()
        assert stderrs(noise.scaled(1.001)).isna().all()
        assert "±" not in str(noise.scaled(1.001))


def test_a_gate_with_another_error_has_no_bars():
    gate, other = fits.measured().gates["[]"], fits.measured().gates["Gxpi2:0"]
    assert dataclasses.replace(gate, _factors=other._factors).probability_stderr is None


def test_bars_move_with_their_run(tmp_path):
    run = fits.jittered(PAIR, 0.001)
    device = reloaded(gb.combine({(7, 3): run, 5: fits.true_model()}), tmp_path)
    assert device.gates["Gxpi2:7"].probability_stderr == run.gates["Gxpi2:0"].probability_stderr
    assert stderrs(device)["qubit 7", "read_1_given_0"] == pytest.approx(0.001)
    assert stderrs(device)["qubit 3", "read_1_given_0"] == pytest.approx(0, abs=1e-12)
    assert stderrs(device)[["Gxpi2:5", "qubit 5"]].isna().all()


def test_overlapping_runs_get_the_bars_of_the_marginals_that_are_kept(tmp_path):
    first, second = (reloaded(fits.jittered(PAIR, step), tmp_path) for step in (0.001, 0.003))
    device = gb.combine({(0, 1): first, (2, 1): second})
    # X on the kept qubit is XI + XZ, which move together.
    assert device.gates["Gxpi2:0"].probability_stderr == pytest.approx({"X": 0.002, "Y": 0, "Z": 0})
    assert device.gates["Gxpi2:2"].infidelity_stderr == pytest.approx(0.006)
    assert device.gates["Gcphase:2:1"].probability_stderr["ZI"] == pytest.approx(0.003)


def test_a_run_that_loses_a_qubit_leaves_no_bar_on_it():
    device = gb.combine({(0, 1): fits.jittered(PAIR, 0.001), 0: fits.true_model()})
    assert stderrs(device)[["Gxpi2:0", "qubit 0"]].isna().all()
    assert stderrs(device)["Gcphase:0:1", "ZI"] == pytest.approx(0.001)
