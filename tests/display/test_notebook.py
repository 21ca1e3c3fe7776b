"""Tables, frames and plots of models, gates, channels and comparisons."""

import dataclasses
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import gst_bridge as gb
from gst_bridge.display._numbers import with_error
from tests import fits
from tests.models import explicit_model, simple_noise

AWKWARD = "<b>$\\frac$\x1b"


@pytest.fixture(scope="module")
def everything():
    plain = fits.jittered({"Gxpi2:0": {"X": 0.01}}, 0.001)
    gate = dataclasses.replace(plain.gates["Gxpi2:0"], label=AWKWARD)
    noise = dataclasses.replace(plain, gates={AWKWARD: gate}, notices=(AWKWARD,))
    return [noise, gate, gb.diff(noise, noise), gb.trend({AWKWARD: noise}), gate.channel]


def drawn(thing):
    ax = Figure().subplots()
    assert thing.plot(ax) is ax
    ax.figure.draw_without_rendering()
    return ax


def ticks(labels):
    return [label.get_text() for label in labels]


def test_labels_stay_text_in_tables_and_plots(everything):
    for thing in everything[:-1]:
        assert "&lt;b&gt;" in thing._repr_html_()
        assert "<b>" not in thing._repr_html_()
        assert "\x1b" not in thing._repr_html_() + str(thing)
        drawn(thing)


@pytest.mark.parametrize(
    ("module", "use"), [("pandas", "to_dataframe"), ("matplotlib.pyplot", "plot")]
)
def test_a_missing_extra_names_the_command(everything, monkeypatch, module, use):
    monkeypatch.setitem(sys.modules, module, None)
    for thing in everything:
        assert "<table>" in thing._repr_html_()
        with pytest.raises(gb.BridgeError, match=r"pip install '\.\[plot\]'"):
            getattr(thing, use)()


def test_the_heat_map_puts_each_rate_in_its_cell():
    pair = simple_noise({"Gcnot:0:1": {"XZ": 0.02}})
    ax = drawn(gb.combine({(0, 1): pair, 2: simple_noise({"Gxpi2:0": {"Y": 0.01}})}))
    rows, columns = ticks(ax.get_yticklabels()), ticks(ax.get_xticklabels())
    grid = ax.images[0].get_array().filled(0)
    lit = {(rows[i], columns[j]): grid[i, j] for i, j in np.argwhere(grid > 1e-4)}
    assert lit == pytest.approx({("Gcnot:0:1", "XZ"): 0.02, ("Gxpi2:2", "Y"): 0.01})


@pytest.mark.parametrize("chances", [{"XZ": 0.02, "IY": 0.01}, {"XZI": 0.02, "ZZY": 0.01}])
def test_bars_and_frames_hold_the_probabilities(chances):
    gate = simple_noise({"Gxpi2:0": chances}).gates["Gxpi2:0"]
    for thing in (gate, gate.channel):
        ax = drawn(thing)
        heights = zip(ticks(ax.get_xticklabels()), ax.containers[0].datavalues, strict=True)
        assert {pauli: p for pauli, p in heights if p > 1e-12} == pytest.approx(chances)
    assert dict(gate.channel.to_dataframe().to_numpy()) == gate.channel.probabilities


def test_the_frame_has_fitted_and_repaired_values():
    # p(X) = 0.01, p(Y) = -0.002, p(Z) = 0.004
    noise = gb.load(explicit_model([0], {"Gxpi2:0": np.diag([1, 0.996, 0.972, 0.984])}))
    table = noise.gates["Gxpi2:0"].to_dataframe().query("kind == 'gate'")
    assert table.quantity.tolist() == ["infidelity", "X", "Y", "Z"]
    assert table.raw.tolist() == pytest.approx([0.012, 0.01, -0.002, 0.004])
    assert table.value.tolist() == pytest.approx([0.012, 0.009, 0, 0.003])
    assert table.stderr.isna().all()


def test_a_perfect_model_and_a_bare_calibration_can_be_shown():
    assert drawn(simple_noise({"Gxpi2:0": {"X": 0.0}})).images
    table = gb.combine({}, relaxation={q: gb.Relaxation(1e-4, 5e-5) for q in range(50)})
    assert drawn(table).containers[1].lines[0].get_xydata()[49] == pytest.approx([49, 50])
    assert "10 more rows" in table._repr_html_()


@given(st.floats(-1, 1), st.floats(1e-5, 1))
def test_a_printed_number_keeps_two_digits_of_its_error(value, stderr):
    numbers, exponent = with_error(value, stderr).split("e")
    shown = [float(f"{number}e{exponent}") for number in numbers.strip("()").split(" ± ")]
    assert shown == pytest.approx([value, stderr], abs=0.051 * stderr)
