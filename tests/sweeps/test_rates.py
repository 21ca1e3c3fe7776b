import numpy as np
import pytest
import sinter
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binomtest

from gst_bridge.sweeps.tables._rates import Counts, per_round, rate_per_round, suppression
from tests.sweeps.sweeping import odd


@given(st.floats(1e-6, 0.49), st.integers(1, 100), st.integers(1, 4))
def test_the_rate_per_round_is_sinters(chance, rounds, observables):
    expected = sinter.shot_error_rate_to_piece_error_rate(chance, pieces=rounds, values=observables)
    assert per_round(chance, Counts(1, 0, rounds, observables)) == pytest.approx(expected, rel=1e-6)


def test_a_tiny_rate_keeps_its_digits():
    assert per_round(1e-18, Counts(1, 0, 10)) == pytest.approx(1e-19, rel=1e-9, abs=0)


@pytest.mark.parametrize(("shots", "errors"), [(1000, 0), (1000, 7), (5, 5), (10**9, 100)])
def test_the_interval_is_the_exact_binomial_one(shots, errors):
    expected = binomtest(errors, shots).proportion_ci()
    assert rate_per_round(Counts(shots, errors)) == pytest.approx((errors / shots, *expected), 1e-4)


def chances(distances, factor):
    return [odd(*[0.01 * factor ** (-d / 2)] * d) for d in distances]


@pytest.mark.parametrize("distances", [(3, 5), (3, 4), (3, 7), (3, 5, 7, 9)])
@pytest.mark.parametrize("factor", [0.7, 4.0])
def test_exact_counts_give_the_factor(distances, factor):
    shots = 10**11
    pairs = zip(distances, chances(distances, factor), strict=True)
    value, low, high = suppression(
        distances, [Counts(shots, round(shots * p), d) for d, p in pairs]
    )
    assert value == pytest.approx(factor, rel=1e-4)
    assert low < factor < high


def test_the_interval_of_the_factor_holds_it_95_times_in_100():
    rng, distances, held = np.random.default_rng(0), (3, 5, 7), 0
    for _ in range(100):
        errors = rng.binomial(10_000, chances(distances, 3.0))
        counts = [Counts(10_000, e, d) for e, d in zip(errors, distances, strict=True)]
        _, low, high = suppression(distances, counts)
        held += low < 3 < high
    assert 89 <= held <= 99


def test_what_the_counts_do_not_determine_is_none():
    value, low, high = suppression((3, 5), [Counts(10**6, 1000), Counts(10**6, 0)])
    assert (value, high) == (None, None)
    assert low == pytest.approx(1000 / 1.92, rel=0.01)
    value, low, high = suppression((3, 5), [Counts(10**6, 0), Counts(10**6, 1000)])
    assert (value, low) == (None, None)
    assert high == pytest.approx(1.92 / 1000, rel=0.01)
    assert suppression((3, 5), [Counts(100, 0)] * 2) == (None, None, None)
    assert suppression((3, 5), [Counts(1000, 300, 3), Counts(1000, 495, 5)]) == (None, None, None)
