"""with_gate, with_spam and with_times, and changed models wherever a fitted one goes."""

import dataclasses
import math
from pathlib import Path

import numpy as np
import pytest
import stim

import gst_bridge as gb
from tests.density import distribution
from tests.models import explicit_model, notices_of, pauli_ptm, simple_noise, stochastic_model

DEVICE = Path(__file__).parent.parent / "releases" / "noise-format-1.json"
TIMES = {"1q": 1e-6, "2q": 2e-6, "measure": 5e-6, "reset": 1e-6, "idle": 1e-6}
WAIT = stim.Circuit("X 0\nTICK\nM 0 1")


def kinds(noise):
    return [notice.kind for notice in noise.notices]


def outcomes(text, noise, **placing):
    return distribution(gb.add_noise(stim.Circuit(text), noise, **placing))


@pytest.fixture(scope="module")
def pair():
    gates = ["Gxpi2:0", "Gxpi2:1", "Gypi2:0", "Gypi2:1", "Gcnot:1:0", "Gi:0", "Gi:1"]
    return gb.load(stochastic_model([0, 1], gates, seed=3))


def test_a_model_can_be_read_whole():
    noise = gb.load(DEVICE)
    assert dataclasses.astuple(noise.spam[0])[1:] == pytest.approx((0.02, 0.05))
    assert noise.spam[4] == noise._device.default.spam[0]
    instrument = noise.instruments["Iz:1"]
    assert (instrument.qubit, instrument.maps.shape) == (1, (2, 4, 4))
    assert (instrument.wrong_record, instrument.flip_after) == pytest.approx((0.02, 0.01), rel=0.02)
    assert noise.relaxation[4] == gb.Relaxation(math.inf, 70e-6)
    assert noise.durations["measure"] == 500e-9
    with pytest.raises(TypeError):
        noise.durations["measure"] = 0


def test_letters_are_on_the_qubits_under_a_label_and_on_the_targets_under_a_name(pair):
    error = gb.PauliChannel({"XI": 0.0625})
    for key, pauli in (("Gcnot:1:0", "XI"), ("Gcnot", "IX"), ("CX", "IX")):
        changed, notices = notices_of(pair.with_gate, key, error)
        assert changed.gates["Gcnot:1:0"].channel[pauli] == pytest.approx(0.0625)
        assert f"on the qubits {(0, 1) if pauli == 'XI' else (1, 0)}" in notices
    assert pair.gates["Gcnot:1:0"].channel["XI"] != pytest.approx(0.0625)


def test_a_gate_with_its_own_error_is_unchanged(pair):
    for label, gate in pair.gates.items():
        again = pair.with_gate(label, gate.error_ptm).gates[label]
        assert again.qubits == gate.qubits
        assert again.error_ptm == pytest.approx(gate.error_ptm)


def test_a_spectator_idles_once_the_gate_has_no_error_on_it():
    noise = simple_noise({"Gxpi:0": {"IX": 0.25}, "Gi:1": {"IX": 0.0625}})
    changed, notices = notices_of(noise.with_gate, "Gxpi:0", {})
    assert outcomes(str(WAIT), changed)["11"] == pytest.approx(0.0625)
    assert "idle instead" in notices
    back = changed.with_gate("Gxpi:0", gb.PauliChannel({"IX": 0.25}))
    assert outcomes(str(WAIT), back)["11"] == pytest.approx(0.25)


def test_changing_one_direction_of_a_symmetric_gate_names_the_other():
    noise = gb.NoiseModel.from_errors({"CZ": {("S", "ZZ"): 0.01}, "CX": {}})
    assert "leaves alone Gcphase:1:0" in notices_of(noise.with_gate, "Gcphase:0:1", {})[1]
    assert "leaves alone Gcphase:0:1" in notices_of(noise.scaled, {"Gcphase:1:0": 2})[1]
    assert notices_of(noise.with_gate, "CZ", {})[1] == ""
    assert notices_of(noise.with_gate, "Gcnot:0:1", {})[1] == ""


def test_a_method_that_alters_the_given_error_is_reported():
    noise = gb.load(gb.NoiseModel.from_errors({"H": {}}), method="stochastic")
    changed, notices = notices_of(noise.with_gate, "H", {("H", "X"): 0.05})
    assert changed.gates["Gh:0"].channel.error_probability == pytest.approx(0)
    assert "the twirl of the given one has 0.0025" in notices
    assert notices_of(noise.with_gate, "H", gb.PauliChannel({"X": 0.01}))[1] == ""


def test_a_devices_default_run_is_changed_by_name_or_by_its_own_label():
    noise, error = gb.load(DEVICE), gb.PauliChannel({"Y": 0.03})
    for key, count in (("Gxpi2", 3), ("Gxpi2:0", 1), ("Gxpi2:0 (default)", 1)):
        table = noise.with_gate(key, error).to_dataframe().query("quantity == 'Y'")
        names = list(table.name[np.isclose(table.raw, 0.03)])
        assert len(names) == count
        assert ("default Gxpi2:0" in names) == (key != "Gxpi2:0")


def test_only_untrue_error_bars_and_notices_go():
    noise = gb.load(DEVICE)
    changed = noise.with_spam(0, read_0_given_1=0.02)
    stderr = changed.to_dataframe().set_index(["name", "quantity"]).stderr
    assert stderr["qubit 0", "read_1_given_0"] == pytest.approx(1e-4)
    assert math.isnan(stderr["qubit 0", "read_0_given_1"])
    assert changed.gates["Gxpi2:0"].infidelity_stderr == pytest.approx(2e-4)
    assert kinds(changed) == ["error-bars", "instrument-flips", "changed-model", "error-bars"]
    perfect = noise.scaled(0)
    assert kinds(perfect) == ["changed-model", "error-bars"]
    assert changed.with_gate("Gi", {}).provenance["changes"] == (
        "set read_0_given_1 to 0.02 on qubit 0; replaced the error of Gi"
    )


@pytest.mark.parametrize("qubit", [0, 1])
@pytest.mark.parametrize("rate", ["preparation_flip", "read_1_given_0", "read_0_given_1"])
def test_one_rate_of_joint_spam_changes_and_the_others_stay(pair, qubit, rate):
    changed, notices = notices_of(pair.with_spam, qubit, **{rate: 0.2})
    for label, rates in pair.spam.items():
        expected = vars(rates) | ({rate: 0.2} if label == qubit else {})
        assert vars(changed.spam[label]) == pytest.approx(expected)
    assert f"independent of that of qubit(s) {1 - qubit}" in notices


def test_new_spam_reaches_circuits(pair):
    changed = pair.with_spam(1, preparation_flip=0.25, read_1_given_0=0, read_0_given_1=0)
    assert outcomes("R 1\nM 1", changed)["1"] == pytest.approx(0.25)


def test_a_negative_rate_does_not_eat_into_the_given_one():
    noise = gb.load(explicit_model([0], {}, confusion=[[1.01, 0.05], [-0.01, 0.95]]))
    rates = noise.with_spam(0, read_0_given_1=0.03).spam[0]
    assert (rates.read_1_given_0, rates.read_0_given_1) == pytest.approx((0, 0.03))


def test_spam_for_a_process_matrix_and_beside_an_instrument():
    noise = gb.load(pauli_ptm({"X": 0.01}), target="I")
    assert "missing-errors" in kinds(noise)
    assert "missing-errors" not in kinds(noise.with_spam(0, read_0_given_1=0.1))
    assert (
        "keep the errors of Iz:1" in notices_of(gb.load(DEVICE).with_spam, 1, read_0_given_1=0)[1]
    )


def test_times_act_as_the_keywords_do_and_leave_the_placement_alone(tmp_path):
    noise = simple_noise({"Gxpi:2": {"XI": 0.01}, "Gxpi:1": {"IX": 0.2}}, qubits=[2, 1])
    wait = stim.Circuit("X 0\nTICK\nM 0\nTICK\nM 1")
    relaxation = {2: gb.Relaxation(9e-5, 7e-5), 1: gb.Relaxation(1e-5, 2e-5)}
    noise.with_times(relaxation=relaxation).with_times(durations=TIMES).save(tmp_path / "a.json")
    timed = gb.load(tmp_path / "a.json")
    assert (timed.relaxation, timed.durations) == (relaxation, TIMES)
    expected = gb.add_noise(wait, noise, relaxation=relaxation, durations=TIMES)
    assert gb.add_noise(wait, timed) == expected != gb.add_noise(wait, noise)
    wide = stim.Circuit("X 5\nTICK\nM 5 6 7")
    tiled = gb.add_noise(wide, noise, tile=(1, 2), relaxation=relaxation[1], durations=TIMES)
    assert gb.add_noise(wide, timed, tile=(1, 2)) == tiled
    assert timed.scaled({"relaxation": 2}).relaxation[1] == gb.Relaxation(5e-6, 1e-5)


def test_times_go_over_a_devices_own():
    noise = gb.load(DEVICE).with_times(relaxation={1: gb.Relaxation(1, 1)}, durations={"CNOT": 0.1})
    assert (noise.relaxation[0].t1, noise.relaxation[1].t1) == (9e-5, 1)
    assert (noise.durations["CX"], noise.durations["2q"]) == (0.1, 6e-8)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda noise: noise.with_gate("Gcnot:2:3", {}), "Did you mean 'Gcnot:3:2'"),
        (lambda noise: noise.with_gate("Gcnot", np.eye(4)), "must be on 2"),
        (lambda noise: noise.with_spam("0", read_0_given_1=0), "no qubit '0'"),
        (lambda noise: noise.with_spam(0, preparation_flip=2), "probability"),
        (lambda noise: noise.with_spam(4, read_0_given_1=0), "default run"),
        (lambda noise: noise.with_times(durations={"mesure": 1e-6}), "Did you mean 'measure'"),
        (lambda noise: noise.with_times(durations={"1q": 25}), "another unit"),
        (lambda noise: noise.with_times(relaxation={0: (1, 1)}), "Relaxation objects"),
        (lambda noise: noise.with_times(relaxation={"a": gb.Relaxation(1, 1)}), "names 'a'"),
        (lambda noise: noise.scaled(-1), "0 or more"),
        (lambda noise: noise.scaled({"fallback": 80}), "above 0.75"),
    ],
)
def test_bad_changes_are_refused(change, message):
    with pytest.raises(gb.BridgeError, match=message):
        change(gb.load(DEVICE))


@pytest.fixture(scope="module", params=["by hand", "fitted"])
def old_and_new(request, pair):
    errors = {"CX": {("H", "ZX"): 0.02, ("S", "XI"): 0.01}, "H": {("S", "Z"): 0.002}, "I": {}}
    old = pair if request.param == "fitted" else gb.NoiseModel.from_errors(errors)
    new = old.scaled(0.2).with_gate("CX", {("S", "XZ"): 0.01, ("H", "IX"): 0.01})
    new = new.with_spam(0, preparation_flip=0.01, read_1_given_0=0.01, read_0_given_1=0.03)
    return old, new.with_times(relaxation=gb.Relaxation(1e-3, 1e-3), durations=TIMES)


def test_a_changed_model_saves_checks_and_reports(old_and_new, tmp_path):
    old, new = old_and_new
    new.save(tmp_path / "new.json")
    again = gb.load(tmp_path / "new.json")
    assert again == new
    assert kinds(again) == kinds(new)
    assert "changes:  scaled every error by 0.2; replaced" in str(new)
    assert "Gcnot:1:0" in str(gb.diff(old, new))
    assert gb.crosscheck(new, "Gcnot:1:0@(0,1)", mode="taylor-order", max_order=1).passed
    gb.write_report(new, tmp_path / "report.html", check=False)
    assert "replaced the error of CX" in (tmp_path / "report.html").read_text()


def test_a_changed_model_is_tiled_sampled_and_swept(old_and_new):
    # With symmetric readout, the coherent model differs from the twirl only at higher order.
    new = old_and_new[1].with_spam(0, read_1_given_0=0.03)
    code = stim.Circuit.generated("repetition_code:memory", distance=3, rounds=2)
    ours = gb.ChannelSampler.from_circuit(gb.add_noise(code, new, tile=True), seed=1).sample(20000)
    for coherent in (False, True):
        model = gb.detector_error_model(code, new, tile=True, coherent=coherent)
        rate = model.compile_sampler(seed=1).sample(20000)[0].mean()
        assert ours[:, : code.num_detectors].mean() == pytest.approx(rate, rel=0.05)
    shots = gb.DampingSampler(code, new, seed=1, tile=True).sample(4000)
    assert np.average(shots.detectors.mean(1), weights=shots.weights) == pytest.approx(
        rate, rel=0.15
    )
    table = gb.sweep(
        new, code, tile=True, scales=2, coherent=False, max_shots=4000, max_errors=None, seed=1
    ).to_dataframe()
    again = gb.sweep(
        new.scaled(2), code, tile=True, coherent=False, max_shots=4000, max_errors=None, seed=1
    ).to_dataframe()
    assert table.errors[0] == pytest.approx(again.errors[0], abs=4 * again.errors[0] ** 0.5)
