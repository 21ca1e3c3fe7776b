import json

import numpy as np
import pygsti
import pytest
from pygsti.modelmembers.operations import LindbladErrorgen
from pygsti.modelpacks import smq1Q_XYI

import gst_bridge as gb
from gst_bridge.readers.pygsti._json import read_model
from tests.readers.samples import assert_same_gates, written


def lindblad_model(kind="H+S"):
    model = smq1Q_XYI.target_model(kind)
    model.from_vector(np.random.default_rng(5).uniform(0.01, 0.05, model.num_params))
    return model


def member(document, kind):
    return next(m for m in document["modelmembers"].values() if m["class"] == kind)


@pytest.mark.parametrize("kind", ["H+S", "H+s", "CPTPLND", "GLND", "H+D"])
def test_generators_saved_without_their_parameters_are_mended(kind, tmp_path):
    model = lindblad_model(kind)
    document = json.loads(model.dumps())
    for part in document["modelmembers"].values():
        part.pop("paramvals", None)
    file = written(tmp_path / "old.json", json.dumps(document))
    assert_same_gates(gb.load(file), gb.load(model))
    # Parameters of zero give the same matrices, until something sets the model from them.
    read = read_model(file)
    read.from_vector(read.to_vector())
    assert_same_gates(gb.load(read), gb.load(model))
    with pytest.raises(KeyError, match="paramvals"):
        pygsti.models.Model.read(file)


@pytest.mark.parametrize("evotype", ["densitymx", "statevec"])
def test_a_model_on_more_qubits_than_one_dense_map_may_have(evotype, tmp_path):
    spec = pygsti.processors.QubitProcessorSpec(7, ["Gxpi2", "Gcnot"], geometry="line")
    errors = {"Gxpi2": {("H", "X"): 0.01, ("S", "Z"): 0.002}, "prep": {("S", "X"): 0.01}}
    model = pygsti.models.create_crosstalk_free_model(
        spec, lindblad_error_coeffs=errors, evotype=evotype, independent_spam=True
    )
    model.write(tmp_path / "wide.json")
    assert_same_gates(gb.load(tmp_path / "wide.json"), gb.load(model))


def widen(table, qubits):
    table["state_space"] = pygsti.baseobjs.QubitSpace(qubits).to_nice_serialization()


def nest(document, levels, uses):
    members = document["modelmembers"]
    composed = member(document, "ComposedOp")
    for _ in range(levels):
        members[str(len(members))] = {**composed, "submembers": [len(members) - 1] * uses}


def block(document):
    return member(document, "LindbladErrorgen")["coefficient_blocks"][0]


def many_terms(document):
    widen(member(document, "LindbladErrorgen"), 5)
    block(document)["block_data"] = [0] * 5000


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: widen(d, 6), "limit of 5 qubits"),
        (lambda d: widen(member(d, "LindbladErrorgen"), 9), "limit of 5 qubits"),
        (lambda d: widen(member(d, "ComposedState"), 30), "too many qubits"),
        (lambda d: widen(block(d)["basis"], 12), "basis on more qubits"),
        (lambda d: widen(d["basis"], 12), "basis on more qubits"),
        (lambda d: nest(d, 30, 2), "100,000 parts"),
        (lambda d: nest(d, 200, 1), "100 levels"),
        (lambda d: block(d).update(version=1), "version 1"),
        (many_terms, "5,003 terms"),
        (lambda d: block(d).update(block_data=[0, float("nan"), 0]), "NaN"),
        (lambda d: block(d).update(block_data=[0, 1e200, 0]), "absurdly large"),
        (lambda d: member(d, "ComposedOp").update(dense_matrix=[[1, 0]]), "shape"),
        (lambda d: member(d, "ComposedOp").update(memberdict_labels=["Gx^9999999999"]), "gates"),
    ],
)
def test_sizes_and_numbers_are_checked_before_anything_is_built(
    change, message, tmp_path, monkeypatch
):
    document = json.loads(lindblad_model().dumps())
    change(document)
    monkeypatch.setattr(LindbladErrorgen, "__init__", lambda *_: pytest.fail("it was built"))
    with pytest.raises(gb.BridgeError, match=message):
        gb.load(written(tmp_path / "model.json", json.dumps(document)))
