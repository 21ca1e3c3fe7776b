import pytest
import stim

import gst_bridge as gb
from tests.density import distance, distribution
from tests.models import notices_of, simple_noise


def test_every_digit_is_kept(tmp_path):
    circuit = stim.Circuit(
        f"REPEAT[a\\Cb] 2 {{\nPAULI_CHANNEL_1[t]({1 / 6}, {1 / 6}, {2 / 3}) 0\n}}"
    )
    circuit.append("M", [stim.target_inv(0)], 1.2345678901234567e-17)
    gb.write_circuit(circuit, tmp_path / "noisy.stim")
    assert stim.Circuit.from_file(tmp_path / "noisy.stim") == circuit


def test_a_failed_write_leaves_nothing(tmp_path):
    with pytest.raises(gb.BridgeError, match="Cannot write"):
        gb.write_circuit(stim.Circuit("H 0"), tmp_path / "missing" / "noisy.stim")
    with pytest.raises(gb.BridgeError, match="and then a path"):
        gb.write_circuit(tmp_path / "noisy.stim", stim.Circuit("H 0"))
    assert not list(tmp_path.iterdir())


def test_the_independent_form_is_exact_and_needs_no_flag():
    noise = simple_noise({"Gxpi2:0": {"X": 0.1, "Y": 0.05, "Z": 0.2}})
    circuit = "SQRT_X 0 0\nM 0\nDETECTOR rec[-1]"
    noisy, notices = notices_of(gb.add_noise, circuit, noise, independent=True)
    exact = distribution(gb.add_noise(circuit, noise))
    assert distance(distribution(noisy), exact) < 1e-14
    assert noisy.detector_error_model()[0].args_copy() == pytest.approx([exact["0"]], abs=1e-14)
    assert "independent" not in notices


def test_the_nearest_independent_form_is_reported():
    noise = simple_noise({"Gxpi2:0": {"X": 0.01, "Z": 0.01}})
    notices = notices_of(gb.add_noise, "SQRT_X 0", noise, independent=True)[1]
    assert "Total variation distance: Gxpi2:0 (0.0001" in notices
