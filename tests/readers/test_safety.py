"""Each file here would make an empty marker in the test's own folder, if it were run."""

import json
import os
import pickle
import shutil
import sys

import numpy as np
import pytest

import gst_bridge as gb
from tests.readers import samples
from tests.readers.samples import assert_same_gates, edit_json, written

ESTIMATE = "results/StandardGST/estimates_H+S"


class MakesMarker:
    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return os.mkdir, (self.path,)


@pytest.fixture
def marker(tmp_path):
    yield tmp_path / "marker"
    assert not (tmp_path / "marker").exists()


def test_the_marker_shows_when_a_pickle_is_read(tmp_path):
    pickle.loads(pickle.dumps(MakesMarker(tmp_path / "marker")))
    assert (tmp_path / "marker").exists()


@pytest.mark.parametrize(("name", "protocol"), [("a.pkl", 0), ("a.PICKLE", 4), ("a.json", 4)])
def test_a_pickle_is_refused_with_the_way_to_export_it(name, protocol, marker, tmp_path):
    with pytest.raises(gb.BridgeError, match=r"pickle.*results\.write"):
        gb.load(written(tmp_path / name, pickle.dumps(MakesMarker(marker), protocol)))


def test_an_array_of_objects_is_not_unpickled(marker, tmp_path):
    np.save(tmp_path / "gate.npy", np.array([MakesMarker(marker)]))
    with pytest.raises(gb.BridgeError, match="pickle"):
        gb.load(tmp_path / "gate.npy", target="X")


def test_a_folder_that_mentions_pickles_loads_without_them(fit, folder, marker):
    for meta in folder.rglob("meta.json"):
        edit_json(meta, lambda d: d.setdefault("auxfile_types", {}).update(extra="pickle"))
        written(meta.with_name("extra.pkl"), pickle.dumps(MakesMarker(marker)))
    assert_same_gates(gb.load(folder), gb.load(fit.results))


@pytest.mark.parametrize("protocol", [0, 4])
def test_counts_that_are_a_pickle_are_not_unpickled(fit, folder, marker, protocol):
    written(folder / "data/dataset.txt", pickle.dumps(MakesMarker(marker), protocol))
    noise = gb.load(folder)
    assert_same_gates(noise, gb.load(fit.results))
    assert "misfit_sigma" not in noise.provenance


def test_results_that_are_only_a_pickle_say_so(folder, marker):
    for estimate in folder.glob("results/*/estimates_*"):
        shutil.rmtree(estimate)
    written(folder / "results/StandardGST/estimates.pkl", pickle.dumps(MakesMarker(marker)))
    with pytest.raises(gb.BridgeError, match="pickle"):
        gb.load(folder)


@pytest.fixture
def module(marker, tmp_path, monkeypatch):
    written(tmp_path / "marker_module.py", f"import os\nos.mkdir({str(marker)!r})\n")
    monkeypatch.syspath_prepend(tmp_path)
    return "marker_module"


@pytest.mark.parametrize(
    "place",
    [lambda d: d, lambda d: d["simulator"], lambda d: d["modelmembers"]["0"]["state_space"]],
)
def test_json_may_not_name_another_module(place, module, tmp_path):
    file = written(tmp_path / "model.json", samples.model_json())
    edit_json(file, lambda document: place(document).update(module=module))
    with pytest.raises(gb.BridgeError, match=f"{module}.*not imported"):
        gb.load(file)


@pytest.mark.parametrize(
    "names",
    [
        {"module": "pygsti.report.merge_helpers", "class": "Missing"},
        {"module": "pygsti.models.explicitmodel", "class": "_np"},
        {"module": "pygsti.objectivefns.objectivefns", "class": "ObjectiveFunctionBuilder"},
        {"evotype": "chp.opreps"},
    ],
)
def test_json_may_name_only_the_parts_of_a_model(names, module, tmp_path):
    file = written(tmp_path / "model.json", samples.model_json())
    gb.load(file)
    edit_json(file, lambda d: d["simulator"].update(names, class_to_build=f"{module}.Anything"))
    before = set(sys.modules)
    with pytest.raises(gb.BridgeError, match="names the"):
        gb.load(file)
    assert set(sys.modules) == before


def test_no_file_of_a_folder_or_checkpoint_has_its_module_imported(fit, folder, module, tmp_path):
    for file in folder.rglob("*.json"):
        if not file.name.startswith("models_"):
            file.write_text(file.read_text().replace('"pygsti.', f'"{module}.'))
    assert_same_gates(gb.load(folder), gb.load(fit.results))
    text = (fit.checkpoints / "run_H+S_iteration_1.json").read_text()
    with pytest.raises(gb.BridgeError, match="not imported"):
        gb.load(written(tmp_path / "c.json", text.replace("pygsti.baseobjs.basis", module)))


def test_a_number_is_never_run_as_code(marker, tmp_path):
    code = f"__import__('os').mkdir({str(marker)!r})"
    for text in (samples.OLDEST, samples.MATRIX):
        with pytest.raises(gb.BridgeError, match="not a number"):
            gb.load(written(tmp_path / "source.txt", text.replace("0.988", code)))


def test_metadata_cannot_point_outside_the_folder(fit, folder, tmp_path):
    outside = shutil.copytree(fit.folder, tmp_path / "outside")
    shutil.rmtree(folder / "results")
    paths = {"../outside": "a", str(outside): "b"}
    written(folder / "edesign/subdirs.json", json.dumps({"directories": paths}))
    with pytest.raises(gb.BridgeError, match="no GST results"):
        gb.load(folder)


def test_names_and_lookups_cannot_point_outside_the_folder(folder, tmp_path):
    (folder / ESTIMATE / "models_x").mkdir()
    written(tmp_path / "other.json", samples.model_json())
    way_out = "x/../../../../../other"
    edit_json(folder / ESTIMATE / "meta.json", lambda meta: meta["models"].update({way_out: None}))
    with pytest.raises(gb.BridgeError, match="has no model"):
        gb.load(folder, model=way_out)
    counts = folder / "data/dataset.txt"
    counts.write_text(f"## Lookup = {tmp_path / 'absent.txt'}\n{counts.read_text()}")
    assert "misfit_sigma" in gb.load(folder).provenance


def test_links_out_of_the_folder_are_not_followed(folder, tmp_path):
    (folder / "loop").symlink_to(folder)
    (tmp_path / "shortcut").symlink_to(folder)
    assert gb.load(tmp_path / "shortcut").provenance["estimate"] == "H+S"
    file = folder / ESTIMATE / "models_stdgaugeopt.json"
    file.symlink_to(file.rename(tmp_path / "elsewhere.json"))
    with pytest.raises(gb.BridgeError, match="outside"):
        gb.load(folder)
