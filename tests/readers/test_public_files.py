"""Other people's files, read in place."""

import json

import numpy as np
import pytest

import gst_bridge as gb


def test_every_source_has_the_probabilities_that_its_own_pygsti_gave(shared):
    expected = json.loads((shared / "expected.json").read_text())
    assert len(expected) > 20
    for source, gates in expected.items():
        noise = gb.load(shared / source, optimize_gauge=False)
        for label, chances in gates.items():
            found = dict(noise.gates[label].raw_probabilities)
            assert found == pytest.approx(chances, abs=1e-10), (source, label)


def test_three_protocols_are_listed_and_each_can_be_picked(shared):
    folder = shared / "gst" / "three-protocols-1q"
    with pytest.raises(gb.BridgeError, match=r"GSTwithMyGO.*StandardGST/CPTP.*--estimate"):
        gb.load(folder)
    assert gb.load(folder, "GSTwithMyGO").provenance["model"] == "my_gauge_opt"
    noise = gb.load(folder / "results" / "StandardGST")
    assert noise.provenance["estimate"] == "CPTP"
    assert noise.gates["[]"].infidelity == pytest.approx(0.075, abs=0.002)


@pytest.mark.parametrize(
    ("name", "label", "infidelity"),
    [
        ("pygsti0.9.3.gateset.txt", "Gy", 0),
        ("pygsti0.9.6.gateset.txt", "Gy", 0),
        ("pygsti0.9.7.gateset.txt", "Gy", 0.0075),
        ("analysis.model", "Gi", 1 - (1.00000033 + 0.95054886 + 0.9506913 + 0.9501209) / 4),
        ("Gateset_2Q_XYCphase.txt", "Gix", 0),
        ("Gateset_2Q_XYCphase.txt", "Gcphase", 0),
    ],
)
def test_text_models(shared, name, label, infidelity):
    noise = gb.load(shared / "models" / name)
    assert noise.gates[label].infidelity == pytest.approx(infidelity, abs=1e-12)
    assert noise._readouts[0].raw_flips[0] > 0.98


@pytest.mark.parametrize(
    ("name", "option"), [("ptm", "transpose"), ("ptm-not-tp", "make_trace_preserving")]
)
def test_measured_process_matrices_name_the_option_that_mends_them(shared, name, option):
    path = shared / "tables" / f"ibm-brisbane-x-{name}.csv"
    with pytest.raises(gb.BridgeError, match=f"{option}=True"):
        gb.load(path, target="X")
    gate = gb.load(path, target="X", **{option: True}).gates["Gxpi:0"]
    fidelity = np.diag(np.loadtxt(path, delimiter=",")) @ [1, 1, -1, -1] / 4
    assert gate.infidelity == pytest.approx(1 - fidelity)
