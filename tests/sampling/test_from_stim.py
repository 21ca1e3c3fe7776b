import numpy as np
import pytest
import stim

from gst_bridge import BridgeError
from gst_bridge.sampling import ChannelSampler
from tests.sampling.oracles import (
    as_integers,
    assert_drawn_from,
    assert_same_counts,
    listed_distribution,
    pair_counts,
)

SHOTS = 100_000
FIFTEEN = ", ".join(str(i**2 / 2000) for i in (3, 0, 9, 1, 14, 6, 0, 11, 2, 8, 13, 5, 7, 0, 4))


def lines(text):
    return stim.Circuit(text.replace(";", "\n"))


def watched(noise):
    """Noise on halves of two Bell pairs, with a detector for each x and z bit and each record."""
    circuit = lines(f"H 0 1; CX 0 2 1 3; {noise}; CX 0 2 1 3; H 0 1; M 0 1 2 3")
    for back in range(circuit.num_measurements):
        circuit.append("DETECTOR", [stim.target_rec(-1 - back)])
    return circuit


CIRCUITS = [
    watched("X_ERROR(0.1) 0 0 1; Y_ERROR(0.3) 1; Z_ERROR(0.9) 0"),
    watched("PAULI_CHANNEL_1(0.3, 0, 0.1) 0; PAULI_CHANNEL_1(0.01, 0.05, 0.15) 1 1"),
    watched(f"PAULI_CHANNEL_2({FIFTEEN}) 1 0"),
    watched("PAULI_CHANNEL_1(0, 0.3, 0) 0 1; PAULI_CHANNEL_1(0, 0, 1) 0; DEPOLARIZE1(0) 1"),
    watched("E(0.2) X0; PAULI_CHANNEL_1(0.3, 0, 0) 1; ELSE_CORRELATED_ERROR(0.5) Z0"),
    watched("HERALDED_PAULI_CHANNEL_1(0, 0.2, 0, 0) 0; HERALDED_PAULI_CHANNEL_1(0.3, 0, 0, 0) 1"),
    watched("DEPOLARIZE1(0.9) 0; DEPOLARIZE1(0.2) 1"),
    watched("DEPOLARIZE2(1) 0 1"),
    watched("DEPOLARIZE2[a (tag) {0}](0.2) 0 1; I_ERROR(0.5) 0; II_ERROR[x](0.1, 0.2) 0 1"),
    watched("E(0.2) X0 Z1; ELSE_CORRELATED_ERROR(0.3) Y1; ELSE_CORRELATED_ERROR(1) Z0; E(0.1) X1"),
    watched("E(0.3); ELSE_CORRELATED_ERROR(0.3) X0 Z0 X1 X1"),
    watched("ELSE_CORRELATED_ERROR(0.3) X0; ELSE_CORRELATED_ERROR(0.2) X1"),
    watched("E(0.4) X0; PAULI_CHANNEL_1(0.1, 0, 0.2) 1; H 0; ELSE_CORRELATED_ERROR(0.5) X0; H 0"),
    watched("E(0.2) X0; REPEAT 2 {; ELSE_CORRELATED_ERROR(0.3) Z1; E(0.1) X1; }"),
    watched("HERALDED_ERASE(0.3) 0; HERALDED_PAULI_CHANNEL_1(0.05, 0.1, 0.2, 0.3) 1"),
    watched("HERALDED_ERASE(0.2) 0 0 1; CX rec[-1] 0"),
    watched("MPAD(0.2) 0 1; MPAD 1; CZ rec[-2] 1; CY rec[-3] 0; CX sweep[0] 1"),
    watched("Y_ERROR(0.1) 0; MPP(0.2) X0*X2 !Z0*Z2 Y1*Y3; MPP Z1*Z3"),
    watched("Z_ERROR(0.1) 0; MXX(0.1) 0 2 !1 3; MYY(0.2) 0 2; MZZ(0.3) 1 3; XCZ 0 rec[-1]"),
    watched("X_ERROR(0.2) 4; M(0.1) 4 !4; MR(0.3) 4 4; M 4"),
    watched("RX 4; RY 5; Z_ERROR(0.2) 4 5; MX(0.1) 4; MRX(0.2) 4; MY(0.3) !5; MRY(0.05) 5"),
    watched("SPP X0*Z1; PAULI_CHANNEL_1(0.1, 0.2, 0.3) 0; SPP_DAG X0*Z1"),
    watched("REPEAT 2 {; REPEAT 3 {; C_XYZ 0; X_ERROR(0.05) 0; }; M(0.1) 4; TICK; }"),
    lines(
        "H 0; CX 0 1; OBSERVABLE_INCLUDE(2) X0 X1; PAULI_CHANNEL_1(0.1, 0.2, 0.3) 0;"
        "OBSERVABLE_INCLUDE(2) X0 X1; MZZ(0.1) 0 1; OBSERVABLE_INCLUDE(0) rec[-1];"
        "DETECTOR(1, 2); DETECTOR[t] rec[-1] rec[-1]; DETECTOR rec[-1]"
    ),
]


@pytest.mark.parametrize("circuit", CIRCUITS)
def test_every_kind_of_noise_has_stims_joint_distribution(circuit):
    sampler = ChannelSampler.from_circuit(circuit, seed=0)
    ours = sampler.sample(SHOTS)
    theirs = circuit.compile_detector_sampler(seed=0).sample(SHOTS, append_observables=True)
    assert ours.shape == theirs.shape
    size = 1 << ours.shape[1]
    assert_same_counts(*(np.bincount(as_integers(s), minlength=size) for s in (ours, theirs)))
    assert_drawn_from(theirs, listed_distribution(sampler))


def random_noise(rng):
    """Random gates with noise between them, and then the gates' inverse."""
    gates = sorted(name for name, gate in stim.gate_data().items() if gate.is_unitary)
    sizes = {"Y_ERROR": 1, "DEPOLARIZE2": 1, "PAULI_CHANNEL_1": 3, "PAULI_CHANNEL_2": 15}
    ideal, noisy = stim.Circuit(), stim.Circuit()
    for gate in rng.choice([name for name in gates if not name.startswith("SPP")], size=6):
        for circuit in (ideal, noisy):
            circuit.append(gate, [0, 1])
        name = rng.choice(list(sizes))
        shares = rng.dirichlet([0.3] * sizes[name]) * rng.choice([0.01, 0.05, 0.3, 0.8])
        noisy.append(name, rng.permutation(2), shares * (shares > 0.002))
        noisy += lines(f"ELSE_CORRELATED_ERROR({rng.random() / 9}) {rng.choice(list('XYZ'))}0")
    return noisy + ideal.inverse()


@pytest.mark.parametrize("seed", range(20))
def test_a_random_circuit_has_stims_joint_distribution(seed):
    circuit = watched(random_noise(np.random.default_rng(seed)))
    sampler = ChannelSampler.from_circuit(circuit, seed)
    listed = listed_distribution(sampler)
    assert_drawn_from(circuit.compile_detector_sampler(seed=seed).sample(SHOTS), listed)
    assert_drawn_from(sampler.sample(SHOTS), listed)


@pytest.mark.parametrize("entry", range(15))
def test_each_entry_of_a_two_qubit_channel_is_stims_pauli(entry):
    arguments = ", ".join(str(int(i == entry)) for i in range(15))
    circuit = watched(f"PAULI_CHANNEL_2({arguments}) 1 0 4 2")
    expected = circuit.compile_detector_sampler().sample(1)
    np.testing.assert_array_equal(ChannelSampler.from_circuit(circuit).sample(1), expected)


def lopsided_surface_code():
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_x",
        distance=3,
        rounds=4,
        after_clifford_depolarization=0.01,
        before_round_data_depolarization=0.02,
        before_measure_flip_probability=0.03,
    )
    pairs = "PAULI_CHANNEL_2(0.02, 0, 0, 0, 0, 0, 0.01, 0, 0, 0, 0, 0.005, 0, 0, 0)"
    text = str(circuit).replace("DEPOLARIZE2(0.01)", pairs)
    return stim.Circuit(text.replace("DEPOLARIZE1(0.02)", "PAULI_CHANNEL_1(0.15, 0, 0.15)"))


def test_a_surface_code_has_stims_pair_correlations():
    circuit = lopsided_surface_code()
    sampler = ChannelSampler.from_circuit(circuit, seed=0)
    assert (sampler.num_detectors, sampler.num_observables) == (32, 1)
    assert circuit == lopsided_surface_code()
    theirs = circuit.compile_detector_sampler(seed=0).sample(8 * SHOTS, append_observables=True)
    assert_same_counts(pair_counts(sampler.sample(8 * SHOTS)), pair_counts(theirs))
    # The comparison is sharp enough to tell the approximate model from the circuit.
    approximate = circuit.detector_error_model(approximate_disjoint_errors=True)
    shots = ChannelSampler.from_dem(approximate, seed=0).sample(8 * SHOTS)
    with pytest.raises(AssertionError):
        assert_same_counts(pair_counts(shots), pair_counts(theirs))


def test_a_looped_and_decomposed_model_has_stims_pair_correlations():
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=3, rounds=12, after_clifford_depolarization=0.03
    )
    dem = circuit.detector_error_model(decompose_errors=True)
    assert "repeat" in str(dem)
    theirs = np.hstack(dem.compile_sampler(seed=0).sample(SHOTS)[:2])
    ours = ChannelSampler.from_dem(dem, seed=0).sample(SHOTS)
    assert_same_counts(pair_counts(ours), pair_counts(theirs))


def test_a_model_with_tags_gaps_and_empty_errors():
    dem = stim.DetectorErrorModel(
        "error[D1 (x) ^ \\C](1) D0 D2 D2 L1\nerror(1)\nerror(0) D1\n"
        "shift_detectors 2\ndetector[error(1) D0](1, 2) D1\nerror(1) D0\nlogical_observable L2"
    )
    assert ChannelSampler.from_dem(dem).sample(1).tolist() == [[1, 0, 1, 0, 0, 1, 0]]


def test_every_digit_of_a_probability_is_kept():
    p = 0.1234567890123456
    circuit = lines(f"REPEAT 1 {{; M({p}) 0; }}; DETECTOR rec[-1]")
    dem = stim.DetectorErrorModel(f"error({p}) D0")
    for sampler in (ChannelSampler.from_circuit(circuit), ChannelSampler.from_dem(dem)):
        assert sampler.channels[0].probs[1] == p


def test_a_long_chain_needs_no_table():
    n = 200
    chain = ";".join(f"ELSE_CORRELATED_ERROR({1 / (n - q)}) X{q}" for q in range(n))
    readout = ";".join(f"M {q}; DETECTOR rec[-1]" for q in range(n))
    sampler = ChannelSampler.from_circuit(lines(f"{chain};{readout}"), seed=0)
    shots = sampler.sample(SHOTS)
    assert (shots.sum(axis=1) == 1).all()
    assert abs(shots.sum(axis=0, dtype=int) - SHOTS / n).max() < 5 * np.sqrt(SHOTS / n)
    with pytest.raises(BridgeError, match="chain of 200"):
        _ = sampler.channels


def test_a_long_chain_on_few_qubits_is_listed_on_few_bits():
    errors = [f"{a}0 {b}1" for a in "XYZ" for b in "XYZ"] * 4
    chain = ";".join(f"ELSE_CORRELATED_ERROR({i / 999}) {e}" for i, e in enumerate(errors))
    sampler = ChannelSampler.from_circuit(watched(chain), seed=0)
    assert [channel.num_bits for channel in sampler.channels] == [4]
    assert_drawn_from(sampler.sample(SHOTS), listed_distribution(sampler))


def test_nothing_to_sample():
    assert ChannelSampler.from_circuit(stim.Circuit()).sample(2).shape == (2, 0)
    assert ChannelSampler.from_dem(stim.DetectorErrorModel()).sample(2).shape == (2, 0)
    noiseless = lines("X 0; M 0; DETECTOR rec[-1]; X_ERROR(0.5) 0; DEPOLARIZE1(0.1)")
    assert ChannelSampler.from_circuit(noiseless).sample(2).tolist() == [[0], [0]]


@pytest.mark.parametrize(
    ("circuit", "message"),
    [
        (lines("M 1; DETECTOR rec[-1]; H 0; M 0; DETECTOR rec[-1]"), r"non-deterministic.*\(D1\)"),
        (lines("H 0; M(0.1) 0; OBSERVABLE_INCLUDE(3) rec[-1]"), r"non-deterministic.*\(L3\)"),
        (lines("M 0; DETECTOR rec[-2]"), "stim cannot analyse"),
        (lines("S[T] 0"), "non-Clifford"),
        (lines("I[R_Z(theta=0.3*pi)] 0"), "non-Clifford"),
        (lines("REPEAT 1000000000000 {; X_ERROR(0.1) 0; }"), "too large"),
        (lines("REPEAT 1000000 {; REPEAT 1000000 {; }; }"), "too large"),
        (lines("REPEAT 1 {;" * 150 + "H 0" + "; }" * 150), "nests"),
        (lines("OBSERVABLE_INCLUDE(1000000000)"), "without gaps"),
        ("M 0", "needs a stim.Circuit"),
    ],
)
def test_bad_circuits_are_refused(circuit, message):
    with pytest.raises(BridgeError, match=message):
        ChannelSampler.from_circuit(circuit)


@pytest.mark.parametrize(
    ("dem", "message"),
    [
        (stim.DetectorErrorModel("repeat 1000000000000 {\nerror(0.1) D0\n}"), "too large"),
        (stim.DetectorErrorModel("error(0.1) D1000000000000"), "without gaps"),
        (stim.Circuit(), "needs a stim.DetectorErrorModel"),
    ],
)
def test_bad_models_are_refused(dem, message):
    with pytest.raises(BridgeError, match=message):
        ChannelSampler.from_dem(dem)
