import json

import numpy as np
import pytest
from pygsti.models.gaugegroup import FullGaugeGroupElement
from scipy.linalg import expm

import gst_bridge as gb
from gst_bridge.pauli._generator import Generator
from tests import fits
from tests.models import explicit_model, pauli_ptm


def models(*chances, label="Gxpi2:0"):
    return [explicit_model([0], {label: pauli_ptm({"Y": p, "Z": 0.01})}) for p in chances]


def test_bars_are_the_sample_standard_deviation():
    noise = fits.jittered({"Gcnot:0:1": {"XZ": 0.01, "IY": 0.02}}, 0.001)
    gate, table = noise.gates["Gcnot:0:1"], noise.to_dataframe().set_index(["name", "quantity"])
    moving = {pauli: error for pauli, error in gate.probability_stderr.items() if error > 1e-12}
    assert moving == pytest.approx({"XZ": 0.001, "IY": 0.001})
    assert gate.infidelity_stderr == pytest.approx(0.002)
    assert table.stderr["qubit 0", "read_1_given_0"] == pytest.approx(0.001)
    assert table.stderr["qubit 1", "read_1_given_0"] == pytest.approx(0, abs=1e-12)
    # Student's t for two degrees of freedom.
    assert table.high["Gcnot:0:1", "XZ"] == pytest.approx(0.01 + 4.302653 * 0.001)
    assert "uncertain by about 50%" in "".join(noise.notices)


@pytest.mark.parametrize(
    "generator",
    [Generator.of_terms({("H", "Y"): 0.05}, 1).matrix(), np.diag([0, 0.01, 0.01, 0.01])],
)
def test_refits_in_stray_gauges_are_brought_to_the_estimates(generator):
    refits = [fits.results(seed).estimates["full TP"].models["stdgaugeopt"] for seed in (1, 2, 3)]
    strays = [model.copy() for model in refits]
    for number, model in enumerate(strays):
        turn = expm(number * generator)
        model.transform_inplace(FullGaugeGroupElement(turn))
    expected, found = (
        gb.load(fits.results(), bootstrap=each, model="stdgaugeopt") for each in (refits, strays)
    )
    assert found.to_dataframe().stderr.tolist() == pytest.approx(
        expected.to_dataframe().stderr.tolist(), rel=0.02
    )
    assert "were gauge-optimised" not in "".join(expected.notices)
    assert "were gauge-optimised" in "".join(found.notices)


@pytest.mark.parametrize("gauge", [None, True, "full", "gates"])
def test_a_flipped_refit_is_brought_back(gauge):
    best, *refits = (
        fits.results(seed).estimates["full TP"].models["stdgaugeopt"].copy() for seed in range(1, 5)
    )
    expected = gb.load(best, bootstrap=refits, optimize_gauge=gauge)
    refits[1].transform_inplace(FullGaugeGroupElement(np.diag([1.0, -1, -1, -1])))
    found = gb.load(best, bootstrap=refits, optimize_gauge=gauge)
    assert found.to_dataframe().stderr.tolist() == pytest.approx(
        expected.to_dataframe().stderr.tolist(), rel=1e-4
    )
    assert ("model(s) 2 were brought back" in "".join(found.notices)) == (gauge != "gates")


def test_a_refit_in_a_far_frame_is_left_out():
    refits = models(0.019, 0.02, 0.02, 0.021)
    turn = expm(Generator.of_terms({("H", "Y"): 0.3}, 1).matrix())
    refits[1].transform_inplace(FullGaugeGroupElement(turn))
    noise = gb.load(*models(0.02), bootstrap=refits)
    assert noise.gates["Gxpi2:0"].infidelity_stderr == pytest.approx(0.001)
    assert "model(s) 2 lie far from the estimate" in "".join(noise.notices)


def test_new_bars_replace_the_old_and_their_notices():
    few = gb.load(*models(0.02), bootstrap=models(0.01, 0.02, 0.03))
    many = gb.load(few, bootstrap=models(*[0.019, 0.021] * 10))
    assert many.gates["Gxpi2:0"].infidelity_stderr == pytest.approx(0.001 * (20 / 19) ** 0.5)
    assert "with only 3" in "".join(few.notices)
    assert "Error bars" not in "".join(many.notices)


def test_refits_of_other_data_get_a_notice():
    noise = gb.load(*models(0.001), bootstrap=models(0.020, 0.021, 0.022))
    assert "far to one side" in "".join(noise.notices)


@pytest.mark.parametrize(
    ("refits", "message"),
    [
        (list, "at least 3"),
        (lambda: models(0.01)[0], "there are 1"),
        (lambda: models(0.01, 0.01, 0.01), "all the same"),
        (lambda: [*models(0.01, 0.02), *models(0.03, label="Gypi2:0")], "model 3: .*Gypi2:0"),
        (lambda: [*models(0.01, 0.02), 7], "model 3: Cannot load"),
    ],
)
def test_bad_refits_are_refused(refits, message):
    with pytest.raises(gb.BridgeError, match=message):
        gb.load(*models(0.02), bootstrap=refits())


def test_the_command_takes_a_folder_of_models(run, tmp_path):
    (tmp_path / "refits").mkdir()
    (tmp_path / "refits" / ".DS_Store").write_bytes(b"\0")
    for number, model in enumerate(models(0.01, 0.02, 0.03)):
        model.write(tmp_path / "refits" / f"{number}.json")
    arguments = "convert", tmp_path / "refits/1.json", "--bootstrap", tmp_path / "refits"
    gate = json.loads(run(*arguments, "--json").out)["gates"]["Gxpi2:0"]
    assert gate["probability_stderr"]["Y"] == pytest.approx(0.01)
    assert "(3.0 ± 1.0)e-02" in run(*arguments).out
