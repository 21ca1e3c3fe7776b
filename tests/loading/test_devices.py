"""Many GST runs as one device."""

import itertools

import numpy as np
import pytest
import stim

import gst_bridge as gb
from tests.circuits.test_against_pygsti import implicit_model
from tests.density import distance, distribution
from tests.models import notices_of, probabilities, simple_noise, stochastic_model

GATES = ["[]", "Gxpi2:0", "Gypi2:0", "Gxpi2:1", "Gypi2:1", "Gcnot:0:1"]


def single(rate):
    errors = {"[]": {"Z": rate}, "Gxpi2:0": {"X": rate}, "Gypi2:0": {"Y": rate}}
    return simple_noise(errors, [1 - rate, rate], [[1 - rate, rate], [rate, 1 - rate]])


def coupler(rate):
    return simple_noise({"Gcphase:0:1": {"XI": rate, "IY": rate / 2, "ZZ": rate / 3}})


def test_a_run_placed_in_reverse_keeps_pygsti_s_distribution():
    model = stochastic_model((0, 1), GATES, seed=2)
    device = gb.combine({(2, 1): model, 0: single(0.01)})
    noisy = gb.add_noise("SQRT_X 2 2\nCX 2 1\nSQRT_Y 1 1\nM 2 1", device)
    expected = probabilities(model, "Gxpi2:0Gxpi2:0Gcnot:0:1Gypi2:1Gypi2:1@(0,1)")
    assert distance(distribution(noisy), expected) < 1e-12


def test_overlapping_runs_follow_the_rule_and_report_their_spread():
    a = simple_noise({"Gxpi2:1": {"IX": 0.01, "ZX": 0.002}, "Gcnot:0:1": {"XZ": 0.03}})
    b = simple_noise({"Gxpi2:0": {"XI": 0.02}, "Gcnot:0:1": {"ZY": 0.04}})
    device, notices = notices_of(gb.combine, {(0, 1): a, (1, 2): b})
    assert device.gates["Gxpi2:1"].channel["X"] == pytest.approx(0.012)
    assert device.gates["Gcnot:1:2"].channel["ZY"] == pytest.approx(0.04)
    assert "Gxpi2:1 0.012 to 0.02 (0.012 used)" in notices
    assert "separate gauges" in notices
    alone = gb.combine({(0, 1): a, (1, 2): b, 1: single(0.005)})
    assert alone.gates["Gxpi2:1"].channel["X"] == pytest.approx(0.005)


def test_what_no_run_covers_is_refused_by_name_unless_there_is_a_default():
    runs = {0: single(0.01), 1: single(0.02), 2: single(0.03), (0, 1): coupler(0.01)}
    with pytest.raises(gb.BridgeError, match=r"pair \(1, 2\)"):
        gb.add_noise("CZ 1 2", gb.combine(runs))
    with pytest.raises(gb.BridgeError, match=r"qubit\(s\) 7"):
        gb.add_noise("H 7", gb.combine(runs))
    noisy, notices = notices_of(gb.add_noise, "CZ 1 2", gb.combine(runs, default=coupler(0.06)))
    assert noisy[-1].gate_args_copy()[3] == pytest.approx(0.06)
    assert "default run" in notices


@pytest.mark.parametrize(
    "runs", [{}, [1], {(0, 1): single(0.1)}, {(0, 0): coupler(0.1)}, {0.5: single(0.1)}]
)
def test_bad_placements(runs):
    with pytest.raises(gb.BridgeError):
        gb.combine(runs)


@pytest.fixture
def device_file(tmp_path):
    single(0.01).save(tmp_path / "qubit.json")
    coupler(0.03).save(tmp_path / "pair.json")
    (tmp_path / "times.csv").write_text("qubit,T1 (us),T2 (us)\n0,50,70\n1,80,40\n2,60,60\n")
    (tmp_path / "device.toml").write_text(
        'calibration = "times.csv"\nfallback = 0.02\n'
        '[durations]\n1q = "20 ns"\n2q = "50 ns"\nmeasure = "1 us"\nreset = "0 ns"\n'
        'idle = "20 ns"\n'
        '[[run]]\nsource = "qubit.json"\nqubits = [[0], [1], [2]]\n'
        '[[run]]\nsource = "pair.json"\nqubits = [1, 0]\n'
    )
    return tmp_path / "device.toml"


def test_a_device_file_is_combine_and_reopens_whole(device_file, run, tmp_path):
    text = "H 0\nTICK\nCZ 0 1\nTICK\nCZ 1 2\nTICK\nM 1\nTICK\nM 0 2"
    by_hand = gb.combine(
        {0: single(0.01), 1: single(0.01), 2: single(0.01), (1, 0): coupler(0.03)},
        relaxation=gb.read_calibration(tmp_path / "times.csv"),
        durations={"1q": 20e-9, "2q": 50e-9, "measure": 1e-6, "reset": 0, "idle": 20e-9},
        fallback=0.02,
    )
    assert run("convert", device_file, "-o", tmp_path / "saved.json").status == 0
    assert gb.load(tmp_path / "saved.json") == gb.load(device_file)
    for source in (device_file, tmp_path / "saved.json"):
        noisy = stim.Circuit(run("apply", source, "-", stdin=text).out)
        assert noisy.approx_equals(gb.add_noise(text, by_hand), atol=1e-15)


@pytest.mark.parametrize(
    ("wrong", "right"),
    [("calibraton", "calibration"), ("qubit =", "qubits ="), ("mesure", "measure")],
)
def test_a_mistyped_key_names_the_nearest(device_file, wrong, right):
    device_file.write_text(device_file.read_text().replace(right, wrong))
    with pytest.raises(gb.BridgeError, match=f"'{right.strip(' =')}'"):
        gb.load(device_file)


def detector_rates(circuit, device):
    unflipped = np.ones(circuit.num_detectors)
    for error in gb.detector_error_model(circuit, device, decompose=False).flattened():
        for target in error.targets_copy() if error.type == "error" else ():
            if target.is_relative_detector_id():
                unflipped[target.val] *= 1 - 2 * error.args_copy()[0]
    return (1 - unflipped) / 2


def assert_a_spoiled_pair_is_local(circuit):
    flat, rng = circuit.flattened(), np.random.default_rng(3)
    groups = (g for line in flat if line.name in ("CZ", "CX") for g in line.target_groups())
    pairs = sorted({tuple(sorted(t.value for t in g)) for g in groups if g[0].is_qubit_target})
    runs = {q: single(rng.uniform(1e-4, 1e-3)) for q in sorted({*itertools.chain(*pairs)})}
    runs |= {pair: coupler(rng.uniform(1e-3, 3e-3)) for pair in pairs}
    spoiled = pairs[0]
    before = detector_rates(circuit, gb.combine(runs))
    after = detector_rates(circuit, gb.combine(runs | {spoiled: coupler(0.05)}))

    # stim's own list of the detectors that any error at that pair's gates can reach.
    probe = stim.Circuit()
    for line in flat:
        probe.append(line)
        if line.name in ("CZ", "CX"):
            for group in line.target_groups():
                if group[0].is_qubit_target and {t.value for t in group} == {*spoiled}:
                    probe.append("DEPOLARIZE2", spoiled, 0.01)
    errors = [e for e in probe.detector_error_model().flattened() if e.type == "error"]
    near = {t.val for e in errors for t in e.targets_copy() if t.is_relative_detector_id()}
    raised = set(np.flatnonzero(after - before > 1e-9))
    assert raised <= near
    assert len(near) / 2 <= len(raised) < circuit.num_detectors
    assert (after - before).min() > -1e-12
    assert (after - before).max() > 0.02


def test_a_spoiled_pair_on_a_surface_code():
    code = stim.Circuit.generated("surface_code:rotated_memory_x", distance=3, rounds=3)
    assert_a_spoiled_pair_is_local(code)


def test_a_spoiled_pair_on_sycamore(shared):
    assert_a_spoiled_pair_is_local(stim.Circuit.from_file(shared / "circuits/sycamore-d3.stim"))


def test_one_coupler_measured_both_ways_round_has_one_error():
    device, notices = notices_of(gb.combine, {(0, 1): coupler(0.006), (1, 0): coupler(0.06)})
    assert distribution(gb.add_noise("CZ 1 0\nM 0 1", device))["10"] == pytest.approx(0.006)
    assert "Gcphase:0:1 0.011 to 0.11 (0.011 used)" in notices


def test_a_device_file_keeps_the_method_of_its_saved_runs(simulated, tmp_path):
    stochastic = gb.load(simulated, method="stochastic")
    stochastic.save(tmp_path / "run.json")
    (tmp_path / "device.toml").write_text('[[run]]\nsource = "run.json"\nqubits = [0, 1]\n')
    gate = gb.load(tmp_path / "device.toml").gates["Gcphase:0:1"]
    assert gate.channel == stochastic.gates["Gcphase:0:1"].channel


def test_a_default_alone_can_be_tiled():
    device = gb.combine({}, default=single(0.01))
    assert gb.add_noise("H 5", device, tile=True) == gb.add_noise("H 5", single(0.01), tile=True)


def test_a_global_idle_cannot_be_part_of_a_device():
    with pytest.raises(gb.BridgeError, match="global idle"):
        gb.combine({}, default=implicit_model("crosstalk-free", "add_global"))


def test_named_qubits_say_where_the_circuit_went():
    device = gb.combine({"A": single(0.01), "C": single(0.02)})
    assert "0 on A, 1 on C" in notices_of(gb.add_noise, "H 0 1", device)[1]


def test_the_overlap_notice_gives_the_spectator_s_share():
    run = gb.NoiseModel.from_errors({"H": {}, "CZ": {}})
    run = run.with_gate("Gh:0", gb.PauliChannel({"XI": 0.003, "IZ": 0.001}))
    (notice,) = gb.combine({(0, 1): run, (1, 2): run})._notices_of("overlap")
    assert notice.size == 0.25


@pytest.mark.parametrize(
    ("modes", "mode", "is_noted"),
    [
        (("padded", "padded"), "padded", False),
        (("explicit", "waiting"), "waiting", False),
        (("padded", "empty_layers"), "waiting", True),
    ],
)
def test_a_device_has_one_idle_mode(modes, mode, is_noted):
    runs = {q: gb.NoiseModel((0,), {}, _idle_mode=own) for q, own in enumerate(modes)}
    device = gb.combine(runs)
    assert (device._idle_mode, bool(device._notices_of("idling"))) == (mode, is_noted)
