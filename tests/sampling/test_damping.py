"""The damping sampler against a density matrix."""

import math

import numpy as np
import pytest
import stim

import gst_bridge as gb
from tests.density import distance, distribution
from tests.models import notices_of, simple_noise

INSTANT = {"1q": 0, "2q": 0, "measure": 0, "reset": 0, "idle": 1e-6}
SHOTS = 10_000


def table(*times):
    relaxation = {
        qubit: gb.Relaxation(t1 * 1e-6, t2 * 1e-6) for qubit, (t1, t2) in enumerate(times)
    }
    return gb.combine({}, relaxation=relaxation, durations=INSTANT, fallback="relaxation")


def damp(qubit, t1, t2, time=1.0):
    decay, dephasing = 1 - math.exp(-time / t1), 1 - math.exp(time / t1 / 2 - time / t2)
    return f"I_ERROR[damp]({decay}, {dephasing}) {qubit}"


def assert_agrees(shots, expected):
    records = np.array([[bit == "1" for bit in record] for record in expected])
    mean, error = shots.mean((shots.measurements[:, None] == records).all(axis=2))
    assert np.all(abs(mean - list(expected.values())) <= 4.5 * error + 2e-4)


@pytest.mark.parametrize(
    "times", [[(3, 2), (5, 1.5)], [(3, 5.5), (4, 8)], [(2, 3.5), (math.inf, 4)]], ids=str
)
@pytest.mark.parametrize("ending", ["M 0 1", "H 0 1\nM 0 1", "CX 0 1\nH 0\nM 0 1"])
def test_entangled_qubits(times, ending):
    text = "H 0\nCX 0 1\nWAIT\nREPEAT 2 {\nX 0\nWAIT\n}\n" + ending
    exact = "\n".join(damp(qubit, *pair) for qubit, pair in enumerate(times))
    sampler = gb.DampingSampler(text.replace("WAIT", "I 0 1"), table(*times), seed=1)
    shots = sampler.sample(SHOTS)
    assert_agrees(shots, distribution(stim.Circuit(text.replace("WAIT", exact))))
    if any(t2 > t1 for t1, t2 in times):
        assert (shots.weights < 0).any()
        assert shots.effective_sample_size == pytest.approx(SHOTS / shots.weights[0] ** 2, rel=0.2)
    else:
        assert (shots.weights == 1).all()
        assert shots.effective_sample_size == SHOTS


def test_the_twirl_gets_decay_wrong_and_the_sampler_does_not():
    text, device = "X 0\nI 0 1\nM 0 1", table((2, 2), (2, 2))
    exact = {"10": math.exp(-0.5), "00": 1 - math.exp(-0.5), "01": 0, "11": 0}
    assert_agrees(gb.DampingSampler(text, device, seed=2).sample(SHOTS), exact)
    assert distance(distribution(gb.add_noise(text, device)), exact) > 0.2


def test_waits_feedback_and_gate_noise_together():
    noise = simple_noise({"Gxpi2:0": {"X": 0.03, "Z": 0.1}}, confusion=[[0.95, 0.05], [0.05, 0.95]])
    text = "SQRT_X 0 0 1\nTICK\nM 1\nCX rec[-1] 0\nTICK\nM 0"
    gate = "SQRT_X {0}\nPAULI_CHANNEL_1(0.03, 0, 0.1) {0}\n"
    exact = (
        f"{gate.format(0) * 2}{gate.format(1)}{damp(1, 2, 3, 0.5)}\n"
        f"M(0.05) 1\n{damp(0, 5, 3, 2)}\nCX rec[-1] 0\nM(0.05) 0"
    )
    sampler = gb.DampingSampler(
        text,
        noise,
        tile=True,
        relaxation={0: gb.Relaxation(5e-6, 3e-6), 1: gb.Relaxation(2e-6, 3e-6)},
        durations={"1q": 0.5e-6, "measure": 2e-6},
        seed=3,
    )
    assert_agrees(sampler.sample(SHOTS), distribution(stim.Circuit(exact)))


@pytest.mark.parametrize(("basis", "change"), [("X", "H"), ("Y", "H_YZ")])
def test_decay_during_a_measurement_follows_its_basis(basis, change):
    half = damp(0, 2, 3, 0.5)
    exact = f"X 0\n{half}\nM 0\n{half}\n{half}\nM 0"
    sampler = gb.DampingSampler(
        f"X 0\n{change} 0\nM{basis} 0 0", table((2, 3)), durations={"measure": 1e-6}, seed=4
    )
    assert_agrees(sampler.sample(SHOTS), distribution(stim.Circuit(exact)))


def test_detectors_are_flips_from_the_noiseless_value():
    text = "X 0\nCX sweep[0] 1\nI 0\nM 0 !1\nDETECTOR rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]"
    shots = gb.DampingSampler(text, table((1, 1), (1, 1)), seed=5).sample(200)
    assert (shots.detectors[:, 0] == ~shots.measurements[:, 0]).all()
    assert 0 < shots.detectors.sum() < 200
    assert not shots.observables.any()


def test_a_seed_repeats_and_later_calls_differ():
    a, b = (gb.DampingSampler("H 0\nI 0\nM 0", table((2, 3)), seed=6) for _ in range(2))
    first, same, later = a.sample(300), b.sample(300), a.sample(300)
    assert (first.measurements == same.measurements).all()
    assert (first.weights == same.weights).all()
    assert (first.measurements != later.measurements).any()
    assert a.sample(0).measurements.shape == (0, 1)


def test_costly_signs_and_missing_relaxation_are_reported():
    assert "count as one" in notices_of(gb.DampingSampler, "I " + "0 " * 20, table((2, 4)))[1]
    sampler, notices = notices_of(gb.DampingSampler, "X 0\nM 0", table((2, 4)))
    assert "No qubit relaxes" in notices
    assert sampler.sample(3).measurements.all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("REPEAT 1000 {\nI 0\n}", "cancel"),
        ("REPEAT 1000000000 {\nI 0\n}", "fewer rounds"),
        ("I 0\nOBSERVABLE_INCLUDE(0) Z0", "Pauli targets"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(gb.BridgeError, match=message):
        gb.DampingSampler(text, table((2, 4)))
