import datetime

import numpy as np
import pytest
from matplotlib.figure import Figure

import gst_bridge as gb
from tests import fits
from tests.models import simple_noise


def curves(trend, **keywords):
    ax = trend.plot(Figure().subplots(), **keywords)
    ax.figure.draw_without_rendering()
    names = [text.get_text() for text in ax.get_legend().get_texts()]
    return dict(zip(names, ax.containers, strict=True))


def test_dates_are_plotted_in_order_with_bars_and_gaps():
    both = fits.jittered({"Gxpi2:0": {"X": 0.01}, "Gypi2:0": {"Z": 0.03}}, 0.001)
    days = [datetime.date(2026, 3, day) for day in (9, 2)]
    trend = gb.trend(dict(zip(days, [simple_noise({"Gxpi2:0": {"X": 0.02}}), both], strict=True)))
    x, y = curves(trend)["Gxpi2:0"].lines[0].get_xydata().T
    assert (x[1] - x[0], *y) == pytest.approx((7, 0.01, 0.02))
    gapped = curves(trend, quantity="Z")["Gypi2:0"]
    assert np.isnan(gapped.lines[0].get_xydata()[1, 1])
    assert gapped.lines[2][0].get_segments()[0][:, 1] == pytest.approx([0.029, 0.031])
    table = trend.to_dataframe().query("quantity == 'infidelity'")
    wide = table.pivot(index="run", columns="name", values="raw")
    assert wide["Gxpi2:0"].to_dict() == pytest.approx(dict(zip(days, [0.02, 0.01], strict=True)))


def test_a_list_is_labelled_by_path_or_place(tmp_path):
    fits.measured().save(path := tmp_path / "$a_$.json")
    trend = gb.trend([path, fits.measured(2)])
    assert trend.runs == (str(path), 1)
    assert list(curves(trend, quantity="read_1_given_0")) == ["qubit 0"]


def test_calibration_tables_show_t1():
    runs = [gb.combine({}, relaxation={4: gb.Relaxation(t1, 2e-5)}) for t1 in (5e-5, 4e-5)]
    assert curves(gb.trend(runs))["qubit 4"].lines[0].get_xydata()[:, 1].tolist() == [5e-5, 4e-5]


def test_refusals():
    for runs in ("results", fits.measured(), fits.true_model(), []):
        with pytest.raises(gb.BridgeError, match="runs"):
            gb.trend(runs)
    with pytest.raises(gb.BridgeError, match="Did you mean 'infidelity'"):
        gb.trend([fits.measured()]).plot(quantity="fidelity")


def test_a_quantity_in_place_of_the_axes_is_refused():
    with pytest.raises(gb.BridgeError, match="quantity="):
        gb.trend([simple_noise({"Gxpi2:0": {"X": 0.01}})] * 2).plot("X")
