"""Error bars from the confidence region, against pyGSTi's own and against known truths."""

import runpy

import numpy as np
import pygsti
import pytest
from pygsti.objectivefns.objectivefns import _spam_penalty
from pygsti.report import modelfunction

import gst_bridge as gb
from gst_bridge.loading.error_bars._fisher import fisher_information
from gst_bridge.loading.error_bars._spam import best_scales
from gst_bridge.loading.gauge._standard import _pygsti_model
from tests import fits
from tests.models import basis_states


@pytest.fixture(scope="module")
def two_qubits(simulated_results):
    return gb.load(simulated_results, error_bars=True)


def test_infidelity_bars_are_those_of_pygstis_confidence_region():
    # Infidelity is the same in every nearby gauge, so pyGSTi's choice of projection cannot matter.
    results = fits.fit(fits.results().dataset)
    estimate = results.estimates["full TP"]
    estimate.models["stdgaugeopt"].convert_members_inplace("full TP")
    estimate.models["stdgaugeopt"].sim = "matrix"
    factory = estimate.add_confidence_region_factory("stdgaugeopt", "final")
    factory.compute_hessian()
    factory.project_hessian("std")
    region = factory.view(100 * 0.6826895)
    noise = gb.load(results, error_bars=True)
    for label, ideal in estimate.models["target"].operations.items():
        infidelity = modelfunction.modelfn_factory(
            lambda model, label=label, ideal=ideal: pygsti.tools.entanglement_infidelity(
                model.operations[label].to_dense(), ideal.to_dense(), is_tp=True, is_unitary=True
            )
        )
        theirs = region.compute_confidence_interval(infidelity(estimate.models["stdgaugeopt"]))
        assert noise.gates[str(label)].infidelity_stderr == pytest.approx(theirs, rel=0.03)


def test_bars_match_the_spread_of_repeated_experiments():
    fitted = [
        fits.results(seed).estimates["full TP"].models["stdgaugeopt"] for seed in range(1, 11)
    ]
    spread = gb.load(fits.results(), bootstrap=fitted).to_dataframe()
    ratios = (spread.stderr / fits.measured().to_dataframe().stderr).groupby(spread.kind)
    assert ratios.count().to_dict() == {"gate": 12, "rotation": 9, "spam": 3}
    assert ratios.mean().between(0.7, 1.3).all()


def test_four_times_the_shots_halve_the_bars():
    # In this gauge a preparation flip is of second order in the state's tilt.
    tables = (fits.measured(None, shots).to_dataframe() for shots in (1000, 4000))
    few, many = (table.query("quantity != 'preparation_flip'").stderr for table in tables)
    assert (few / many).tolist() == pytest.approx([2] * len(few), rel=0.03)


def test_two_qubit_estimates_miss_the_truth_by_about_their_bars(two_qubits, simulated_results):
    model = runpy.run_path(simulated_results.parent / "make_simulated_2q.py")["true_model"]()
    table = two_qubits.to_dataframe()
    misses = (table.raw - gb.load(model, optimize_gauge="gates").to_dataframe().raw) / table.stderr
    for kind in ("gate", "rotation"):
        assert 0.75 < np.sqrt(np.mean(misses[table.kind == kind] ** 2)) < 1.25
    assert misses.abs().max() < 3.5


def test_the_spam_gauge_minimises_pygstis_penalised_distance():
    rng, ideal = np.random.default_rng(5), basis_states(2)
    confusion = np.kron([[0.99, 0.02], [0.01, 0.98]], [[0.995, 0.01], [0.005, 0.99]])
    spam = np.vstack([np.kron([0.998, 0.002], [0.996, 0.004]) @ ideal, confusion @ ideal])
    draws = spam + 5e-4 * rng.normal(size=(4, *spam.shape)) * (np.arange(16) > 0)

    def cost(scale, draw):
        gauge = np.diag([1, *[scale] * 15])
        moved = np.vstack([draw[:1] @ gauge, draw[1:] @ np.linalg.inv(gauge)])
        model = _pygsti_model(np.eye(16)[None], moved[:1], moved[1:])
        distance = np.square(moved - np.vstack([ideal[:1], ideal])).sum()
        return distance + np.square(_spam_penalty(model, 1.0, model.basis)).sum()

    for draw, scale in zip(draws, best_scales(draws), strict=True):
        assert cost(scale, draw) < min(cost(scale + step, draw) for step in (-1e-5, 1e-5))


def test_fisher_information_with_an_instrument_is_that_of_finite_differences():
    rng = np.random.default_rng(2)
    shapes = (1, 4, 1), (1, 4, 4), (2, 4, 4), (2, 1, 4)
    members = [0.2 + 0.1 * rng.random(shape) for shape in shapes]
    sizes = np.cumsum([member.size for member in members])[:-1]

    def probabilities(vector):
        state, (gate,), instrument, effects = map(np.reshape, np.split(vector, sizes), shapes)
        return np.ravel([effects @ gate @ part @ gate @ state[0] for part in instrument])

    at = np.concatenate([member.ravel() for member in members])
    steps = 1e-6 * np.eye(len(at))
    slopes = np.array([probabilities(at + h) - probabilities(at - h) for h in steps]) / 2e-6
    expected = 500 * (slopes / probabilities(at)) @ slopes.T
    assert fisher_information(members, {(1, 2, 1): 500}) == pytest.approx(expected, rel=1e-6)


def test_asking_for_bars_changes_no_number_and_no_object():
    before = fits.results().estimates["full TP"].models["stdgaugeopt"].to_vector().copy()
    plain, with_bars = gb.load(fits.results()), gb.load(fits.results(), error_bars=True)
    assert plain.to_dataframe().raw.tolist() == with_bars.to_dataframe().raw.tolist()
    assert plain.gates["[]"].infidelity_stderr is None
    assert with_bars == fits.measured()
    assert (fits.results().estimates["full TP"].models["stdgaugeopt"].to_vector() == before).all()


def test_what_the_circuits_do_not_measure_gets_a_huge_bar_and_a_notice():
    circuits = [c for c in fits.DESIGN.all_circuits_needing_data if "[]" not in c.str]
    design = pygsti.protocols.GateSetTomographyDesign(fits.DESIGN.processor_spec, [circuits])
    noise = gb.load(fits.fit(fits.results().dataset, design), error_bars=True)
    assert noise.gates["[]"].infidelity_stderr > 0.1
    assert noise.gates["Gxpi2:0"].infidelity_stderr < 1e-3
    assert "do not determine every entry of []," in "".join(noise.notices)


def test_sources_without_counts_are_refused():
    with pytest.raises(gb.BridgeError, match=r"need the counts.*bootstrap="):
        gb.load(fits.true_model(), error_bars=True)
    with pytest.raises(gb.BridgeError, match="Convert each run with error bars"):
        gb.load(gb.combine({0: fits.true_model()}), error_bars=True)


def test_a_poor_fit_says_that_its_bars_are_too_small(shared):
    noise = gb.load(shared / "gst/rigetti-aspen11-1q", error_bars=True)
    assert "they are too small" in "".join(noise.notices)
    with pytest.warns(gb.BridgeWarning, match="look more significant than they are"):
        gb.diff(noise, noise)
