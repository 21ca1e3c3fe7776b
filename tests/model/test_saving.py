import json

import numpy as np
import pytest
import stim

import gst_bridge as gb
from tests.circuits.test_against_pygsti import implicit_model
from tests.models import stochastic_model


def assert_reopens(noise, path, circuit):
    noise.save(path)
    again = gb.load(path)
    assert again == noise
    assert (again.qubits, again.notices, again.method) == (
        noise.qubits,
        noise.notices,
        noise.method,
    )
    for label, gate in noise.gates.items():
        assert np.array_equal(again.gates[label].error_ptm, gate.error_ptm)
    assert gb.add_noise(circuit, again) == gb.add_noise(circuit, noise)


@pytest.mark.parametrize("method", ["twirl", "stochastic", "rates"])
def test_a_fit_reopens_exactly(simulated, tmp_path, method):
    circuit = stim.Circuit("H 0\nTICK\nCX 0 1\nTICK\nTICK\nM 0 1")
    assert_reopens(gb.load(simulated, method=method), tmp_path / "noise.json", circuit)


def test_string_labels_and_clouds_reopen(tmp_path):
    named = stochastic_model(("Q5", "Q2"), ["Gxpi2:Q5", "Gcnot:Q2:Q5"], seed=1)
    for model in (named, implicit_model("cloud", "add_global")):
        assert_reopens(gb.load(model), tmp_path / "noise.json", "X 0\nTICK\nCX 1 0\nM 0 1")


def test_the_file_says_what_it_is(simulated_file):
    saved = json.loads(simulated_file.read_text())
    assert (saved["format"], saved["format_version"]) == ("gst_bridge.noise", 1)
    assert saved["provenance"]["estimate"] == "full TP"


def test_a_model_cannot_be_changed(simulated):
    with pytest.raises(TypeError):
        simulated.gates["[]"] = None
    with pytest.raises(ValueError, match="read-only"):
        simulated.gates["[]"].error_ptm[0, 0] = 2
    with pytest.raises(AttributeError):
        simulated.qubits = ()
