import math

import numpy as np
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st

import gst_bridge as gb
from tests.density import distance, distribution, ptm
from tests.models import notices_of, simple_noise

TIMES = {0: gb.Relaxation(10e-6, 14e-6), 1: gb.Relaxation(7e-6, 3e-6)}
DURATIONS = {"1q": 0.1e-6, "2q": 0.4e-6, "measure": 1e-6, "reset": 0.5e-6, "idle": 0.2e-6}


@given(st.floats(1e-6, 1e-3), st.floats(0.01, 2), st.floats(0, 1e-4))
def test_the_map_and_its_twirl(t1, ratio, t):
    times = gb.Relaxation(t1, t1 * ratio)
    gamma, kept = -math.expm1(-t / t1), math.exp(t / t1 / 2 - t / times.t2)
    decay = ptm([np.diag([1, math.exp(-t / t1 / 2)]), np.diag([math.sqrt(gamma)], 1)])
    assert times.error_ptm(t) == pytest.approx(np.diag([1, kept, kept, 1]) @ decay, abs=1e-12)
    expected = [gamma / 4, gamma / 4, -math.expm1(-t / times.t2) / 2 - gamma / 4]
    assert [times.channel(t)[p] for p in "XYZ"] == pytest.approx(expected, abs=1e-14)


def test_tiny_times_and_infinite_t1():
    channel = gb.Relaxation(1, 2).channel(1e-18)
    assert (channel["X"], channel["Z"]) == pytest.approx((2.5e-19, 6.25e-38), rel=1e-9, abs=0)
    dephasing = gb.Relaxation(math.inf, 1).channel(0.1)
    assert (dephasing["X"], dephasing["Z"]) == pytest.approx((0, -math.expm1(-0.1) / 2))


@pytest.mark.parametrize(
    "times", [(1, 2.1), (0, 0), (-1, 1), (math.nan, 1), ("1", 1), (1, math.inf)]
)
def test_impossible_times(times):
    with pytest.raises(gb.BridgeError):
        gb.Relaxation(*times)


def wait(qubit, microseconds):
    channel = TIMES[qubit].channel(microseconds * 1e-6)
    return f"PAULI_CHANNEL_1({channel['X']}, {channel['Y']}, {channel['Z']}) {qubit}\n"


def assert_same(noisy, text):
    assert distance(distribution(noisy), distribution(stim.Circuit(text))) < 1e-12


def test_a_qubit_relaxes_only_while_it_waits_or_is_measured():
    noise = simple_noise({"Gxpi2:0": {"X": 0.01}})
    noisy = gb.add_noise(
        "X 0\nM 1\nTICK\nSQRT_X 1 1\nTICK\nM 0 1",
        noise,
        tile=True,
        relaxation=TIMES,
        durations=DURATIONS,
    )
    gate = "SQRT_X {0}\nX_ERROR(0.01) {0}\n"
    assert_same(
        noisy,
        f"{gate.format(0) * 2}M 1\n{wait(1, 1)}{wait(0, 0.8)}"
        f"{gate.format(1) * 2}{wait(0, 0.2)}M 0 1",
    )


def test_a_gst_idle_takes_its_share_of_a_wait():
    noise = simple_noise({"[]": {"X": 0.03}, "Gxpi2:0": {"X": 0}})
    options = {"tile": True, "relaxation": TIMES, "durations": DURATIONS}
    long, short = (gb.add_noise(f"{op} 1\nTICK\nM 0 1", noise, **options) for op in ("M", "SQRT_X"))
    assert_same(long, f"M 1\n{wait(1, 1)}X_ERROR(0.03) 0\n{wait(0, 0.8)}M 0 1")
    assert_same(short, f"SQRT_X 1\n{wait(0, 0.1)}M 0 1")


def test_an_uncharacterised_gate_relaxes_half_before_and_half_after():
    table = gb.combine({}, relaxation=TIMES, durations=DURATIONS, fallback="relaxation")
    noisy, notices = notices_of(gb.add_noise, "CX 0 1\nM 0 1", table, durations={"measure": 0})
    half = wait(0, 0.2) + wait(1, 0.2)
    assert_same(noisy, f"{half}CX 0 1\n{half}M 0 1")
    assert "only relax" in notices


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"relaxation": TIMES}, "duration"),
        ({"relaxation": {0: TIMES[0]}, "durations": DURATIONS}, "no T1 and T2 for qubit"),
        ({"relaxation": TIMES, "durations": {"1q": 25}}, "another unit"),
        ({"relaxation": TIMES, "durations": {"mesure": 1e-6}}, "measure"),
        ({"fallback": "relaxation"}, "needs T1 and T2"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(gb.BridgeError, match=message):
        gb.add_noise("X 0\nTICK\nM 1", simple_noise({"Gxpi2:0": {"X": 0.01}}), tile=True, **options)
