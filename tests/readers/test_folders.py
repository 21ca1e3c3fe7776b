import json
import shutil

import pygsti
import pytest

import gst_bridge as gb
from tests.readers.samples import assert_same_gates, edit_json, model, written

PROTOCOL = "results/StandardGST"


def test_a_folder_gives_what_its_results_object_gives(fit):
    for estimate in (None, "full TP"):
        read, given = gb.load(fit.folder, estimate), gb.load(fit.results, estimate)
        assert_same_gates(read, given)
        assert read.provenance["estimate"] == (estimate or "H+S")
    assert read.provenance["misfit_sigma"] == pytest.approx(
        fit.results.estimates["full TP"].misfit_sigma(), abs=0.01
    )


def test_every_file_and_folder_inside_leads_to_the_results(fit):
    paths = [p for p in fit.folder.rglob("*") if not p.name.startswith("models_")]
    assert len(paths) > 40
    for path in paths:
        rows = gb.readers.list_source(path)
        named = [part[10:] for part in path.parts if part.startswith("estimates_")]
        assert {row["estimate"].split("/")[1] for row in rows} == set(
            named or fit.results.estimates
        ), path


def test_a_model_file_is_that_model_with_its_target_and_data(fit):
    noise = gb.load(fit.folder / PROTOCOL / "estimates_full TP/models_iteration 0 estimate.json")
    assert_same_gates(noise, gb.load(fit.results, "full TP", "iteration 0 estimate"))
    assert "misfit_sigma" in noise.provenance
    assert "not gauge-optimised" in noise.notices[0]


@pytest.mark.parametrize("place", ["", "data", "results", f"{PROTOCOL}/estimates_H+S"])
def test_a_source_saved_among_the_results_is_read_as_itself(folder, place):
    model().write(folder / place / "mine.json")
    assert list(gb.load(folder / place / "mine.json").gates) == ["Gxpi2:0"]
    with pytest.raises(gb.BridgeError, match="cut off"):
        gb.load(written(folder / place / "mine.json", '{"module": "pyg'))


@pytest.mark.parametrize("part", ["results", PROTOCOL, f"{PROTOCOL}/estimates_H+S"])
def test_a_part_that_was_sent_alone(fit, tmp_path, part):
    alone = shutil.copytree(fit.folder / part, tmp_path / part.split("/")[-1])
    assert_same_gates(gb.load(alone), gb.load(fit.results))


def test_a_broken_estimate_does_not_block_the_others(fit, folder):
    for file in (folder / PROTOCOL / "estimates_H+S").glob("*.json"):
        file.write_text("{")
    with pytest.raises(gb.BridgeError, match=r"cut off.*--estimate.*full TP"):
        gb.load(folder)
    assert_same_gates(gb.load(folder, "full TP"), gb.load(fit.results, "full TP"))


def test_a_broken_target_can_be_replaced_and_broken_counts_cost_only_the_misfit(fit, folder):
    written(folder / PROTOCOL / "estimates_H+S/models_target.json", "[]")
    written(folder / "data/dataset.txt", "## Columns = 0 count, 1 count\nGxpi2:0@(0) 5")
    with pytest.raises(gb.BridgeError, match="--target"):
        gb.load(folder)
    noise = gb.load(folder, target={"Gxpi2": "SQRT_X"})
    assert_same_gates(noise, gb.load(fit.results))
    assert "misfit is not known" in " ".join(noise.notices)


def test_what_an_earlier_run_left_in_the_folder_is_not_chosen(folder):
    edit_json(folder / PROTOCOL / "meta.json", lambda meta: meta["estimates"].pop("H+S"))
    edit_json(
        folder / PROTOCOL / "estimates_full TP/meta.json",
        lambda meta: meta["models"].pop("stdgaugeopt"),
    )
    origin = gb.load(folder).provenance
    assert (origin["estimate"], origin["gauge"]) == ("full TP", "optimised on loading, gates first")
    assert "earlier run" in gb.load(folder / PROTOCOL / "estimates_H+S").notices[0]


def test_results_with_no_gauge_optimisation_are_optimised(fit, folder):
    (folder / PROTOCOL / "estimates_full TP/models_stdgaugeopt.json").unlink()
    assert_same_gates(gb.load(folder, "full TP"), gb.load(fit.results, "full TP"), 1e-5)


def test_linear_gst_is_not_taken_as_gauge_optimised(fit):
    protocol = pygsti.protocols.LGST(fit.results.estimates["full TP"].models["target"], verbosity=0)
    design = pygsti.modelpacks.smq1Q_XY.create_gst_experiment_design(1)
    results = protocol.run(pygsti.protocols.ProtocolData(design, fit.results.dataset))
    results.estimates["LinearGateSetTomography"].models.pop("stdgaugeopt")
    assert gb.load(results).provenance["gauge"].startswith("optimised on loading")


def test_nested_experiments_share_the_counts_of_the_one_around_them(fit, tmp_path):
    protocols, design = pygsti.protocols, fit.results.data.edesign
    both = protocols.CombinedExperimentDesign({"early": design, "late": design})
    data = protocols.ProtocolData(both, fit.results.dataset)
    children = {}
    for key, estimate in (("early", "full TP"), ("late", "H+S")):
        results = protocols.ModelEstimateResults(data[key], fit.results.protocol)
        results.estimates[estimate] = fit.results.estimates[estimate]
        children[key] = protocols.ProtocolResultsDir(data[key], results)
    tree = protocols.ProtocolResultsDir(data, {}, children)
    tree.write(tmp_path)
    for source in (tree, tmp_path, tmp_path / "results", tmp_path / "edesign/meta.json"):
        with pytest.raises(gb.BridgeError, match=r"early/StandardGST/full TP, late/StandardGST/H"):
            gb.load(source)
    expected = gb.load(fit.results, "full TP")
    for noise in (gb.load(tmp_path, "early"), gb.load(tmp_path / "early"), gb.load(tree, "early")):
        assert_same_gates(noise, expected)
        assert noise.provenance["misfit_sigma"] == pytest.approx(
            expected.provenance["misfit_sigma"]
        )
    shutil.rmtree(tmp_path / "late/results")
    with pytest.raises(gb.BridgeError, match="Fit them first"):
        gb.load(tmp_path / "late")


def test_passes_are_estimates_with_counts_of_their_own(fit, tmp_path):
    data = pygsti.protocols.ProtocolData(
        fit.results.data.edesign, {"am": fit.results.dataset, "pm": fit.results.dataset}
    )
    results = pygsti.protocols.MultiPassResults(
        data, pygsti.protocols.MultiPassProtocol(fit.results.protocol)
    )
    results.passes.update(am=fit.results, pm=fit.results)
    results.write(tmp_path)
    for source in (results, tmp_path):
        with pytest.raises(gb.BridgeError, match=r"/am/H\+S.*/pm/H\+S"):
            gb.load(source)
        assert gb.load(source, "pm").provenance["misfit_sigma"] == pytest.approx(
            gb.load(fit.results).provenance["misfit_sigma"]
        )


def test_list_shows_the_choices_without_reading_a_model(folder, run):
    for file in folder.rglob("models_*.json"):
        file.write_text("")
    assert "StandardGST/H+S *" in run("convert", folder, "--list").out
    rows = json.loads(run("convert", folder, "--list", "--json").out)
    assert [(row["is_default"], row["default_model"]) for row in rows] == [
        (True, "stdgaugeopt"),
        (False, "stdgaugeopt"),
        (False, "stdgaugeopt"),
    ]


def test_sources_with_no_fit_say_what_to_pass(folder, tmp_path):
    shutil.rmtree(folder / "results")
    (tmp_path / "report").mkdir()
    page = written(tmp_path / "report/main.html", "<!DOCTYPE html><html>")
    counts = shutil.copy(folder / "data/dataset.txt", tmp_path / "counts.txt")
    for source in (folder, folder / "data", folder / "data/dataset.txt", counts):
        with pytest.raises(gb.BridgeError, match=r"holds counts.*StandardGST"):
            gb.load(source)
    for source in (page, page.parent):
        with pytest.raises(gb.BridgeError, match=r"HTML report.*results\.write"):
            gb.load(source)


def test_another_protocols_folder_does_not_stand_for_the_gst_beside_it(folder):
    (folder / "results/RB").mkdir()
    written(folder / "results/RB/meta.json", "{}")
    with pytest.raises(gb.BridgeError, match="no GST estimate"):
        gb.load(folder / "results/RB")
