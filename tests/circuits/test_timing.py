"""Each qubit relaxes for exactly the time that no GST error covers."""

import dataclasses
import math

import pytest
from pygsti.modelpacks import smq1Q_XYI, smq2Q_XYICPHASE

import gst_bridge as gb
from gst_bridge.model import Device
from tests.models import notices_of

TIMES = gb.Relaxation(10e-6, 10e-6)
DURATIONS = {"1q": 30e-9, "2q": 60e-9, "measure": 500e-9, "reset": 160e-9, "idle": 30e-9}


@pytest.fixture(scope="module")
def sources():
    pair = gb.load(smq2Q_XYICPHASE.target_model())
    return {
        "qubit": (gb.load(smq1Q_XYI.target_model()), {"tile": True}),
        "pair": (pair, {"tile": True}),
        "chain": (gb.combine({(0, 1): pair, (1, 2): pair}), {}),
        "table": (gb.combine({}, relaxation={0: TIMES, 1: TIMES}, fallback="relaxation"), {}),
    }


def nanoseconds(noisy):
    """For models with perfect gates: how long each qubit has relaxed."""
    total = [0.0] * noisy.num_qubits
    for line in noisy:
        for target in line.targets_copy() if line.name == "PAULI_CHANNEL_1" else ():
            total[target.value] -= 1e9 * TIMES.t1 * math.log1p(-4 * line.gate_args_copy()[0])
    return total


# A qubit that waits through a layer spends its first 30 ns in the model's perfect idle.
@pytest.mark.parametrize(
    ("source", "text", "named", "expected"),
    [
        ("chain", "CX 0 1\nTICK\nM 0 1 2", {}, [120, 0, 150]),
        ("pair", "CX 0 1\nTICK\nM 0 1 2", {}, [0, 0, 150]),
        ("pair", "CX 0 1\nTICK\nM 0 1 2", {"CZ": 600e-9}, [0, 0, 690]),
        ("pair", "CX 0 1\nTICK\nM 0 1 2", {"CX": 100e-9}, [0, 0, 70]),
        ("qubit", "X 0\nTICK\nM 0 1", {"SQRT_X": 600e-9}, [0, 1170]),
        ("qubit", "I 0\nTICK\nM 0 1", {"I": 5e-6}, [4970, 4970]),
        ("qubit", "I 0\nTICK\nM 0 1", {"I": 10e-9}, [10, 10]),
        ("qubit", "M 0\nTICK\nM 0 1", {"[]": 400e-9}, [500, 100]),
        ("table", "MX 0", {"MX": 5e-6}, [5000]),
        ("table", "MR 0", {"MR": 5e-6}, [2500]),
        ("table", "MR 0", {}, [250]),
    ],
)
def test_waits(sources, source, text, named, expected):
    noise, options = sources[source]
    noisy = gb.add_noise(text, noise, relaxation=TIMES, durations=DURATIONS | named, **options)
    assert nanoseconds(noisy) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("source", "options", "notice"),
    [
        ("pair", {"durations": DURATIONS | {"Gxpi2:1": 1e-6}}, "duration(s) of Gxpi2:1"),
        ("pair", {"durations": DURATIONS, "relaxation": gb.Relaxation(90, 70)}, "as seconds"),
        ("table", {"durations": {"1q": 30e-9}}, "takes no time"),
    ],
)
def test_doubtful_times_are_reported(sources, source, options, notice):
    noise, own = sources[source]
    options = {"relaxation": TIMES, **own, **options}
    assert notice in notices_of(gb.add_noise, "SQRT_X 1\nTICK\nTICK", noise, **options)[1]


def test_a_virtual_z_is_free_where_no_run_reaches(sources):
    noisy = gb.add_noise("S 0\nZ 1", sources["table"][0], durations=DURATIONS, virtual_z=True)
    assert noisy == noisy.without_noise()


@pytest.mark.parametrize("tile", [False, True])
def test_a_run_brings_its_own_times_unless_others_are_given(sources, tile):
    plain, text = sources["pair"][0], "M 0\nTICK\nM 0 1"
    timed = dataclasses.replace(plain, _times=Device({0: TIMES, 1: TIMES}, DURATIONS))
    assert nanoseconds(gb.add_noise(text, timed, tile)) == pytest.approx([500, 470], abs=1e-3)
    slower = dict.fromkeys((0, 1), gb.Relaxation(20e-6, 20e-6))
    noisy = gb.add_noise(text, timed, tile, relaxation=slower)
    assert nanoseconds(noisy) == pytest.approx([250, 235], abs=1e-3)
