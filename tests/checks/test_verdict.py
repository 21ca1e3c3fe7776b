import dataclasses

import numpy as np
import pytest
import stim

import gst_bridge as gb
from gst_bridge.checks import _exporter
from gst_bridge.checks._export_test import Evidence
from gst_bridge.checks.simulators import _shots
from gst_bridge.exports import circuit_text
from gst_bridge.loading import open_and_load
from gst_bridge.pauli import ChannelText
from gst_bridge.schedule import Noise
from tests.checks.sources import damping, error_map, local_model, quick
from tests.models import explicit_model, pauli_ptm, probabilities, stochastic_model


def test_a_stochastic_model_agrees_on_every_default_circuit(stochastic):
    check = quick(stochastic, max_depth=4, tolerance=0)
    assert check.passed
    assert {row.kind for row in check.rows} == {"germ", "mirror", "random"}
    for row in check.rows:
        assert row.exact_from == "source model"
        assert row.pauli == pytest.approx(probabilities(stochastic, row.circuit), abs=1e-12)
    assert "approximation: none" in check.summary


def test_ten_rotating_idles_add_in_amplitude():
    model = local_model(1, {"Gi": {("H", "X"): 0.01}})
    check = gb.crosscheck(model, ["Gi:0" * 10])
    (row,) = check.rows
    assert row.exact["1"] == pytest.approx(np.sin(0.1) ** 2, abs=1e-12)
    assert row.pauli["1"] == pytest.approx((1 - np.cos(0.02) ** 10) / 2, abs=1e-12)
    assert abs(row.term["1"] - row.exact["1"]) <= row.term_bound < 2e-4
    assert check.passed
    assert "coherent error of Gi:0" in check.summary
    assert quick(model, "Gi:0^10", tolerance=0.009).passed
    failed = quick(model, "Gi:0^10", tolerance=0.0089)
    assert not failed.passed
    assert "loss of 0.00897 is above the tolerance" in failed.summary
    assert not failed.rows[0].export_failures


def _swap_paulis(monkeypatch):
    build = ChannelText.__init__

    def swapped(self, probabilities, **keywords):
        order = np.arange(len(probabilities))
        order[[2, 3]] = 3, 2
        build(self, probabilities[order], **keywords)

    monkeypatch.setattr(ChannelText, "__init__", swapped)


def _swap_qubits(monkeypatch):
    lines = ChannelText.lines
    monkeypatch.setattr(ChannelText, "lines", lambda self, g: lines(self, [x[::-1] for x in g]))


def _swap_qubits_in_the_schedule(monkeypatch):
    build = Noise.__init__

    def swapped(self, *given, **keywords):
        build(self, *given, **keywords)
        object.__setattr__(self, "groups", tuple(group[::-1] for group in self.groups))

    monkeypatch.setattr(Noise, "__init__", swapped)


def _write_a_wrong_gate(monkeypatch):
    def wrong(*given, **keywords):
        text = circuit_text(gb.add_noise(*given, **keywords))
        return stim.Circuit(text.replace("SQRT_Y ", "SQRT_X "))

    monkeypatch.setattr(_exporter, "add_noise", wrong)


@pytest.mark.parametrize(
    "break_it", [_swap_paulis, _swap_qubits, _swap_qubits_in_the_schedule, _write_a_wrong_gate]
)
def test_a_broken_export_fails(stochastic_noise, monkeypatch, break_it):
    break_it(monkeypatch)
    check = quick(stochastic_noise, max_depth=4, max_circuits=12)
    assert not check.passed
    assert check.summary.startswith("FAILED: the export test failed.")


def test_a_swap_far_below_shot_noise_fails(monkeypatch):
    model = explicit_model([0], {"[]": pauli_ptm({"Y": 1e-7})})
    assert quick(model, "[]@(0)").passed
    _swap_paulis(monkeypatch)
    assert not quick(model, "[]@(0)").passed


def test_the_term_sum_alone_catches_a_swap_in_both_samplers(monkeypatch):
    findings = []
    compare = Evidence.compare_outcomes

    def only_term(self, counts, expected, bound, reference):
        if reference == "the term sum":
            own = Evidence()
            compare(own, counts, expected, bound, reference)
            findings.extend(own.failures(own.comparisons))

    monkeypatch.setattr(Evidence, "compare_outcomes", only_term)
    model = explicit_model([0], {"[]": pauli_ptm({"Y": 0.01, "Z": 0.002})})
    gb.crosscheck(model, "[][]@(0)")
    assert findings == []
    _swap_paulis(monkeypatch)
    gb.crosscheck(model, "[][]@(0)")
    assert [finding.split()[0] for finding in findings] == ["stim", "ChannelSampler"]


def test_a_biased_channel_sampler_fails(stochastic_noise, monkeypatch):
    sample = gb.ChannelSampler.sample
    monkeypatch.setattr(gb.ChannelSampler, "sample", lambda self, n: sample(self, n)[:, ::-1])
    (row,) = quick(stochastic_noise, "Gcnot:1:0[]@(0,1)", shots=200_000).rows
    assert [failure.split()[0] for failure in row.export_failures] == ["ChannelSampler"]


def test_a_wrong_conversion_fails(stochastic):
    other = stochastic_model((0, 1), ["[]"], 6)
    mixed_up = dataclasses.replace(open_and_load(stochastic), noise=gb.load(other))
    check = quick(mixed_up, "[][]@(0,1)")
    assert not check.passed
    assert "from the source model" in check.summary


def test_the_threshold_allows_for_the_number_of_comparisons():
    evidence = Evidence()
    counts = _shots.Counts("stim", 10_000, {"1": 5260}, np.zeros(0))
    evidence.compare_outcomes(counts, {"1": 0.5}, 0.0, "the model")
    assert evidence.least_chance == pytest.approx(2.1e-7, rel=0.05)
    assert evidence.failures(1)
    assert not evidence.failures(100)
    within_truncation = Evidence()
    within_truncation.compare_outcomes(counts, {"1": 0.5}, 0.02, "the model")
    assert not within_truncation.failures(1)


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (error_map({("H", "Y"): 0.004}), "coherent error of Gypi2:0"),
        (damping(0.02), "non-unital error of Gypi2:0"),
        (
            pauli_ptm({"X": 0.01, "Z": 0.01}) @ np.diag([1, 1.02, 1, 1.02]),
            "Pauli probabilities of Gypi2:0",
        ),
    ],
)
def test_the_summary_names_the_cause(error, cause):
    model = explicit_model([0], {"Gxpi2:0": pauli_ptm({"X": 0.004}), "Gypi2:0": error})
    summary = quick(model, max_depth=16).summary
    assert cause in summary.partition("main cause is")[2].partition("on its own")[0]


def test_the_summary_gives_the_growth():
    model = local_model(1, {"Gi": {("H", "X"): 0.002}})
    summary = quick(model, [f"Gi:0^{depth}" for depth in (16, 32, 64, 128)]).summary
    assert "0.00096 by depth 16" in summary
    assert "to the power 2.0" in summary


def test_asymmetric_readout_does_not_grow():
    model = explicit_model([0], {"[]": np.eye(4)}, confusion=[[0.99, 0.05], [0.01, 0.95]])
    check = quick(model, ["[]@(0)", "([])^8@(0)"])
    assert check.loss == pytest.approx(0.02)
    assert "hardly grows" in check.summary
    assert "non-unital error of the readout" in check.summary


@pytest.mark.parametrize("circuit", ["Gi:0^10", stim.Circuit("I 0\nTICK\n" * 10 + "M 0")])
def test_another_method_changes_only_the_export(circuit):
    model = local_model(1, {"Gi": {("H", "X"): 0.01, ("S", "Z"): 0.003}})
    check = quick(model, circuit, method="stochastic")
    assert check.passed
    assert check.rows[0].pauli["1"] == pytest.approx(0, abs=1e-12)
    assert check.rows[0].exact == pytest.approx(probabilities(model, "Gi:0^10"), abs=1e-12)


def test_an_a_term_of_commuting_paulis_is_not_called_non_unital():
    error = error_map({("S", "XI"): 0.005, ("S", "IX"): 0.005, ("A", "IX", "XI"): 0.005})
    assert np.abs(error[1:, 0]).max() < 1e-15
    turns = {label: np.eye(16) for label in ("Gxpi2:0", "Gypi2:0", "Gxpi2:1", "Gypi2:1")}
    summary = quick(explicit_model([0, 1], {"[]": error, **turns}), max_depth=4).summary
    assert "correlated stochastic error of the idle []" in summary


def test_linear_growth_among_the_default_circuits():
    gates = {"[]": error_map({("H", "X"): 0.001}), "Gxpi2:0": np.eye(4), "Gypi2:0": np.eye(4)}
    summary = quick(explicit_model([0], gates)).summary
    assert 0.95 < float(summary.partition("to the power ")[2][:3]) < 1.15


def test_a_loss_that_is_not_known_does_not_pass_a_tolerance():
    qubits = " ".join(map(str, range(11)))
    circuit = f"REPEAT 70 {{\nI {qubits}\nTICK\n}}\nM {qubits}"
    model = local_model(1, {"Gi": {("H", "X"): 0.02}})
    check = quick(model, circuit, tile=True, tolerance=0.01)
    assert not check.passed
    assert "is not known, so it may be above the tolerance" in check.summary
