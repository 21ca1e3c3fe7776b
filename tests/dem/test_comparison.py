import dataclasses

import pytest

import gst_bridge as gb
from tests.dem import exact
from tests.dem.cases import events, surface_code, tiled_noise


@pytest.fixture(scope="module")
def noise():
    return tiled_noise({"CX": exact.lindblad({"IX": 2e-4}), "H": exact.lindblad({"X": 1e-4})})


def test_constructive_interference(noise):
    circuit = "CX 2 7 2 7 2 7 \n M 7 \n DETECTOR rec[-1] \n OBSERVABLE_INCLUDE(0) rec[-1]"
    comparison = gb.compare_with_twirl(circuit, noise, tile=True)
    (event,), (term,) = comparison.events, comparison.terms
    assert (event.flips, event.copies, event.causes) == ("D0 L0", 1, (("Gcnot:0:1", "IX"),))
    assert (event.coherent, event.twirled) == pytest.approx((36e-8, 12e-8), rel=1e-5)
    assert event.interference == pytest.approx(24e-8)
    expected = ("Gcnot:0:1", "IX", pytest.approx(2e-4), pytest.approx(24e-8), 0, (2, 7))
    assert dataclasses.astuple(term) == expected


def test_destructive_interference_and_copies():
    noise = tiled_noise({"CX": exact.lindblad({"IY": 2e-4})})
    # Y on the target changes sign through a CX whose control is 1, which MPAD's feedback makes it.
    circuit = "MPAD 1 \n CX rec[-1] 0 rec[-1] 2 \n CX 0 1 2 3 0 1 2 3 \n M 1 3"
    circuit += "\n DETECTOR rec[-2] \n DETECTOR rec[-1]"
    comparison = gb.compare_with_twirl(circuit, noise, tile=True)
    (event,), (term,) = comparison.events, comparison.terms
    assert (event.flips, event.coherent, event.copies) == ("D0", 0, 2)
    assert (event.twirled, event.interference) == pytest.approx((8e-8, -8e-8), rel=1e-5)
    assert (term.added, term.removed) == pytest.approx((0, 16e-8))


def test_the_figures_are_those_of_the_two_models(simulated):
    circuit = surface_code(3, 3)
    comparison = gb.compare_with_twirl(circuit, simulated, tile=True, top=25)
    coherent, twirled = (
        events(gb.detector_error_model(circuit, simulated, flag, tile=True))
        for flag in (True, False)
    )
    assert len(comparison.events) == 25
    for event in comparison.events:
        assert event.coherent == pytest.approx(coherent[event.flips])
        assert event.twirled == pytest.approx(twirled[event.flips])
    assert comparison.coherent_total == pytest.approx(sum(coherent.values()))
    assert comparison.twirled_total == pytest.approx(sum(twirled.values()))
    sizes = [abs(event.interference) for event in comparison.events]
    assert sizes == sorted(sizes, reverse=True)
    table = comparison.to_dataframe()
    assert table.coherent.dtype == float
    assert list(table.flips) == [event.flips for event in comparison.events]


@pytest.mark.parametrize("circuit", ["TICK", "CX 0 1 \n M 1 \n DETECTOR rec[-1]"])
def test_no_interference(noise, circuit):
    comparison = gb.compare_with_twirl(circuit, noise)
    assert comparison.events == comparison.terms == ()
    assert repr(comparison).endswith("twirled. No coherent errors interfere.")


def test_a_gates_name_stays_text(noise):
    comparison = gb.compare_with_twirl("CX 0 1 0 1 \n M 1 \n DETECTOR rec[-1]", noise)
    term = dataclasses.replace(comparison.terms[0], gate="<b>")
    assert "&lt;b&gt;" in dataclasses.replace(comparison, terms=(term,))._repr_html_()


@pytest.mark.parametrize("top", [0, 2.5, True, "3"])
def test_top_is_checked(noise, top):
    with pytest.raises(gb.BridgeError, match="top must be"):
        gb.compare_with_twirl("", noise, top=top)
