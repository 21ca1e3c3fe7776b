import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import stim
from pygsti.modelpacks import smq1Q_XYI

import gst_bridge as gb
from gst_bridge.sampling import _formats
from gst_bridge.sampling.channels import _runner
from tests.sampling.oracles import assert_same_counts, pair_counts

# Enough detectors for names of two lengths, and few enough errors for some shots to have none.
CIRCUIT = stim.Circuit("""
    REPEAT 6 {
        R 0 1
        SQRT_X 0 0
        SQRT_Y 1 1 1 1
        M 0 1
        DETECTOR rec[-2]
        DETECTOR rec[-1]
    }
    OBSERVABLE_INCLUDE(0) rec[-1] rec[-2]
    OBSERVABLE_INCLUDE(1) rec[-3]
""")


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """Gx over-rotates by 0.02 rad, and Gy depolarises."""
    model = smq1Q_XYI.target_model("full")
    model.operations["Gxpi2", 0].rotate((0.02, 0, 0))
    model.operations["Gypi2", 0].depolarize(0.1)
    path = tmp_path_factory.mktemp("sample") / "noise.json"
    gb.load(model).save(path)
    return path


@pytest.fixture
def sample(run, source):
    return lambda *options, circuit=CIRCUIT: run(
        "sample", source, "-", "--tile", *options, stdin=str(circuit)
    )


@pytest.mark.parametrize("form", ["01", "b8", "dets"])
@pytest.mark.parametrize("shots", [0, 1, 10_001])
def test_the_file_is_what_stim_would_write(sample, source, tmp_path, monkeypatch, form, shots):
    noisy = gb.add_noise(CIRCUIT, source, tile=True)
    expected = gb.ChannelSampler.from_circuit(noisy, seed=7).sample(shots).view(bool)
    ours, theirs = tmp_path / "ours", tmp_path / "theirs"
    stim.write_shot_data_file(
        data=expected, path=theirs, format=form, num_detectors=12, num_observables=2
    )
    monkeypatch.setattr(_runner, "_BATCH_BYTES", 1)
    monkeypatch.setattr(_formats, "_PIECE_BITS", 1000)
    done = sample("--shots", shots, "--seed", 7, "--format", form, "--threads", 2, "-o", ours)
    assert (done.status, done.out) == (0, "")
    assert ours.read_bytes() == theirs.read_bytes()


def test_standard_output_has_the_statistics_of_apply_and_stim(sample, run, source):
    lines = sample("--shots", 50_000, "--seed", 0).out.splitlines()
    ours = np.array([list(map(int, line)) for line in lines])
    noisy = stim.Circuit(run("apply", source, "-", "--tile", stdin=str(CIRCUIT)).out)
    theirs = noisy.compile_detector_sampler(seed=0).sample(50_000, append_observables=True)
    assert ours[:, 1].mean() == pytest.approx((1 - 0.9**4) / 2, abs=0.008)
    assert_same_counts(pair_counts(ours), pair_counts(theirs))


@pytest.mark.parametrize(
    ("options", "chance"), [([], 2 * np.sin(0.01) ** 2), (["--coherent"], np.sin(0.02) ** 2)]
)
def test_two_over_rotations_add_amplitudes_only_if_coherent(sample, tmp_path, options, chance):
    path = tmp_path / "shots"
    done = sample(*options, "--shots", 2_000_000, "--seed", 0, "--format", "b8", "-o", path)
    assert done.status == 0
    shots = stim.read_shot_data_file(path=path, format="b8", num_detectors=12, num_observables=2)
    assert shots[:, 0:12:2].mean() == pytest.approx(chance, rel=0.1)
    np.testing.assert_array_equal(shots[:, 12], shots[:, 10] ^ shots[:, 11])


def test_without_a_seed_runs_differ(sample):
    assert sample("--shots", 100).out != sample("--shots", 100).out


@pytest.mark.parametrize("form", ["01", "b8", "dets"])
def test_memory_does_not_grow_with_the_shots(sample, tmp_path, monkeypatch, form):
    monkeypatch.setattr(_runner, "_BATCH_BYTES", 2**15)
    monkeypatch.setattr(_formats, "_PIECE_BITS", 2**15)
    options = "--format", form, "-o", tmp_path / "shots"
    sample(*options)
    tracemalloc.start()
    try:
        sample("--shots", 1_500_000, *options)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 2_000_000 < (tmp_path / "shots").stat().st_size


def test_a_closed_pipe_ends_an_endless_run_quietly(source, tmp_path):
    CIRCUIT.to_file(tmp_path / "in.stim")
    code = "import sys; from gst_bridge.cli._main import main; sys.exit(main())"
    arguments = ["sample", source, tmp_path / "in.stim", "--tile", "--shots", str(10**15)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, *arguments], **pipes) as process:
        assert len(process.stdout.readline()) == 15
        process.stdout.close()
        assert b"Error" not in process.stderr.read()
    assert process.returncode == 141


@pytest.mark.parametrize(
    ("options", "circuit", "message"),
    [
        (["--shots", -1], CIRCUIT, "--shots"),
        (["--threads", 0], CIRCUIT, "--threads"),
        (["--format", "r8"], CIRCUIT, "--format"),
        ([], "M 0", "no DETECTOR"),
        ([], "SQRT_X 0\nM 0\nDETECTOR rec[-1]", "non-deterministic"),
    ],
)
def test_bad_input_is_refused_and_leaves_the_output(sample, tmp_path, options, circuit, message):
    output = tmp_path / "shots"
    output.write_text("earlier")
    done = sample(*options, "-o", output, circuit=circuit)
    assert (done.status, output.read_text()) == (2, "earlier")
    assert message in done.err


def test_binary_is_not_written_to_a_terminal(sample, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    done = sample("--format", "b8")
    assert (done.status, done.out) == (2, "")
    assert "-o FILE" in done.err
