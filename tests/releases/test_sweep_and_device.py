"""The sweep of a release resumes, and its device file loads. They are simulated, never remade."""

import shutil
from pathlib import Path

import pytest

import gst_bridge as gb

SAVED = Path(__file__).with_name("sweep-and-device")
GRID = {"distances": 2, "rounds": 2, "max_errors": None, "seed": 1}


# The file has rows at scale 2 too, whose ids hold digits that depend on the processor.
@pytest.mark.parametrize(
    ("source", "keywords", "errors"),
    [
        ("noise.json", {"fallback": 1 / 32}, [96, 97]),
        ("noise.json", {"coherent": False, "budget": True, "fallback": 1 / 32}, [96]),
        ("device.toml", {"coherent": False}, [105]),
    ],
)
def test_a_sweep_resumes(source, keywords, errors, tmp_path):
    csv = Path(shutil.copy(SAVED / "sweep.csv", tmp_path))
    saved = csv.read_bytes()

    def sweep(shots):
        code = "repetition_code:memory"
        return gb.sweep(SAVED / source, code, max_shots=shots, csv=csv, **GRID, **keywords)

    result = sweep(1000)
    assert csv.read_bytes() == saved
    assert [point.errors for point in result.points] == errors
    shares = {"readout": 0.354, "fallback": 0.285, "idling": 0.207, "preparation": 0.153}
    expected = shares if "budget" in keywords else {}
    assert {row.source: round(row.share, 3) for row in result.budget} == expected
    assert {point.shots for point in sweep(1010).points} == {1010}
    added = csv.read_bytes().removeprefix(saved).splitlines()
    assert [int(row.split(b",")[0]) for row in added] == [10] * len(errors)


def test_a_device_file_keeps_its_numbers():
    table = gb.load(SAVED / "device.toml").to_dataframe().set_index(["name", "quantity"])
    expected = {
        ("Gxpi2:0", "X"): 1 / 64,
        ("Gxpi2:2", "Z"): 1 / 256,
        ("Gi:2", "Y"): 1 / 128,
        ("default Gxpi2:0", "X"): 1 / 64,
        ("qubit 2", "preparation_flip"): 1 / 64,
        ("qubit 2", "read_1_given_0"): 1 / 32,
        ("qubit 2", "read_0_given_1"): 1 / 16,
        ("qubit 1", "T1"): 60e-6,
        ("qubit 1", "T2"): 80e-6,
        ("2q", "duration"): 60e-9,
        ("measure", "duration"): 500e-9,
        ("fallback", "rate"): 1 / 32,
    }
    assert {key: table.raw[key] for key in expected} == pytest.approx(expected)
