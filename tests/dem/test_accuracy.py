"""The coherent model against exact simulation, through the public interface."""

import numpy as np
import pytest
import stim

from tests import density
from tests.dem import exact
from tests.dem.cases import FOUR_QUBIT, REPETITION, distances

CODES = pytest.mark.parametrize(
    "circuit", [REPETITION, FOUR_QUBIT], ids=["repetition", "[[4,2,2]]"]
)


@CODES
@pytest.mark.parametrize("kind", ["H", "HS", "damping", "H damping", "HSC"])
def test_ten_times_nearer_than_the_twirl(circuit, kind):
    coherent, twirled = np.transpose([distances(circuit, seed, kind) for seed in range(7)])
    assert coherent.min() > 0
    assert np.median(twirled / coherent) > 10


@CODES
@pytest.mark.parametrize("seed", range(3))
def test_error_falls_as_the_cube_and_the_twirls_as_the_square(circuit, seed):
    large, small = (distances(circuit, seed, "H", size) for size in (4e-4, 1e-4))
    assert np.log(large / small) / np.log(4) == pytest.approx([3, 2], abs=0.15)


def test_the_exact_simulator_agrees_with_a_closed_form():
    circuit = stim.Circuit("I_ERROR[x] 0 \n M 0 \n I_ERROR[x] 0 \n M 0")
    circuit += stim.Circuit("DETECTOR rec[-2] \n OBSERVABLE_INCLUDE(0) rec[-1]")
    p = np.sin(0.3) ** 2
    found = exact.of_circuit(circuit, {"x": exact.lindblad({"X": 0.3})})
    assert found == pytest.approx([(1 - p) ** 2, p * p, (1 - p) * p, p * (1 - p)])


def test_the_exact_simulator_agrees_with_the_other():
    circuit = stim.Circuit("""
        H 0
        CY 0 1
        PAULI_CHANNEL_2(0.01, 0, 0.02, 0.03, 0, 0, 0, 0, 0, 0, 0, 0.04, 0, 0, 0.05) 1 0
        MPP(0.02) Z0*Z1 X0*Y1
        DETECTOR rec[-2]
        DETECTOR rec[-1]
    """)
    records = density.distribution(circuit)
    expected = [records[record] for record in ("00", "10", "01", "11")]
    assert exact.of_circuit(circuit) == pytest.approx(expected)
