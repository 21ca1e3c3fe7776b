"""ExactSampler against density matrices, which share no code with it."""

import numpy as np
import pytest
import stim
from scipy.stats import chi2

from gst_bridge.sampling import ExactSampler
from tests import density
from tests.dem import cases, exact, random_circuits

SHOTS = 100_000


def assert_follows(bits, chances):
    """A χ² test of (shots, k) bits against the chance of each number, with bit 0 lowest."""
    counts = np.bincount(bits @ (1 << np.arange(bits.shape[1])), minlength=len(chances))
    expected = np.asarray(chances) * len(bits)
    assert counts[expected < 1e-7].sum() == 0
    rare = expected < 10
    counts = np.append(counts[~rare], counts[rare].sum())
    expected = np.append(expected[~rare], expected[rare].sum())
    statistic = np.sum((counts - expected) ** 2 / np.maximum(expected, 3))
    assert chi2.sf(statistic, len(counts)) > 1e-5


def by_number(distribution):
    """{"011": p} as an array, with the first bit lowest."""
    chances = np.zeros(2 ** len(next(iter(distribution))))
    for record, chance in distribution.items():
        chances[int(record[::-1], 2)] = chance
    return chances


def sampler_of(circuit, errors=None, seed=1):
    schedule = cases.schedule_of(stim.Circuit(str(circuit)), errors or {})
    return ExactSampler._of_schedule(schedule, seed)


def flips(shots):
    return np.hstack([shots.detectors, shots.observables])


@pytest.mark.parametrize("seed", range(16))
def test_random_circuits_of_every_instruction(seed):
    rng = np.random.default_rng(seed)
    circuit, errors = random_circuits.random_circuit(rng), random_circuits.errors_for(rng, 0.04)
    branches = exact._Branches(circuit.num_qubits, errors)
    for instruction in circuit:
        branches.do(instruction)
    width = circuit.num_measurements
    chances = np.bincount(branches.records @ (1 << np.arange(width)), branches.weights(), 2**width)
    shots = ExactSampler._of_schedule(cases.schedule_of(circuit, errors), seed).sample(SHOTS)
    assert_follows(shots.measurements, chances)
    converter = circuit.without_noise().compile_m2d_converter()
    stims = converter.convert(measurements=shots.measurements, append_observables=True)
    assert np.array_equal(flips(shots), stims)


@pytest.mark.parametrize("circuit", [cases.FOUR_QUBIT, cases.REPETITION])
def test_codes_under_rotations_and_damping(circuit):
    rng = np.random.default_rng(3)
    errors = {
        "CX": cases.random_error(rng, 2, "HC damping", 0.02),
        "H": cases.random_error(rng, 1, "HS damping", 0.03),
    }
    marked = cases.after_gates(circuit, errors)
    assert_follows(
        flips(sampler_of(marked, errors).sample(SHOTS)), exact.of_circuit(marked, errors)
    )


def test_the_circuits_own_noise_and_feedback_on_misread_results():
    circuit = stim.Circuit("""
        H 0
        CX 0 1
        E(0.2) X0 Y2
        ELSE_CORRELATED_ERROR(0.3) X1
        ELSE_CORRELATED_ERROR(0.4) Z0 X1 X2
        PAULI_CHANNEL_2(0.01, 0, 0.03, 0.1, 0, 0, 0, 0, 0.07, 0, 0, 0, 0.2, 0, 0) 2 1
        M(0.1) !0
        CX rec[-1] 1 rec[-1] 2
        E(0.15) X2
        MPP(0.05) Z1*Z2*Z0
        M 1 2
    """)
    shots = sampler_of(circuit).sample(SHOTS)
    assert_follows(shots.measurements, by_number(density.distribution(circuit)))


def test_heralds_tell_of_their_errors():
    circuit = """
        HERALDED_PAULI_CHANNEL_1(0.1, 0.2, 0.05, 0.15) 0
        CX rec[-1] 1
        HERALDED_ERASE(0.4) 2
        M 0 1 2
    """
    first = {"000": 0.5, "101": 0.25, "111": 0.25}
    second = {"00": 0.6, "10": 0.2, "11": 0.2}
    both = {a[0] + b[0] + a[1:] + b[1]: p * q for a, p in first.items() for b, q in second.items()}
    assert_follows(sampler_of(circuit).sample(SHOTS).measurements, by_number(both))
