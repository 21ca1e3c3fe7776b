import warnings

import numpy as np
import pygsti
import pytest
from pygsti.modelpacks import smq1Q_XYI

import gst_bridge as gb
from gst_bridge.readers._gate_names import ptms_named
from tests.density import pauli, ptm
from tests.models import explicit_model, pauli_ptm, random_chances
from tests.readers.samples import CHANCES, NEWER, TEXT_MODELS, assert_same_gates, written


def through_text(model, path):
    with warnings.catch_warnings(action="ignore"):
        pygsti.io.write_model(model, path)
    return gb.load(path)


@pytest.mark.parametrize("generation", TEXT_MODELS)
def test_each_generation(generation, tmp_path):
    noise = gb.load(written(tmp_path / "model", TEXT_MODELS[generation]))
    assert dict(noise.gates["Gx90"].raw_probabilities) == pytest.approx(CHANCES)
    assert noise._preparations[0].raw_flips[1] == pytest.approx(0.01, abs=1e-7)
    assert noise._readouts[0].raw_flips[1] == pytest.approx(0.03, abs=1e-7)


@pytest.mark.parametrize("basis", ["pp", "gm", "std"])
def test_what_pygsti_writes_in_each_basis(basis, tmp_path):
    rng = np.random.default_rng(2)
    labels = ["[]", "Gxpi2:3", "Gcnot:1:3", "[Gxpi2:3Gypi2:1]"]
    errors = {label: pauli_ptm(random_chances(rng, 2)) for label in labels}
    model = explicit_model([3, 1], errors, [0.9, 0.01, 0.03, 0.06])
    expected = gb.load(model)
    file = tmp_path / "model.txt"
    through_text(model, file)
    if basis != "pp":
        blocks = [f"STATESPACE: 3(4)*1(4)\nBASIS: {basis} 16"]
        for label, gate in model.operations.items():
            matrix = pygsti.tools.change_basis(gate.to_dense(), "pp", basis)
            blocks.append(f"GATE: {label}\nLiouvilleMx\n{pygsti.tools.mx_to_string(matrix, 16, 8)}")
        state = pygsti.tools.change_basis(model.preps["rho0"].to_dense(), "pp", basis)
        blocks.append(f"PREP: rho0\nLiouvilleVec\n{' '.join(map(str, state))}")
        file.write_text("\n".join(blocks))
    noise = gb.load(file)
    assert noise.qubits == (3, 1)
    assert_same_gates(noise, expected, 1e-7)
    assert noise._preparations[0].raw_flips == pytest.approx([0.9, 0.01, 0.03, 0.06], abs=1e-7)


def test_composed_gates_act_in_order_and_instruments_are_kept(tmp_path):
    model = smq1Q_XYI.target_model("CPTPLND")
    model.from_vector(np.random.default_rng(3).uniform(0.01, 0.1, model.num_params))
    up, down = (ptm([np.diag(bits)]) for bits in ([1, 0], [0, 1]))
    model.instruments["Iz"] = pygsti.modelmembers.instruments.Instrument(
        {"p0": 0.9 * up + 0.2 * down, "p1": 0.1 * up + 0.8 * down}
    )
    noise, expected = through_text(model, tmp_path / "model.txt"), gb.load(model)
    assert_same_gates(noise, expected, 1e-7)
    assert noise._instruments[0].maps == pytest.approx(expected._instruments[0].maps, abs=1e-7)


def test_states_and_gates_on_the_hilbert_space(tmp_path):
    text = """
        rho
        StateVec
        sqrt(0.99) 1j*sqrt(0.01)
        E
        DensityMx
        0.02 0
        0 0.96
        Gx
        UnitaryMxExp
        0 pi/4+0.05
        pi/4+0.05 0
        Gy180
        UnitaryMx
        0 -1j
        1j 0
    """
    noise = gb.load(written(tmp_path / "model.txt", text))
    assert noise.gates["Gx"].coefficients["H", "X"] == pytest.approx(0.05)
    assert noise.gates["Gy180"].infidelity == pytest.approx(0)
    assert noise._preparations[0].state[2] == pytest.approx((2 * 0.99 * 0.01) ** 0.5)
    assert noise._readouts[0].raw_confusion == pytest.approx(np.array([[0.98, 0.04], [0.02, 0.96]]))
    assert "names no basis" in noise.notices[0]


@pytest.mark.parametrize(
    ("name", "axis", "degrees"),
    [("Gx90", "X", 90), ("Gy180", "Y", 180), ("Gxm90", "X", -90), ("Gmy45", "Y", -45),
     ("Gix", "IX", 90), ("Gy90i", "YI", 90), ("Giz180", "IZ", 180)],
)  # fmt: skip
def test_gate_names(name, axis, degrees):
    half = np.radians(degrees) / 2
    unitary = np.cos(half) * pauli("I" * len(axis)) - 1j * np.sin(half) * pauli(axis)
    (meaning,) = ptms_named(name, len(axis))
    assert meaning == pytest.approx(ptm([unitary]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (NEWER, "no BASIS line"),
        (NEWER.partition("END")[0], "has no END"),
        (NEWER.replace("0 0 0.994 0\n", "") + "BASIS: pp", r"Gx90 \(line 18\) has 3 row"),
        (NEWER.replace("0.988", "nan") + "BASIS: pp", "line 21.*NaN"),
        (NEWER.replace("0.988", "0,988") + "BASIS: pp", "'0,988', which is not a number"),
        (NEWER + "BASIS: qt 3", "qutrits"),
        (NEWER + "BASIS: pp\nSTATESPACE: Q0(4)+L(1)", "leakage"),
        (NEWER + "BASIS: pp\nGATE: Gx90", "Gx90 a second time"),
        (NEWER.replace("Gx90", "Gx90:Q7") + "BASIS: pp\nSTATESPACE: Q0(4)", "qubit Q7"),
        (NEWER.replace("Gx90", "Gpulse") + "BASIS: pp", "--target Gpulse=NAME"),
        ("rho0\nPauliVec\n" + "0 " * 4096, "limit of 5 qubits"),
    ],
)
def test_refusals(text, message, tmp_path):
    with pytest.raises(gb.BridgeError, match=message):
        gb.load(written(tmp_path / "model.txt", text))
