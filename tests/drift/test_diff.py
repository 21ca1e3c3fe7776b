import json
import math

import numpy as np
import pygsti
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.linalg import expm

import gst_bridge as gb
from gst_bridge.pauli._generator import Generator
from tests import fits
from tests.models import explicit_model, notices_of, pauli_ptm, random_chances, simple_noise

OLD = {"Gxpi2:0": {"XI": 0.01, "IZ": 0.004}, "Gypi2:1": {"IY": 0.01}}
NEW = {"Gxpi2:0": {"XI": 0.007, "IZ": 0.009}, "Gcnot:0:1": {"ZZ": 0.02}}


def moves(result):
    return {(c.name, c.quantity): c.change for c in result.changes if abs(c.change) > 1e-12}


def saved(tmp_path, *models):
    paths = [tmp_path / f"{number}.json" for number in range(len(models))]
    for model, path in zip(models, paths, strict=True):
        model.save(path)
    return paths


def test_changes_of_gates_and_spam_and_gates_on_one_side():
    confusion = np.kron(np.eye(2), [[1, 0.03], [0, 0.97]])
    result = gb.diff(simple_noise(OLD), simple_noise(NEW, confusion=confusion))
    assert moves(result) == pytest.approx(
        {
            ("Gxpi2:0", "infidelity"): 0.002,
            ("Gxpi2:0", "XI"): -0.003,
            ("Gxpi2:0", "IZ"): 0.005,
            ("qubit 1", "read_0_given_1"): 0.03,
        }
    )
    assert (result.only_old, result.only_new) == (("Gypi2:1",), ("Gcnot:0:1",))
    assert [change.quantity for change in result.above(0.0025)] == ["read_0_given_1", "IZ", "XI"]
    assert result.to_dataframe().significant.isna().all()
    assert "Only in new: Gcnot:0:1" in str(result)


@given(st.integers(0, 1000))
def test_swapping_the_sides_negates_every_change(seed):
    rng = np.random.default_rng(seed)
    a, b = (simple_noise({"Gxpi2:0": random_chances(rng, 1)}) for _ in range(2))
    assert moves(gb.diff(a, b)) == {key: -change for key, change in moves(gb.diff(b, a)).items()}
    assert gb.diff(a, a).above(0) == ()


def test_a_rotation_that_changes_sign_is_seen_though_no_probability_moves():
    errors = (expm(Generator.of_terms({("H", "Z"): h}, 1).matrix()) for h in (0.01, -0.01))
    result = gb.diff(*(explicit_model([0], {"Gxpi2:0": error}) for error in errors))
    assert moves(result) == pytest.approx({("Gxpi2:0", "H(Z)"): -0.02})
    assert "H(Z)" in str(result)
    assert result.above(1e-9) == ()


def test_paulis_are_matched_by_qubit_and_not_by_position():
    old = simple_noise({"Gxpi2:0": {"XZ": 0.01}}, qubits=[0, 1])
    assert moves(gb.diff(old, simple_noise({"Gxpi2:0": {"ZX": 0.01}}, qubits=[1, 0]))) == {}
    result, notices = notices_of(gb.diff, simple_noise({"Gxpi2:0": {"X": 0.01}}), old)
    assert moves(result) == pytest.approx({("Gxpi2:0", "XI"): -0.01, ("Gxpi2:0", "XZ"): 0.01})
    assert "span different qubits" in notices


def test_a_pauli_that_appears_in_a_wide_error_is_a_change():
    spec = pygsti.processors.QubitProcessorSpec(5, ["Gxpi2"], geometry="line")

    def cloud(**extra):
        terms = {("S", "X:0"): 1e-3, ("S", "ZZ:1,2"): 1e-3, ("S", "Z:3"): 1e-3}
        terms |= {("S", f"{pauli}:4"): size for pauli, size in extra.items()}
        return pygsti.models.create_cloud_crosstalk_model(
            spec, lindblad_error_coeffs={("Gxpi2", 0): terms}
        )

    found = moves(gb.diff(cloud(), cloud(Y=0.002)))
    assert found.keys() == {("Gxpi2:0", "infidelity"), ("Gxpi2:0", "Y4")}
    assert found["Gxpi2:0", "Y4"] == pytest.approx(-math.expm1(-0.004) / 2)


def test_real_drift_is_significant_and_shot_noise_is_not():
    assert gb.diff(fits.measured(1), fits.measured(2)).significant == ()
    found = gb.diff(fits.measured(1), fits.measured(2, extra_x=0.005)).significant
    assert {(c.name, c.quantity) for c in found} == {("Gxpi2:0", "X"), ("Gxpi2:0", "infidelity")}
    assert all(abs(change.change - 0.005) < 3 * change.stderr for change in found)


@pytest.mark.parametrize("count", [3, 12])
@pytest.mark.parametrize("factor", [0.98, 1.02])
def test_the_threshold_is_welchs_shared_among_all_the_tests(count, factor):
    freedom = (count - 1) * 5**4 / (3**4 + 4**4)
    # Three numbers have error bars: X, the infidelity and P(1|0).
    shift = factor * 5e-4 * stats.t.isf(0.05 / 3 / 2, freedom)
    old = fits.jittered({"Gxpi2:0": {"X": 0.01}}, 3e-4, count)
    new = fits.jittered({"Gxpi2:0": {"X": 0.01 + shift}}, 4e-4, count)
    (change,) = (change for change in gb.diff(old, new).changes if change.quantity == "X")
    assert (change.stderr, change.sigma) == pytest.approx((5e-4, shift / 5e-4))
    assert change.significant is (factor > 1)


def test_what_else_could_explain_a_difference_is_said():
    result, notices = notices_of(gb.diff, fits.measured(), fits.true_model())
    assert all(change.sigma is None for change in result.changes)
    assert "Only one side has error bars" in notices
    assert "gauge-optimised" in notices
    other = gb.load(fits.true_model(), target={"Gxpi2:0": "SQRT_X_DAG"})
    assert "different ideal gates for Gxpi2:0" in notices_of(gb.diff, fits.true_model(), other)[1]


def test_different_methods_are_refused_until_one_is_chosen():
    rates = gb.load(fits.measured(), method="rates")
    with pytest.raises(gb.BridgeError, match="method="):
        gb.diff(fits.measured(), rates)
    assert moves(gb.diff(fits.measured(), rates, method="twirl")) == {}


def test_a_devices_default_run_fallback_and_times_are_compared(run, tmp_path):
    def device(p, t1):
        default = simple_noise({"Gxpi2:0": {"X": p}})
        return gb.combine({}, default=default, relaxation={0: gb.Relaxation(t1, 1e-5)}, fallback=p)

    old, new = device(0.01, math.inf), device(0.03, 5e-5)
    assert moves(gb.diff(old, new)) == pytest.approx(
        {
            ("default Gxpi2:0", "infidelity"): 0.02,
            ("default Gxpi2:0", "X"): 0.02,
            ("fallback", "rate"): 0.02,
            ("qubit 0", "T1"): -math.inf,
        }
    )
    finished = run("diff", *saved(tmp_path, old, new), "--json", "--fail-above", 0.5)
    assert (finished.status, json.loads(finished.out)["above"]) == (0, [])
    assert "The limit applies to probabilities alone" in finished.err


@pytest.mark.parametrize(("limit", "status"), [(0.0049, 1), (0.0051, 0)])
def test_the_command_fails_above_the_limit(run, tmp_path, limit, status):
    paths = saved(tmp_path, simple_noise(NEW), simple_noise(OLD))
    finished = run("diff", *paths, "--fail-above", limit)
    assert finished.status == status
    assert "Only in old: Gcnot:0:1" in finished.out
    assert ("Gxpi2:0 IZ (-5.00e-03)" in finished.err) == bool(status)
    assert (
        run("diff", *paths, "--json", "--fail-above", limit, "-o", tmp_path / "d").status == status
    )
    assert len(json.loads((tmp_path / "d").read_text())["above"]) == status


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--fail-above", "nan"], "must be a probability"),
        (["--fail-above", "-1"], "must be a probability"),
        (["--fail-above", "0.5"], "no gate in common"),
        (["--bootstrap", "refits"], "bootstrap models of its own"),
        (["--estimate", "TP"], "single model"),
    ],
)
def test_a_check_that_cannot_be_made_does_not_pass(run, tmp_path, options, message):
    models = (simple_noise({label: {"X": 0.01}}) for label in ("Gxpi2:0", "Gypi2:0"))
    finished = run("diff", *saved(tmp_path, *models), *options)
    assert (finished.status, finished.out) == (2, "")
    assert message in finished.err


@pytest.mark.parametrize("today", ["today", "today/data/dataset.txt"])
def test_a_saved_baseline_against_todays_results(run, tmp_path, today):
    fits.fit(fits.results(2, extra_x=0.005).dataset).write(tmp_path / "today")
    (baseline,) = saved(tmp_path, fits.measured())
    finished = run("diff", baseline, tmp_path / today, "--error-bars", "--estimate", "full TP")
    assert finished.status == 0
    assert "Significant changes: 2 of 24 numbers." in finished.out


@pytest.mark.parametrize("part", ["preparation", "readout"])
def test_flips_that_become_correlated_are_a_change(part):
    def model(flips):
        states = np.arange(4)
        spam = (flips, None) if part == "preparation" else (None, flips[states[:, None] ^ states])
        return explicit_model([0, 1], {"Gxpi2:0": np.eye(16)}, *spam)

    apart, together = np.kron([0.95, 0.05], [0.95, 0.05]), np.array([0.95, 0, 0, 0.05])
    result = gb.diff(model(apart), model(together))
    assert moves(result) == pytest.approx({("qubits 0 1", f"correlated_{part}"): 0.05 - 0.05**2})
    assert len(result.above(0.001)) == 1


def test_a_symmetric_gate_is_matched_either_way_round():
    def run(cz):
        return simple_noise({"Gcphase:0:1": cz, "Gcnot:0:1": {"ZZ": 0.01}})

    old, new = gb.combine({(0, 1): run({"XI": 0.01})}), gb.combine({(1, 0): run({"IX": 0.08})})
    result = gb.diff(old, new)
    assert moves(result) == pytest.approx(
        {("Gcphase:0:1", "XI"): 0.07, ("Gcphase:0:1", "infidelity"): 0.07}
    )
    assert (result.only_old, result.only_new) == (("Gcnot:0:1",), ("Gcnot:1:0",))


def test_an_idle_added_to_every_layer_is_a_change():
    device = pygsti.processors.QubitProcessorSpec(2, ["{idle}", "Gxpi2"], geometry="line")
    old, new = (
        pygsti.models.create_crosstalk_free_model(
            device, lindblad_error_coeffs={"{idle}": {("S", "XI"): 0.01}}, implicit_idle_mode=mode
        )
        for mode in ("none", "add_global")
    )
    expected = {("idling", "in_every_layer"): (1 - math.exp(-0.02)) / 2}
    assert moves(gb.diff(old, new)) == pytest.approx(expected)


def test_a_refusal_names_its_side(run, tmp_path):
    old, new = saved(tmp_path, fits.measured(), simple_noise({"Gxpi2:0": {"X": 0.01}}))
    assert f"error: {new}: Error bars need" in run("diff", old, new, "--error-bars").err


def test_the_value_of_an_infidelity_is_what_circuits_get():
    gates = {"Gxpi2:0": np.diag([1, 1.02, 1.02, 1]), "Gypi2:0": pauli_ptm({"X": 0.01})}
    rows = gb.load(explicit_model([0], gates)).to_dataframe().query("quantity == 'infidelity'")
    assert rows.raw.tolist() == pytest.approx([-0.01, 0.01])
    assert rows.value.tolist() == pytest.approx([0, 0.01])
