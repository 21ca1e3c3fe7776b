import json
import subprocess
import sys

import numpy as np
import pymatching
import pytest
import stim

import gst_bridge as gb

CODE = stim.Circuit.generated("surface_code:rotated_memory_z", distance=5, rounds=5)


def test_real_results_to_a_decoded_circuit(run, shared, tmp_path):
    path = tmp_path / "noisy.stim"
    done = run("apply", shared / "gst/ibm-manhattan-2q", "-", "--tile", "-o", path, stdin=str(CODE))
    assert (done.status, done.out) == (0, "")
    noisy = stim.Circuit.from_file(path)
    model = noisy.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)
    events, flips = noisy.compile_detector_sampler(seed=1).sample(2000, separate_observables=True)
    guesses = pymatching.Matching.from_detector_error_model(model).decode_batch(events)
    assert np.mean(guesses != flips) < np.mean(flips) / 2


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("--tile", {"tile": True}),
        ("--tile-from 1,0 --no-idle", {"tile": (1, 0), "idle": False}),
        ("--independent", {"independent": True}),
        ("--qubit-map 0=1,1=0 --virtual-z", {"qubit_map": {0: 1, 1: 0}, "virtual_z": True}),
        ("--replace-noise", {"replace_noise": True}),
    ],
)  # fmt: skip
def test_flags_are_the_keywords(run, simulated, simulated_file, flags, keywords):
    text = "H 0\nX_ERROR(0.125) 0\nTICK\nCX 0 1\nTICK\nS 1\nTICK\nM 0 1"
    done = run("apply", simulated_file, "-", *flags.split(), stdin=text)
    assert stim.Circuit(done.out) == gb.add_noise(text, simulated, **keywords)
    assert "notice: " in done.err


def test_a_circuit_that_does_not_fit_points_to_tile(run, simulated_file, tmp_path):
    done = run("apply", simulated_file, "-", "-o", tmp_path / "noisy.stim", stdin=str(CODE))
    assert done.status == 2
    assert "--tile" in done.err
    assert not list(tmp_path.iterdir())


def test_words_are_listed(run, simulated_file):
    done = run("apply", simulated_file, "-", "--list-words", "--json", stdin="X 1")
    assert json.loads(done.out) == {"X 1": ["Gxpi2:1", "Gxpi2:1"]}


def test_convert_prints_and_saves(run, simulated, simulated_file, tmp_path):
    done = run("convert", simulated_file)
    for part in (
        "stdgaugeopt",
        "misfit",
        "coherent",
        "P(1|0)",
        f"{simulated.gates['[]'].infidelity:.3e}",
    ):
        assert part in done.out
    assert run("convert", simulated_file, "-o", tmp_path / "again.json").status == 0
    assert gb.load(tmp_path / "again.json") == simulated


@pytest.mark.parametrize("command", ["--help", "apply"])
def test_light_commands_import_nothing_heavy(simulated_file, command):
    arguments = [command, str(simulated_file), "-", "--tile"] if command == "apply" else [command]
    script = (
        f"import sys; from gst_bridge.cli._main import main; status = main({arguments}); "
        "heavy = {'pygsti', 'numba', 'matplotlib', 'pymatching'} & {*sys.modules}; "
        "sys.exit(status or ' '.join(heavy) or 0)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], input=str(CODE), text=True, capture_output=True
    )
    assert done.returncode == 0, done.stderr
