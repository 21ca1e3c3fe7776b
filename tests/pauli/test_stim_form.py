"""PauliChannel as stim instructions, read back through a Bell-state measurement."""

import numpy as np
import pytest
import stim

import gst_bridge as gb
from tests.density import distance, distribution
from tests.models import notices_of, random_chances

BELL_BITS = {"I": "00", "X": "01", "Y": "11", "Z": "10"}


def measured(noise, targets):
    pairs = " ".join(f"{q} {q + len(targets)}" for q in targets)
    own = " ".join(map(str, targets))
    circuit = stim.Circuit(f"H {own}\nCX {pairs}") + noise
    return distribution(circuit + stim.Circuit(f"CX {pairs}\nH {own}\nM {pairs}"))


def expected(channel):
    return {"".join(map(BELL_BITS.get, label)): p for label, p in channel.probabilities.items()}


@pytest.mark.parametrize("targets", [[0], [1, 0], [2, 0, 1]])
def test_every_pauli_lands_on_its_qubit(targets):
    channel = gb.PauliChannel(random_chances(np.random.default_rng(1), len(targets), total=0.5))
    assert distance(measured(channel.to_stim(targets), targets), expected(channel)) < 1e-13


def test_the_independent_form_is_exact_and_needs_no_approximation():
    chances = random_chances(np.random.default_rng(2), 2)
    channel = gb.PauliChannel({label: p + 0.003 for label, p in chances.items()})
    noise, notices = notices_of(channel.to_stim, [1, 0], independent=True)
    assert distance(measured(noise, [1, 0]), expected(channel)) < 1e-13
    assert not notices
    circuit = noise + stim.Circuit("M 0 1\nDETECTOR rec[-1]\nDETECTOR rec[-2]")
    assert circuit.detector_error_model().num_errors == 3


def test_the_nearest_independent_form_gives_its_distance():
    channel = gb.PauliChannel({"X": 0.1, "Z": 0.1})
    noise, notices = notices_of(channel.to_stim, [0], independent=True)
    assert f"{distance(measured(noise, [0]), expected(channel)):.3g}" in notices


@pytest.mark.parametrize(
    "probabilities", [{"X": -0.1}, {"X": 0.7, "Z": 0.7}, {"Q": 0.1}, {}, [1, 0]]
)
def test_bad_probabilities(probabilities):
    with pytest.raises(gb.BridgeError):
        gb.PauliChannel(probabilities)


@pytest.mark.parametrize("targets", [[0], [0, 0], [0, -1], [0.5, 1], []])
def test_bad_targets(targets):
    with pytest.raises(gb.BridgeError, match="groups of 2"):
        gb.PauliChannel({"XZ": 0.1}).to_stim(targets)
