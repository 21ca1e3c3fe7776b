"""Small files of each text format, with errors that tell every Pauli apart."""

import json

import numpy as np
import pytest

import gst_bridge as gb
from tests.models import explicit_model, pauli_ptm

CHANCES = {"I": 0.993, "X": 0.001, "Y": 0.002, "Z": 0.004}
SQRT_X = np.array([[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0, -1], [0, 0, 1, 0]])

ROWS = "1 0 0 0\n0 0.988 0 0\n0 0 0 -0.99\n0 0 0.994 0\n"

OLDEST = f"""# A title
rho0
PauliVec
1/sqrt(2) 0 0 0.98/sqrt(2)

E0
PauliVec
1/sqrt(2) 0 0 -0.94/sqrt(2)

Gx90
PauliMx
{ROWS}
IDENTITYVEC sqrt(2) 0 0 0
SPAMLABEL plus = rho0 E0
SPAMLABEL minus = rho0 remainder
BASIS gm 2
"""

NEWER = f"""
TP-PREP: rho0
LiouvilleVec
0.70710678 0 0 0.69296465

TP-POVM: Mdefault

EFFECT: 0
LiouvilleVec
0.70710678 0 0 0.66468037

EFFECT: 1
LiouvilleVec
0.70710678 0 0 -0.66468037

END POVM

TP-GATE: Gx90
LiouvilleMx
{ROWS}
"""
TEXT_MODELS = {
    "0.9.3": OLDEST,
    "0.9.6": NEWER + "BASIS: pp 2\nGAUGEGROUP: TP\n",
    "0.9.7": NEWER + "STATESPACE: Q0(2)\nBASIS: pp\nGAUGEGROUP: TP\n",
    "0.9.9": NEWER + "STATESPACE: Q0(4)\nBASIS: pp 4\nGAUGEGROUP: TP\n",
}

MATRIX = ROWS.replace(" ", ",")
CALIBRATION = "qubit,T1 (µs),T2 (µs)\n0,100.5,80.25\n1,60.125,90.5\n"
STIM = (
    "R 0 1\nREPEAT 3 {\n    SQRT_X[a{#] 0 # }\n    TICK\n}\nM(0.125) 0 1\nDETECTOR(1.5) rec[-1]\n"
)
CIRCUIT_LIST = "# Circuits\n{}@(0)\nGxpi2:0(Gypi2:0)^4@(0)\n"
DEVICE = """calibration = "times.csv"

[durations]
1q = "25 ns"

[[run]]
source = "gate.csv"
target = "SQRT_X"
qubits = [[0], [1]]
"""


def model():
    return explicit_model([0], {"Gxpi2:0": pauli_ptm(CHANCES)})


def model_json():
    return model().dumps()


def saved_noise():
    return gb.load(model())._json()


def written(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def edit_json(path, change):
    document = json.loads(path.read_text())
    change(document)
    path.write_text(json.dumps(document))


def numbers(noise):
    """Everything that a model says, apart from where it came from."""
    document = json.loads(noise._json())
    return {key: value for key, value in document.items() if key != "provenance"}


def assert_same_gates(noise, other, tolerance=1e-10):
    assert list(noise.gates) == list(other.gates)
    for label, gate in noise.gates.items():
        assert gate.error_ptm == pytest.approx(other.gates[label].error_ptm, abs=tolerance)


def assert_same_noise(noise, other, tolerance=1e-10):
    """The same gates, SPAM, instruments and idle mode."""
    assert_same_gates(noise, other, tolerance)
    assert (noise.qubits, noise._idle_mode) == (other.qubits, other._idle_mode)
    fields = {"_preparations": "state", "_readouts": "effects", "_instruments": "maps"}
    for parts, field in fields.items():
        for own, theirs in zip(getattr(noise, parts), getattr(other, parts), strict=True):
            assert own.qubits == theirs.qubits
            assert np.abs(getattr(own, field) - getattr(theirs, field)).max() < tolerance
