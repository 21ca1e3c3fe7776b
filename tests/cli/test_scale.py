"""--scale gives each command the source that `NoiseModel.scaled` gives."""

import json

import pytest
import stim

import gst_bridge as gb
from tests.models import pauli_ptm
from tests.sweeps.sweeping import TURN, noise_of

SEEDED = ("--seed", 1)


@pytest.fixture
def source(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    errors = {"Gxpi2:0": pauli_ptm({"X": 0.01}), "Gypi2:0": pauli_ptm({"Z": 0.02})}
    noise_of(errors, confusion=[[0.95, 0.05], [0.05, 0.95]]).save("noise.json")
    TURN.to_file("turn.stim")
    return "noise.json"


@pytest.mark.parametrize(
    ("flags", "gate", "readout"),
    [
        (["--scale", "Gxpi2=2"], 2, 1),
        (["--scale", "0.5"], 0.5, 0.5),
        (["--scale", "Gxpi2:0=0", "--scale", "readout=3"], 0, 3),
        (["--scale", "Gypi2=4,readout=2"], 1, 2),
    ],
)
def test_the_chance_of_a_flip_has_its_closed_form(run, source, flags, gate, readout):
    (error,) = stim.DetectorErrorModel(run("dem", source, "turn.stim", *flags).out)
    assert error.args_copy() == pytest.approx([(1 - 0.98 ** (4 * gate) * 0.9**readout) / 2])


@pytest.mark.parametrize(
    ("command", "arguments"),
    [
        ("convert", ["-o", "-"]),
        ("apply", ["turn.stim"]),
        ("sample", ["turn.stim", "--shots", 500, *SEEDED]),
        ("sweep", ["turn.stim", "--twirled", "--max-shots", 500, *SEEDED]),
        ("check", ["Gxpi2:0Gxpi2:0", "--shots", 500]),
    ],
)
def test_a_command_does_what_it_does_with_the_scaled_model(run, source, command, arguments):
    gb.load(source).scaled({"Gxpi2": 3}).save("scaled.json")
    finished = run(command, source, *arguments, "--scale", "Gxpi2=3")
    assert finished.status == 0
    assert finished.out == run(command, "scaled.json", *arguments).out
    assert finished.out != run(command, source, *arguments).out


def test_diff_scales_both_sources(run, source):
    gb.load(source).scaled(2).save("worse.json")
    printed = json.loads(run("diff", source, "worse.json", "--scale", "Gxpi2=2", "--json").out)
    (row,) = [c for c in printed["changes"] if (c["name"], c["quantity"]) == ("Gxpi2:0", "X")]
    assert (row["old"], row["new"]) == pytest.approx(((1 - 0.98**2) / 2, (1 - 0.98**4) / 2))


def test_a_report_says_that_it_is_scaled(run, source):
    assert "scaled Gxpi2 by 3" in run("report", source, "--no-check", "--scale", "Gxpi2=3").out


@pytest.mark.parametrize("scale", ["2", "Gxpi2=2"])
def test_an_error_that_is_not_the_sources_is_pointed_out(run, source, scale):
    finished = run("apply", source, "turn.stim", "--fallback", 0.01, "--scale", scale)
    assert ("changes the source alone" in finished.err) == (scale == "2")


@pytest.mark.parametrize(
    ("scales", "message"),
    [
        (["Gxpi=0.5"], "Did you mean 'Gxpi2'"),
        (["Gxpi2=half"], "--scale Gcphase=0.5"),
        (["Gxpi2=1", "Gxpi2=2"], "one for each name"),
        (["2", "Gxpi2=2"], "or else one for each name"),
        (["0.5,1"], "--scales"),
        (["nan"], "finite"),
        (["-1"], "0 or more"),
    ],
)
def test_a_bad_scale_exits_2(run, source, scales, message):
    finished = run("convert", source, *(f"--scale={scale}" for scale in scales))
    assert (finished.status, finished.out) == (2, "")
    assert message in finished.err
