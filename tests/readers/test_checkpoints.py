import json

import pygsti
import pytest

import gst_bridge as gb
from tests.readers.samples import assert_same_gates, written


def test_a_finished_checkpoint_is_optimised_to_what_the_results_hold(fit):
    last = fit.checkpoints / "run_H+S_iteration_1.json"
    for source in (last, fit.checkpoints, pygsti.protocols.StandardGSTCheckpoint.read(last)):
        assert gb.load(source).provenance["estimate"] == "H+S"
        noise = gb.load(source, "full TP")
        assert noise.provenance["gauge"].startswith("optimised on loading")
        assert_same_gates(noise, gb.load(fit.results, "full TP"), 1e-5)


def test_an_unfinished_fit_is_used_only_when_asked_for(fit):
    file = fit.checkpoints / "run_H+S_iteration_0.json"
    noise = gb.load(file)
    assert noise.provenance["estimate"] == "full TP"
    assert "H+S had not got as far" in noise.notices[1]
    noise = gb.load(file, "H+S", optimize_gauge=False)
    assert "unfinished" in noise.notices[0]
    assert_same_gates(noise, gb.load(fit.results, "H+S", "iteration 0 estimate"))


def test_an_empty_fit_names_the_one_that_is_there(fit):
    file = fit.checkpoints / "run_full_TP_iteration_0.json"
    assert gb.load(file).provenance["estimate"] == "full TP"
    with pytest.raises(gb.BridgeError, match=r"is empty.*full TP"):
        gb.load(file, "H+S")


def test_the_checkpoint_of_one_protocol(fit, tmp_path):
    whole = json.loads((fit.checkpoints / "run_H+S_iteration_1.json").read_text())
    lone = whole["children"]["full TP"]
    file = written(tmp_path / "GST_iteration_1.json", json.dumps(lone))
    for source in (file, tmp_path):
        assert_same_gates(gb.load(source), gb.load(fit.results, "full TP"), 1e-5)
    for empty in ({**lone, "mdl_list": []}, whole["children"]["Target"]):
        with pytest.raises(gb.BridgeError, match="no model in it"):
            gb.load(written(file, json.dumps(empty)))
