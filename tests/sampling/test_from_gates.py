import numpy as np
import pytest
from pygsti.baseobjs import Label
from pygsti.modelpacks import smq2Q_XYICNOT

import gst_bridge as gb
from tests.sampling.oracles import assert_drawn_from

PAULIS = {"I": np.eye(2), "X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": np.diag([1, -1])}
ERRORS = {
    ("Gcnot", 0, 1): {"XI": 0.02, "IZ": 0.05, "YX": 0.11},
    ("Gxpi2", 1): {"IY": 0.07, "ZX": 0.03},
}


def pauli_ptm(errors):
    matrices = {a + b: np.kron(PAULIS[a], PAULIS[b]) for a in "IXYZ" for b in "IXYZ"}

    def flips(p):
        return sum(q for e, q in errors.items() if (matrices[e] @ p != p @ matrices[e]).any())

    return np.diag([1.0 - 2 * flips(p) for p in matrices.values()])


def table(errors):
    """By outcome: z and x of the first qubit, then of the second."""
    probs = np.zeros(16)
    for (a, b), p in {"II": 1 - sum(errors.values()), **errors}.items():
        probs["IZXY".index(a) + 4 * "IZXY".index(b)] = p
    return probs


@pytest.fixture(scope="module")
def noise():
    model = smq2Q_XYICNOT.target_model("full")
    for label, errors in ERRORS.items():
        model.operations[label] = pauli_ptm(errors) @ model.operations[label].to_dense()
    return gb.load(model)


def test_columns_go_by_gate_then_qubit_then_z_and_x(noise):
    assert noise.gates["Gxpi2:1"].qubits == noise.gates["Gcnot:0:1"].qubits == (0, 1)
    labels = ["Gxpi2:1", "Gcnot:0:1", Label("Gcnot", (0, 1))]
    shots = gb.ChannelSampler.from_gates(noise, labels, seed=0).sample(200_000)
    cnot, x = map(table, ERRORS.values())
    assert_drawn_from(shots, np.kron(cnot, np.kron(cnot, x)))


def test_a_seed_fixes_the_shots(noise):
    a, b = (gb.ChannelSampler.from_gates(noise, ["Gcnot:0:1"], 3).sample(500) for _ in "ab")
    np.testing.assert_array_equal(a, b)


def test_a_perfect_gate_and_no_gates(noise):
    assert not gb.ChannelSampler.from_gates(noise, ["[]"]).sample(1000).any()
    assert gb.ChannelSampler.from_gates(noise, []).sample(3).shape == (3, 0)


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["Gcnot"], "no gate 'Gcnot'.*Gcnot:0:1"),
        ("Gcnot:0:1", "list of gate labels"),
        ({"Gcnot:0:1", "Gxpi2:1"}, "list of gate labels"),
    ],
)
def test_bad_labels_are_refused(noise, labels, message):
    with pytest.raises(gb.BridgeError, match=message):
        gb.ChannelSampler.from_gates(noise, labels)


def test_only_a_noise_model_is_taken():
    with pytest.raises(gb.BridgeError, match=r"gst_bridge\.load"):
        gb.ChannelSampler.from_gates(smq2Q_XYICNOT.target_model(), ["Gcnot:0:1"])
