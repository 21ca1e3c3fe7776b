import io
import pickle
import sys

import pytest
from IPython.lib.pretty import pretty
from matplotlib.figure import Figure

import gst_bridge as gb
from tests.models import stochastic_model
from tests.sweeps.sweeping import REPETITION, TURN, flipping, quick


@pytest.fixture(scope="module")
def result():
    noise = gb.load(stochastic_model((0, 1), ["Gcnot:0:1", "[]"], seed=1))
    scales = [1e-6, 1, 1.5]
    return quick(noise, REPETITION, scales=scales, coherent="both", budget=True, max_shots=9000)


def drawn(table):
    ax = table.plot(Figure().subplots())
    ax.figure.savefig(io.BytesIO(), format="png", dpi=20)
    return ax


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_tables_show_as_text_and_html(result):
    last = result.points[-1]
    assert f"{last.rate:.2e}" in repr(result)
    assert f"below {result.points[0].high:.2e}" in repr(result)
    for text in (f"{last.rate:.2e}", "Λ", "Gcnot:0:1", "Tiled"):
        assert text in result._repr_html_()
    assert pretty(result.suppression) == repr(result.suppression)


def test_each_table_is_a_dataframe(result):
    assert list(result.to_dataframe()["rate"]) == [point.rate for point in result.points]
    assert result.suppression.to_dataframe()["value"].iloc[-1] == result.suppression[-1].value
    shares = result.budget.to_dataframe().query("scale == 1").groupby(["distance", "model"]).share
    assert list(shares.sum()) == pytest.approx([1] * 4)


def test_the_plots_hold_the_numbers(result):
    ax = drawn(result)
    assert legend(ax) == [f"d = {d}, {m}" for d in (3, 5) for m in ("twirled", "coherent")]
    rates = [p.rate for p in result.points if p.errors and (p.distance, p.model) == (5, "coherent")]
    assert list(ax.containers[-1].lines[0].get_ydata()) == rates
    assert sum(line.get_marker() == "v" for line in ax.lines) == 4
    values = [row.value for row in result.suppression if row.model == "twirled" and row.value]
    assert list(drawn(result.suppression).containers[0].lines[0].get_ydata()) == values
    shares = [100 * row.share for row in result.budget if (row.distance, row.scale) == (5, 1)]
    assert [bar.get_width() for bar in drawn(result.budget).patches] == pytest.approx(shares)


def test_one_scale_is_plotted_against_distance(simulated):
    ax = drawn(quick(simulated, REPETITION, max_shots=10))
    assert (ax.get_xlabel(), list(ax.get_xticks())) == ("Distance", [3, 5])


def test_a_result_can_be_pickled(result):
    copy = pickle.loads(pickle.dumps(result))
    assert copy == result
    assert legend(drawn(copy)) == legend(drawn(result))


def test_names_stay_text():
    names = ["<b>$\\nosuch$\x1b", "_second"]
    result = quick(flipping(0.1), dict.fromkeys(names, TURN), max_shots=100)
    assert "&lt;b&gt;$" in result._repr_html_()
    assert "\x1b" not in repr(result)
    assert legend(drawn(result))[1] == "_second, twirled"


def test_what_is_not_there_says_how_to_get_it(monkeypatch):
    result = quick(flipping(0.1), TURN, max_shots=100)
    assert "source" in result.budget.to_dataframe()
    for table, message in ((result.budget, "budget=True"), (result.suppression, "two distances")):
        with pytest.raises(gb.BridgeError, match=message):
            table.plot()
    for module, call in (("pandas", result.to_dataframe), ("matplotlib.pyplot", result.plot)):
        monkeypatch.setitem(sys.modules, module, None)
        with pytest.raises(gb.BridgeError, match=r"pip install .*\[plot\]"):
            call()
