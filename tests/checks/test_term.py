import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pygsti.forwardsims import TermForwardSimulator

import gst_bridge as gb
from gst_bridge.checks.simulators import _term_model
from tests.checks.sources import assert_within_bound, damping, error_map, local_model, quick
from tests.models import explicit_model, pauli_ptm, probabilities

MIXED = {("H", "Y"): 0.002, ("S", "X"): 0.002, ("S", "Y"): 0.002, ("S", "Z"): 0.001}
MIXED |= {("C", "X", "Z"): 0.001, ("A", "X", "Y"): -0.0015}
PAIR = {("H", "ZX"): 0.002, ("S", "XI"): 0.001, ("A", "XI", "YI"): 0.002, ("C", "IZ", "IX"): 0.003}


@pytest.mark.parametrize("mode", ["pruned", "taylor-order"])
@pytest.mark.parametrize("widest_state_vector", [8, 0])
def test_c_and_a_terms_are_right_on_both_evotypes(mode, widest_state_vector, monkeypatch):
    monkeypatch.setattr(_term_model, "WIDEST_STATE_VECTOR", widest_state_vector)
    gates = {"Gxpi2:0": np.kron(error_map(MIXED), np.eye(4)), "Gcnot:1:0": error_map(PAIR)}
    model, circuit = explicit_model([0, 1], gates), "Gcnot:1:0Gxpi2:0@(0,1)"
    (row,) = gb.crosscheck(model, circuit, mode=mode, desired_perr=1e-5).rows
    assert_within_bound(row, probabilities(model, circuit))
    assert row.term_bound < 1e-4 < 1e-3 < row.loss


@settings(max_examples=8)
@given(st.integers(0, 2**32), st.sampled_from(["pruned", "taylor-order"]))
def test_any_small_map_and_spam_stay_within_the_bound(seed, mode):
    """These are neither completely positive nor trace preserving."""
    rng = np.random.default_rng(seed)
    gates = {g: np.eye(4) + 0.001 * rng.normal(size=(4, 4)) for g in ("Gxpi2:0", "Gypi2:0")}
    model = explicit_model([0], gates, [0.995, 0.005], [[0.998, 0.007], [0.002, 0.993]])
    model.preps["rho0"] = model.preps["rho0"].to_dense() + np.array([0, 0.002, -0.001, 0])
    circuit = "".join(rng.choice(list(gates), 3))
    order = 1 if mode == "taylor-order" else None
    check = gb.crosscheck(model, circuit, mode=mode, max_order=order, desired_perr=3e-3, shots=100)
    assert check.passed
    assert_within_bound(check.rows[0], probabilities(model, circuit))
    assert check.rows[0].term_bound < 3e-3


def test_taylor_orders_have_their_closed_forms():
    model = local_model(1, {"Gi": {("S", "X"): 0.01}})
    for order, flip, paths in ((1, 0.05, 11), (2, 0.05 - 0.05**2, 11 + 5 * 2 + 10 * 4)):
        (row,) = gb.crosscheck(model, "Gi:0^5", mode="taylor-order", max_order=order).rows
        assert row.term["1"] == pytest.approx(flip, abs=1e-12)
        assert row.term_paths == paths
        kept = sum(0.1**k / math.factorial(k) for k in range(order + 1))
        assert row.term_gap == pytest.approx(math.exp(0.1) - kept)


@pytest.mark.parametrize("mode", ["pruned", "taylor-order"])
@pytest.mark.parametrize("depth", [120, 400])
def test_a_divergent_sum_gives_none(mode, depth):
    check = gb.crosscheck(local_model(1, {"Gi": {("S", "X"): 0.01}}), f"Gi:0^{depth}", mode=mode)
    (row,) = check.rows
    assert (row.term, row.term_bound, row.term_paths) == (None, None, None)
    assert row.term_note in check.summary
    assert row.exact["1"] == pytest.approx((1 - math.exp(-0.02 * depth)) / 2)
    assert check.passed


@pytest.mark.parametrize("mode", ["pruned", "taylor-order"])
def test_a_rotation_of_any_size_takes_one_path(mode):
    model = local_model(1, {"Gi": {("H", "X"): 0.01}})
    (row,) = gb.crosscheck(model, "Gi:0^100", mode=mode, shots=100).rows
    assert row.term["1"] == pytest.approx(math.sin(1) ** 2, abs=1e-12)
    assert row.term_paths == 1
    assert row.term_bound < 1e-9


@pytest.mark.parametrize(("mode", "widest"), [("pruned", 0.005), ("taylor-order", 0.1)])
def test_depth_64_with_rotations_and_damping_is_within_its_bound(mode, widest):
    decay = np.kron(damping(0.001), damping(0.002))
    gates = {
        "Gxpi2:0": decay @ error_map({("H", "XI"): 0.01, ("H", "ZY"): 0.003}),
        "Gcnot:1:0": error_map({("H", "ZX"): 0.02, ("H", "IZ"): -0.004}) @ decay,
    }
    model, circuit = explicit_model([0, 1], gates), "(Gxpi2:0Gcnot:1:0)^32@(0,1)"
    order = 1 if mode == "taylor-order" else None
    check = gb.crosscheck(model, circuit, mode=mode, max_order=order, shots=100)
    (row,) = check.rows
    assert_within_bound(row, probabilities(model, circuit))
    assert row.term_bound < widest
    assert row._term_error < row.loss / 5
    assert row.term_estimate is None
    assert "estimate" not in str(check)


@pytest.mark.parametrize("mode", ["pruned", "taylor-order"])
def test_a_loose_bound_is_kept_apart_from_the_estimate(mode):
    """The errors are like a fit's shot noise: of either sign, and on every entry."""
    rng = np.random.default_rng(3)
    noise = np.vstack([np.zeros((2, 1, 4)).swapaxes(0, 1), rng.normal(size=(3, 2, 4))])
    gates = {g: np.eye(4) + 0.008 * noise[:, i] for i, g in enumerate(("Gxpi2:0", "Gypi2:0"))}
    model, circuit = explicit_model([0], gates), "".join(rng.choice(list(gates), 60))
    check = gb.crosscheck(model, circuit, mode=mode, shots=100)
    (row,) = check.rows
    truth = probabilities(model, circuit)
    assert row.term == pytest.approx(truth, abs=row.term_estimate)
    assert row.term_estimate < 0.1 < row.term_bound
    assert "which is no bound; it held against the exact value on 1 of 1" in check.summary
    assert "bounds up to" not in check.summary
    cells = dict(zip(*(line.split() for line in str(check).split("\n")[:2]), strict=True))
    assert float(cells["estimate"]) < 0.1 < float(cells["bound"])
    assert check.to_dataframe()["term_estimate"][0] == row.term_estimate
    assert check._document()["rows"][0]["term_bound"] == row.term_bound
    # Only the bound may prove a loss, and so fail a tolerance.
    assert dataclasses.replace(row, exact=None, pauli={"0": 0.0, "1": 1.0})._least_loss <= max(
        0, row.term["0"] - row.term_bound + 1e-9, 1 - row.term["1"] - row.term_bound + 1e-9
    )
    (strict,) = gb.crosscheck(model, circuit, mode=mode, shots=100, allowed_perr=1e-5).rows
    assert strict.term is strict.term_estimate is None
    assert "not converged" in strict.term_note


def test_the_limits_are_kept_even_where_many_paths_weigh_the_same():
    model = explicit_model([0], {"[]": pauli_ptm(dict.fromkeys("XYZ", 0.003))})

    def row(**keywords):
        return gb.crosscheck(model, "([])^8@(0)", shots=100, **keywords).rows[0]

    capped, loose = row(max_paths_per_outcome=200), row(desired_perr=1e-4)
    tight = row(desired_perr=1e-6)
    assert capped.term_paths <= 200 < loose.term_paths < tight.term_paths <= 30_000
    assert capped.term_gap > 1e-4 >= loose.term_gap > tight.term_gap
    assert row(max_paths_per_outcome=200, allowed_perr=1e-3).term is None
    assert "max_paths_per_outcome" in row(max_paths_per_outcome=20).term_note


def test_a_perfect_model_needs_one_path(capfd):
    (row,) = gb.crosscheck(explicit_model([0], {"Gxpi2:0": np.eye(4)}), "Gxpi2:0^2").rows
    assert row.term == pytest.approx({"0": 0, "1": 1})
    assert row.term_paths == 1
    assert capfd.readouterr().out == ""


def test_only_the_taylor_series_needs_a_generator():
    model = explicit_model([0], {"[]": np.diag([1, -0.1, 0.3, 0.3])})
    (row,) = gb.crosscheck(model, "[]@(0)", mode="taylor-order").rows
    assert row.term is None
    assert "generator" in row.term_note
    assert_within_bound(gb.crosscheck(model, "[]@(0)").rows[0], {"0": 0.65, "1": 0.35})


def test_pruning_says_that_it_has_no_use_for_an_order():
    with pytest.warns(gb.BridgeWarning, match="max_order has no effect"):
        quick(explicit_model([0], {"[]": damping(0.01)}), "[]@(0)", max_order=3)


def test_a_sum_outside_its_bound_is_withheld(monkeypatch):
    fill = TermForwardSimulator._bulk_fill_probs_atom

    def wrong(self, values, *rest):
        fill(self, values, *rest)
        values += 0.01

    monkeypatch.setattr(TermForwardSimulator, "_bulk_fill_probs_atom", wrong)
    with pytest.warns(gb.BridgeWarning, match="broke its own bound"):
        (row,) = gb.crosscheck(explicit_model([0], {"[]": damping(0.01)}), "[]@(0)").rows
    assert row.term is None


def test_past_dense_sizes_the_stabilizer_sum_and_samples_remain():
    model = gb.combine(
        dict.fromkeys(range(16), gb.load(local_model(1, {"Gxpi": {("H", "X"): 0.04}})))
    )
    circuit = f"Gxpi:3^4@({','.join(map(str, range(16)))})"
    with pytest.warns(gb.BridgeWarning, match="is not known"):
        check = gb.crosscheck(model, circuit, tolerance=0.01, shots=20_000, desired_perr=1e-3)
    (row,) = check.rows
    flipped = "0001" + "0" * 12
    assert row.exact is row.loss is None
    assert_within_bound(row, {flipped: np.sin(0.16) ** 2, "0" * 16: np.cos(0.16) ** 2})
    low, high = row.pauli_interval[flipped]
    assert low < (1 - np.cos(0.08) ** 4) / 2 < high < low + 0.004
    assert not row.export_failures
    assert not check.passed
    assert quick(model, circuit).passed
