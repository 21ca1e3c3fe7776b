import importlib
import subprocess
import sys

import numpy as np
import pygsti
import pytest
import stim
from matplotlib.figure import Figure

import gst_bridge as gb
from tests.checks.sources import local_model, quick


@pytest.fixture(scope="module")
def rotating():
    return local_model(1, {"Gi": {("H", "X"): 0.01}})


@pytest.fixture(scope="module")
def check(rotating):
    circuits = ["Gi:0^10", "Gi:0^200", "I[<b>$x$] 0\nM 0"]
    return gb.crosscheck(rotating, circuits, tolerance=0.5, desired_perr=1e-3)


def test_the_name_stays_a_function_and_loads_nothing_heavy():
    importlib.import_module("gst_bridge.checks.simulators._pruning")
    assert callable(gb.crosscheck)
    code = "import gst_bridge, sys; print({'pygsti', 'numba', 'matplotlib'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_the_table(check):
    header, first, deep = (line.split() for line in str(check).split("\n")[:3])
    assert dict(zip(header, first, strict=True))["loss"] == "0.008968"
    assert dict(zip(header, deep, strict=True))["term"] == "0.173178"  # cos²(2)
    assert str(check).endswith(check.summary)


def test_a_missing_value_is_a_dash_or_nan():
    check = quick(local_model(1, {"Gi": {("S", "X"): 0.01}}), "Gi:0^3")
    header, cells = (line.split() for line in str(check).split("\n")[:2])
    assert dict(zip(header, cells, strict=True))["term"] == "-"
    assert np.isnan(check.to_dataframe()["term"]).all()


def test_the_notebook_display_keeps_text_as_text(check):
    html = check._repr_html_()
    assert "FAILED" in html
    assert "&lt;b&gt;" in html
    assert "<b>" not in html


def test_the_frame(check):
    frame = check.to_dataframe().set_index(["circuit", "outcome"])
    assert len(frame) == 6
    assert frame.loc[("Gi:0^10", "1"), "exact"] == check.rows[0].exact["1"]
    assert frame.loc[("Gi:0^200", "1"), "term"] == pytest.approx(np.sin(2) ** 2)


def test_the_plot(check):
    ax = check.plot(Figure().subplots())
    drawn = {line.get_label(): line.get_xydata().tolist() for line in ax.lines}
    assert drawn["Pauli approximation"][:2] == [[10, check.rows[0].loss], [200, check.loss]]
    assert "tolerance" in drawn


def test_every_form_of_circuit_list(rotating, tmp_path):
    circuits = [pygsti.circuits.Circuit(text) for text in ("Gi:0^3@(0)", "{}@(0)")]
    listed = pygsti.circuits.CircuitList(circuits)
    listed.write(tmp_path / "list.json")
    pygsti.io.write_circuit_list(str(tmp_path / "list.txt"), circuits, "Two circuits")
    design = pygsti.protocols.ExperimentDesign(circuits)
    for form in (
        iter(circuits),
        listed,
        design,
        tmp_path / "list.json",
        str(tmp_path / "list.txt"),
    ):
        assert [row.depth for row in quick(rotating, form).rows] == [3, 0]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"mode": "direct"}, "Unknown mode"),
        ({"mode": "taylor-order", "max_order": 3}, "at most 2 in the mode taylor-order"),
        ({"tolerance": float("nan")}, "tolerance must be"),
        ({"desired_perr": 0}, "desired_perr must be"),
        ({"shots": 0}, "shots must be"),
        ({"seed": 1.5}, "seed must be"),
        ({"tolerence": 0.1}, "no option 'tolerence'"),
        ({"circuits": []}, "empty"),
        ({"circuits": 3}, "Cannot check a int"),
        ({"circuits": "experiment"}, "no experiment"),
        ({"circuits": "Gnone:0"}, "Gnone:0"),
        ({"circuits": "missing.txt"}, "missing.txt"),
        ({"circuits": "I 0"}, "measures nothing"),
        ({"circuits": "Gi:0^50000"}, "too large"),
        ({"circuits": stim.Circuit("REPEAT 1000000000000 {\nTICK\n}\nM 0")}, "too large"),
    ],
)
def test_bad_input_is_refused(rotating, keywords, message):
    with pytest.raises(gb.BridgeError, match=message):
        gb.crosscheck(rotating, **keywords)
