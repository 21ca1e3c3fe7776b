import numpy as np
import pygsti
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

import gst_bridge as gb
from gst_bridge.model._instrument import Instrument
from gst_bridge.model._spam import Preparation, Readout
from gst_bridge.pauli._flips import projectors
from gst_bridge.sweeps._scaling import Scale, _instrument, everywhere, scaled_model
from tests.models import pauli_ptm
from tests.sweeps.sweeping import noise_of, odd

TERMS = {
    ("H", "ZX"): 0.02,
    ("H", "IY"): -0.01,
    ("S", "XI"): 0.004,
    ("S", "YI"): 0.003,
    ("S", "IZ"): 0.002,
    ("A", "XI", "YI"): -0.002,
    ("A", "XI", "IZ"): 0.001,
    ("C", "YI", "IZ"): 0.0005,
}


def error_map(scale):
    terms = {t: v * (scale.amplitudes if t[0] == "H" else scale.rates) for t, v in TERMS.items()}
    generator = pygsti.modelmembers.operations.LindbladErrorgen.from_elementary_errorgens(
        terms, parameterization="GLND", state_space=2, evotype="densitymx"
    )
    return expm(generator.to_dense())


@pytest.mark.parametrize("scale", [Scale(0.3, 0.3), Scale(4, 4), Scale(2, 4)])
def test_a_gate_is_pygstis_own_with_scaled_coefficients(scale):
    noise = noise_of({"Gcnot:0:1": error_map(Scale())}, (0, 1))
    gate = scaled_model(noise, lambda _: scale).gates["Gcnot:0:1"]
    np.testing.assert_allclose(gate.error_ptm, error_map(scale), atol=1e-12)


def test_spam_flips_happen_twice_at_scale_two():
    confusion = np.array([[0.98, 0.07], [0.02, 0.93]])
    noise = noise_of({"Gxpi2:0": np.eye(4)}, preparation=[0.97, 0.03], confusion=confusion)
    scaled = scaled_model(noise, everywhere(2))
    assert scaled._preparations[0].raw_flips[1] == pytest.approx(odd(0.03, 0.03))
    np.testing.assert_allclose(scaled._readouts[0].raw_confusion, confusion @ confusion)


def test_spam_tilts_are_scaled_as_amplitudes():
    state = np.array([1, np.sin(0.1), 0, np.cos(0.1)]) / np.sqrt(2)
    effects = np.array([[1, 0, s * np.sin(0.06), s * np.cos(0.06)] for s in (1, -1)]) / np.sqrt(2)
    noise = gb.NoiseModel(
        (0,), {}, _preparations=(Preparation((0,), state),), _readouts=(Readout((0,), effects),)
    )
    scaled = scaled_model(noise, everywhere(3))
    assert scaled._preparations[0].raw_flips[1] == pytest.approx(np.sin(0.15) ** 2, rel=1e-3)
    assert scaled._readouts[0].raw_flips[1] == pytest.approx(np.sin(0.09) ** 2, rel=1e-3)


def test_an_instruments_flips_are_scaled():
    zero, one = (np.outer(state, state) for state in projectors(1))
    maps = np.array([0.96 * zero + 0.04 * one, 0.04 * zero + 0.96 * one])
    flips = _instrument(Instrument("Iz:0", 0, (0,), maps), Scale(3, 3)).flips
    assert flips.record == pytest.approx([odd(0.04, 0.04, 0.04)] * 2)
    assert flips.before == flips.after == pytest.approx([0, 0], abs=1e-12)


@given(st.floats(0.1, 3), st.floats(0.1, 3))
def test_two_scalings_are_one_by_their_product(simulated, first, second):
    twice = scaled_model(scaled_model(simulated, everywhere(first)), everywhere(second))
    once = scaled_model(simulated, everywhere(first * second))
    for label, gate in once.gates.items():
        np.testing.assert_allclose(twice.gates[label].error_ptm, gate.error_ptm, atol=1e-11)


def test_an_error_that_cannot_be_scaled_is_refused():
    with pytest.raises(gb.BridgeError, match="Gxpi2:0 is too large to have a generator"):
        scaled_model(noise_of({"Gxpi2:0": pauli_ptm({"X": 0.5})}), everywhere(2))
    with pytest.raises(gb.BridgeError, match="negative rates"):
        scaled_model(noise_of({"Gxpi2:0": np.diag([1, 1.01, 1, 1])}), everywhere(100))
