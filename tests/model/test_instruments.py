"""Mid-circuit measurements against pyGSTi's own probabilities."""

import numpy as np
import pygsti
import pytest
from pygsti.modelmembers.instruments import Instrument
from scipy.linalg import expm

import gst_bridge as gb
from tests.density import distance, distribution, pauli, ptm
from tests.models import explicit_model, notices_of, pauli_ptm


def with_instrument(chances):
    """`chances[state]` has the chances of no error, a changed state, a wrong record, and both."""
    model = explicit_model(
        (0,), {"Gxpi2:0": pauli_ptm({"X": 0.01})}, confusion=[[0.9, 0.1], [0.1, 0.9]]
    )
    kraus = {"p0": [], "p1": []}
    for state in (0, 1):
        for error, chance in enumerate(chances[state]):
            jump = np.outer(np.eye(2)[state ^ (error & 1)], np.eye(2)[state])
            kraus[f"p{state ^ (error >> 1)}"].append(np.sqrt(chance) * jump)
    model.instruments["Iz", 0] = Instrument({name: ptm(k) for name, k in kraus.items()})
    return model


def distance_from_pygsti(model, noise, text):
    circuit = pygsti.circuits.Circuit(f"{text}@(0)")
    theirs = {
        "".join(part[-1] for part in key): p for key, p in model.probabilities(circuit).items()
    }
    as_stim = text.replace("Gxpi2:0", "SQRT_X 0\n").replace("Iz:0", "M 0\n") + "M 0"
    return max(distance(distribution(gb.add_noise(c, noise)), theirs) for c in (circuit, as_stim))


@pytest.mark.parametrize(
    "text", ["Iz:0", "Iz:0Iz:0Iz:0", "Gxpi2:0Gxpi2:0Iz:0Iz:0", "Gxpi2:0Iz:0Gxpi2:0Iz:0"]
)
def test_correlated_flips_are_exact(text):
    model = with_instrument([[0.89, 0.02, 0.05, 0.04]] * 2)
    assert distance_from_pygsti(model, gb.load(model), text) < 1e-12


def test_what_the_three_flips_lose_is_reported():
    model = with_instrument([[0.97, 0.005, 0.02, 0.005], [0.91, 0.035, 0.02, 0.035]])
    noise, notices = notices_of(gb.load, model)
    assert "the difference between |0⟩ and |1⟩ (0.03)" in notices
    assert 0.01 < distance_from_pygsti(model, noise, "Iz:0") <= 0.03


def test_an_instrument_is_saved(tmp_path):
    model = with_instrument([[0.89, 0.02, 0.05, 0.04]] * 2)
    gb.load(model).save(tmp_path / "noise.json")
    assert distance_from_pygsti(model, gb.load(tmp_path / "noise.json"), "Iz:0Iz:0") < 1e-12


def test_another_kind_of_instrument_is_named():
    model = explicit_model((0,), {"[]": np.eye(4)})
    plus, minus = (np.array([[1, s], [s, 1]]) / 2 for s in (1, -1))
    model.instruments["Ix", 0] = Instrument({"p0": ptm([plus]), "p1": ptm([minus])})
    assert "Not converted: the instrument Ix:0" in notices_of(gb.load, model)[1]


def test_a_real_instrument(shared):
    path = shared / "models/ibm-casablanca-instrument.json"
    model, noise = pygsti.models.Model.read(path), gb.load(path)
    # Each measurement may be off by the asymmetry that its notice reports.
    assert "|1⟩ (0.039)" in noise.notices[-1]
    assert "(0.0196 and 0.0774)" in noise.notices[-2]
    for repeats in (1, 2, 3):
        assert distance_from_pygsti(model, noise, "Iz:0" * repeats) < repeats * 0.039 + 0.029

    # Averaged over |0⟩ and |1⟩ the asymmetry cancels to first order.
    mean = {}
    for flip, text in ((0, "Iz:0@(0)"), (3, "Gxpi2:0Gxpi2:0Iz:0@(0)")):
        for key, p in model.probabilities(pygsti.circuits.Circuit(text)).items():
            bits = format(int(key[0][-1] + key[1], 2) ^ flip, "02b")
            mean[bits] = mean.get(bits, 0) + p / 2
    assert distance(distribution(gb.add_noise("M 0 0", noise)), mean) < 0.004


@pytest.mark.parametrize("basis", ["", "X"])
def test_a_reset_erases_the_flip_after_its_measurement(basis):
    noise = gb.load(with_instrument([[0.89, 0.02, 0.05, 0.04]] * 2))
    fused, apart = (
        distribution(gb.add_noise(f"{text}\nM{basis} 0", noise, fallback=0))
        for text in (f"MR{basis} 0", f"M{basis} 0\nR{basis} 0")
    )
    assert distance(fused, apart) < 1e-12


@pytest.mark.parametrize(("before", "after"), [(0.004, 0), (0, 0.004), (-0.003, 0.005)])
def test_an_instrument_s_rotations_interfere_with_the_gates(before, after):
    def turn(h):
        return expm(-1j * h * (pauli("X") + 0.5 * pauli("Y")))

    model = explicit_model((0,), {"Gxpi:0": ptm([turn(0.002)])})
    kraus = {f"p{r}": turn(after) @ np.diag(np.eye(2)[r]) @ turn(before) for r in (0, 1)}
    model.instruments["Iz", 0] = Instrument({name: ptm([k]) for name, k in kraus.items()})
    theirs = model.probabilities(pygsti.circuits.Circuit("Gxpi:0Iz:0Gxpi:0@(0)"))
    circuit = "X 0\nM 0\nDETECTOR rec[-1]\nX 0\nM 0\nDETECTOR rec[-1]"
    errors = gb.detector_error_model(circuit, model, coherent=True)
    ours = {len(e.targets_copy()): e.args_copy()[0] for e in errors if e.type == "error"}
    assert (ours[2], ours[1]) == pytest.approx((theirs["p0", "1"], theirs["p1", "1"]), rel=1e-3)
