"""Which model of a GST result is taken, and its numbers."""

import json

import pygsti
import pytest

import gst_bridge as gb
from tests.models import notices_of

CURRENT = [
    "gst/rigetti-aspen11-1q",
    "gst/ibm-manhattan-2q",
    "gst/ibm-swapped-outcomes-1q",
    "models/ibm-manhattan-2q-cptplnd.json",
]


@pytest.mark.parametrize("source", CURRENT)
def test_real_fits(shared, source):
    expected = json.loads((shared / "expected.json").read_text())[source]
    noise, notices = notices_of(gb.load, shared / source, optimize_gauge=False)
    assert noise.gates.keys() == expected.keys()
    for label, raw in expected.items():
        assert noise.gates[label].raw_probabilities == pytest.approx(raw, abs=1e-10)
    assert ("look swapped" in notices) == ("swapped" in source)
    assert "rigetti" not in source or "107σ" in notices


def test_objects_give_what_their_folder_gives(simulated_results, simulated):
    results = pygsti.io.read_results_from_dir(simulated_results, "full TP")
    estimate = results.estimates["full TP"]
    model = estimate.models["stdgaugeopt"]
    for noise in (gb.load(results), gb.load(model, optimize_gauge="gates")):
        for label, gate in noise.gates.items():
            assert gate.error_ptm == pytest.approx(simulated.gates[label].error_ptm, abs=1e-12)
    label = ("Gcphase", 0, 1)
    infidelity = pygsti.tools.entanglement_infidelity(
        model.operations[label].to_dense(), estimate.models["target"].operations[label].to_dense()
    )
    assert simulated.gates["Gcphase:0:1"].infidelity == pytest.approx(infidelity, rel=1e-3)


def test_the_simulated_fit_finds_its_true_errors(simulated):
    assert simulated.provenance["model"] == "stdgaugeopt"
    # With 100,000 shots a circuit, some frequencies are below pyGSTi's default clipping.
    assert abs(simulated.provenance["misfit_sigma"]) < 3
    terms = simulated.gates["Gcphase:0:1"].coefficients
    assert [terms["H", p] for p in ("ZZ", "ZI", "IZ")] == pytest.approx(
        [0.015, 0.01, -0.006], abs=5e-4
    )


def test_gates_are_found_by_label_and_a_miss_lists_them(simulated):
    assert simulated.gates[pygsti.baseobjs.Label("Gxpi2", 1)].label == "Gxpi2:1"
    assert simulated.gates.get("Gcnot:0:1") is None
    with pytest.raises(gb.BridgeError, match="Gcphase:0:1"):
        simulated.gates["Gcnot:0:1"]
