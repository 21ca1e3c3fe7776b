"""Sweeps and the sample command with frames and exact shots."""

import json
import math
import pickle

import numpy as np
import pytest
import stim

import gst_bridge as gb
from gst_bridge.sweeps._jobs import build_jobs
from tests.density import ptm
from tests.models import notices_of
from tests.sweeps.sweeping import TURN, assert_fails_at, counts, noise_of, odd, rotation, totals

WHOLE = ["frames", "exact"]
# |1⟩ waits for three gates.
DECAY = stim.Circuit("R 0\nX 0\n" + "Z 0\n" * 3 + "M 0\nOBSERVABLE_INCLUDE(0) rec[-1]")


def damped(gamma):
    decay = [np.diag([1, math.sqrt(1 - gamma)]), np.array([[0, math.sqrt(gamma)], [0, 0]])]
    return gb.NoiseModel.from_errors({"Z": decay, "X": ptm([np.eye(2)])})


def sweep(*arguments, **keywords):
    return gb.sweep(*arguments, **{"seed": 1, "max_shots": 100_000, "max_errors": None, **keywords})


def test_whole_errors_keep_the_damping_that_the_twirl_halves():
    twirled, frames, exact = sweep(damped(0.01), DECAY, sampler=[*WHOLE, "twirled"]).points
    assert [point.model for point in (twirled, frames, exact)] == ["twirled", *WHOLE]
    assert_fails_at(twirled, odd(*[0.005] * 3))
    assert_fails_at(frames, 1 - 0.99**3)
    assert_fails_at(exact, 1 - 0.99**3)


def test_exact_shots_follow_the_scale_of_a_rotation():
    noise = noise_of({"Gxpi2:0": rotation("X", 0.05)})
    for point in sweep(noise, TURN, sampler="exact", scales=[0.5, 2]).points:
        assert_fails_at(point, math.sin(0.2 * point.scale) ** 2)


def test_they_resume_beside_the_other_models(tmp_path):
    path, noise = tmp_path / "sweep.csv", damped(0.01)
    first = sweep(noise, DECAY, sampler=WHOLE, csv=path, max_shots=3000)
    assert counts(sweep(noise, DECAY, sampler=WHOLE, csv=path, max_shots=3000)) == counts(first)
    sweep(noise, DECAY, coherent=False, csv=path, max_shots=4000)
    both = sweep(noise, DECAY, sampler=["twirled", *WHOLE], csv=path, max_shots=5000)
    assert totals(path) == counts(both)
    assert [point.shots for point in both.points] == [5000] * 3


def test_a_job_reaches_a_worker_with_every_digit(monkeypatch):
    def sent(*arguments, **keywords):
        return pickle.loads(pickle.dumps(build_jobs(*arguments, **keywords)))

    monkeypatch.setattr("gst_bridge.sweeps._sweep.build_jobs", sent)
    # Rounded to six digits, these would add up to more than 1.
    circuit = stim.Circuit(f"PAULI_CHANNEL_1({1 / 6}, {1 / 6}, {2 / 3}) 0\nR 0\nX_ERROR(0.1) 0")
    for point in sweep(damped(0), circuit + DECAY[1:], sampler=WHOLE).points:
        assert_fails_at(point, 0.1)


def test_on_dask():
    distributed = pytest.importorskip("distributed")
    with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
        result = sweep(damped(0.01), DECAY, sampler=WHOLE, scheduler=client, seed=None)
    for point in result.points:
        assert_fails_at(point, 1 - 0.99**3, sigmas=6)


def test_only_the_models_of_independent_errors_get_a_budget():
    result, notices = notices_of(
        sweep, damped(0.01), DECAY, sampler=["twirled", "frames"], budget=True
    )
    assert {row.model for row in result.budget} == {"twirled"}
    assert "the frames shots have none" in notices


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"sampler": "frame"}, "Did you mean 'frames'"),
        ({"sampler": []}, "sampler is empty"),
        ({"sampler": "frames", "coherent": True}, "leave out coherent="),
        ({"sampler": "exact", "budget": True}, "Add 'twirled' or 'coherent'"),
        ({"sampler": "exact", "distances": 7}, "qubits"),
    ],
)
def test_refusals(simulated, keywords, message):
    with pytest.raises(gb.BridgeError, match=message):
        sweep(simulated, **keywords)


def test_the_sweep_command(run, tmp_path):
    damped(0.01).save(tmp_path / "noise.json")
    options = ["--sampler", "exact,frames", "--seed", 1, "--max-errors", 0, "--max-shots", 100_000]
    done = run("sweep", tmp_path / "noise.json", "-", "--json", *options, stdin=str(DECAY))
    points = json.loads(done.out)["points"]
    assert [point["model"] for point in points] == WHOLE
    assert [point["rate"] for point in points] == pytest.approx([1 - 0.99**3] * 2, rel=0.1)


@pytest.mark.parametrize("name", WHOLE)
@pytest.mark.parametrize("detectors", [0, 3, 8, 13])
def test_the_sample_command_puts_the_observables_after_the_detectors(
    run, tmp_path, name, detectors
):
    damped(0).save(tmp_path / "noise.json")
    fires = [index % 3 == 0 for index in range(detectors + 10)]
    lines = ["R 0 1", "X_ERROR(1) 1", "M 0 1"]
    for index, fired in enumerate(fires):
        head = "DETECTOR" if index < detectors else f"OBSERVABLE_INCLUDE({index - detectors})"
        lines.append(f"{head} rec[{fired - 2}]")
    options = ["--sampler", name, "--shots", 3]
    done = run("sample", tmp_path / "noise.json", "-", *options, stdin="\n".join(lines))
    assert done.out.split() == ["".join(str(int(fired)) for fired in fires)] * 3
