"""ExactSampler against density matrices, which share no code with it."""

import threading

import numpy as np
import pytest
import stim
from scipy.stats import chi2

import gst_bridge as gb
from gst_bridge.sampling import ExactSampler
from gst_bridge.sampling.exact import _kernel, _sampler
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


def test_an_error_that_is_not_physical_is_repaired_with_a_notice():
    flip = exact.conjugation(density.pauli("X"))
    phase = exact.conjugation(density.pauli("Z"))
    sampler = sampler_of("I_ERROR[e] 0\nM 0", {"e": 0.8 * np.eye(4) + 0.3 * flip - 0.1 * phase})
    assert [notice.kind for notice in sampler._notices] == ["unphysical-error"]
    assert_follows(sampler.sample(SHOTS).measurements, [0.8, 0.2])


def test_observables_made_of_paulis():
    bell = "H 0\nCX 0 1\nX 1\nPAULI_CHANNEL_1(0.1, 0.05, 0.2) 0\n"
    circuit = bell + "OBSERVABLE_INCLUDE(0) Z0 Z1\nOBSERVABLE_INCLUDE(2) X0 X1\nM 1"
    shots = sampler_of(circuit).sample(SHOTS)
    assert shots.measurements.shape == (SHOTS, 1)
    assert_follows(shots.observables, [0.65, 0.1, 0, 0, 0.2, 0.05, 0, 0])
    with pytest.raises(gb.BridgeError, match="no definite value"):
        sampler_of(bell + "OBSERVABLE_INCLUDE(0) Z0")


def test_a_surface_code_with_pauli_noise_has_stims_rates_on_ten_qubits():
    noise = {"after_clifford_depolarization": 0.002, "before_measure_flip_probability": 0.01}
    circuit = cases.surface_code(3, 4, "x", **noise)
    sampler = sampler_of(circuit)
    assert sampler._amplitudes == 2**10
    ours = flips(sampler.sample(20_000)).mean(axis=0)
    theirs = circuit.compile_detector_sampler(seed=1).sample(10**6, append_observables=True)
    assert np.all(np.abs(ours - theirs.mean(axis=0)) < 4.5 * np.sqrt(ours / 20_000))


def test_a_state_larger_than_one_table_of_offsets():
    """Each qubit of a cat state has its own chance of a flip."""
    qubits = " ".join(map(str, range(14)))
    ladder = "".join(f"CX {q} {q + 1}\n" for q in range(13))
    errors = "".join(f"X_ERROR({q / 400}) {q}\n" for q in range(14))
    back = "".join(f"CX {q} {q + 1}\n" for q in reversed(range(13)))
    sampler = sampler_of(f"H 0\n{ladder}{errors}{back}H 0\nM {qubits}")
    assert sampler._amplitudes >= 2**13
    bits = sampler.sample(4000).measurements
    assert not bits[:, 0].any()
    expected = np.arange(1, 14) / 400
    found = (np.cumsum(bits[:, 1:], axis=1) % 2).mean(axis=0)
    assert np.all(np.abs(found - expected) < 4.5 * np.sqrt(expected / 4000))


def test_shots_depend_on_the_seed_alone(monkeypatch):
    circuit = cases.surface_code(3, 2, after_clifford_depolarization=0.01)
    circuit += stim.Circuit("H 1\nM(0.1) 1\nCX rec[-1] 3\nM(0.2) 3")

    def draw(seed=5, **options):
        return sampler_of(circuit, seed=seed).sample(3000, **options).measurements

    first = draw()
    assert not np.array_equal(first, draw(seed=6))
    assert np.array_equal(first, draw(threads=3))
    assert np.array_equal(np.packbits(first, axis=1, bitorder="little"), draw(bit_packed=True))
    monkeypatch.setattr(_sampler, "_STATE_BYTES", 0)  # Two states, so that each is worked out anew.
    assert np.array_equal(first, draw())


def test_rows_are_independent(monkeypatch):
    monkeypatch.setattr(_sampler, "_TREE_SHOTS", 30_000)
    bits = sampler_of("H 0\nM 0").sample(SHOTS).measurements
    assert_follows(bits.reshape(-1, 4), np.full(16, 1 / 16))


@pytest.mark.parametrize(("shots", "chance"), [(3, 0.8), (40, 0.02), (1000, 0.45)])
def test_a_branch_splits_binomially(shots, chance):
    sampler = sampler_of(f"X_ERROR({chance}) 0\nM 0")
    counts = [sampler._draw(shots, 1, True, int).measurements.sum() for _ in range(1500)]
    variance = shots * chance * (1 - chance)
    assert np.mean(counts) == pytest.approx(shots * chance, abs=4 * np.sqrt(variance / 1500))
    assert np.var(counts) == pytest.approx(variance, rel=0.2)


@pytest.mark.parametrize("circuit", ["", "H 0", "DETECTOR", "MPAD 1 0", "CX sweep[0] 0\nM !0 0"])
@pytest.mark.parametrize("shots", [0, 3])
def test_circuits_with_next_to_nothing(circuit, shots):
    drawn = sampler_of(circuit).sample(shots, threads=2)
    assert np.array_equal(drawn.measurements, stim.Circuit(circuit).compile_sampler().sample(shots))
    assert not drawn.detectors.any()


@pytest.mark.parametrize(
    ("circuit", "message"),
    [
        (cases.surface_code(5, 5), "keeps 26 qubits .* 2 GiB"),
        (cases.surface_code(7, 10**9), r"keeps at least \d+ qubits .* at least \d+ [GT]iB"),
        (cases.surface_code(3, 10**9), "Use fewer rounds"),
        ("M 0\nCX rec[-2] 0", "before the first measurement"),
    ],
    ids=range(4),
)
def test_refusals(circuit, message):
    with pytest.raises(gb.BridgeError, match=message):
        sampler_of(circuit)


@pytest.mark.parametrize("threads", [1, 2])
def test_an_interrupt_stops_every_thread(monkeypatch, threads):
    sampler = sampler_of(cases.surface_code(3, 25, after_clifford_depolarization=0.01))
    calls, walk, before = [], _kernel.walk, threading.active_count()
    monkeypatch.setattr(_kernel, "walk", lambda *given: calls.append(1) or walk(*given))

    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sampler._draw(10**6, threads, False, interrupt)
    assert len(calls) < 50 and threading.active_count() == before
