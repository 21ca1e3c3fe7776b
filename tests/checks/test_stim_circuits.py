import numpy as np
import pytest
import stim
from hypothesis import given, settings
from hypothesis import strategies as st

import gst_bridge as gb
from gst_bridge.checks._process import all_outcomes
from gst_bridge.checks.cases._actions import steps_of_circuit
from gst_bridge.checks.cases._from_stim import process_of_steps
from gst_bridge.checks.simulators._density import process_probabilities
from gst_bridge.checks.simulators._parities import Parities
from tests.checks.sources import assert_within_bound, damping, error_map, quick
from tests.models import explicit_model, probabilities

LINES = [
    *("H 0", "S 1", "C_XYZ 2", "CX 0 1", "ISWAP 1 2", "CY 2 0", "SPP X0*Y2", "SPP_DAG !Z1"),
    *("R 0", "RX 1", "RY 2", "CX rec[-1] 1", "CZ 2 rec[-1]", "CX sweep[0] 1", "I_ERROR(0.1) 0"),
    *("X_ERROR(0.1) 0", "Y_ERROR(0.2) 1", "Z_ERROR(0.15) 2", "DEPOLARIZE1(0.2) 0"),
    *("DEPOLARIZE2(0.3) 2 1", "PAULI_CHANNEL_1(0.1, 0.02, 0.2) 1", "REPEAT 2 {\nSQRT_X 0\n}"),
    "PAULI_CHANNEL_2(0.1, 0, 0, 0, 0, 0, 0.2, 0, 0, 0, 0, 0, 0, 0.05, 0) 2 0",
    "E(0.2) X0 Y1\nELSE_CORRELATED_ERROR(0.3) Z0 X2 X0\nELSE_CORRELATED_ERROR(0.1) X1",
]
MEASUREMENTS = [
    *("M(0.1) 0", "MX !1", "MY 2", "MR 1", "MRX(0.05) 0", "MRY !2", "MXX 0 !1", "MYY(0.1) 1 2"),
    *("MZZ 0 2", "MPP X0*!Y1*Z2", "MPP X0*Z0*Y0*X1*Z1*Y1", "MPAD(0.2) 1", "HERALDED_ERASE(0.3) 1"),
    "HERALDED_PAULI_CHANNEL_1(0.05, 0.1, 0.02, 0.2) 0",
]


@settings(max_examples=80)
@given(st.integers(0, 2**32))
def test_any_circuit_has_the_distribution_that_stim_samples(seed):
    rng = np.random.default_rng(seed)
    middle = rng.permutation([*rng.choice(LINES, 8), *rng.choice(MEASUREMENTS, 2)])
    circuit = stim.Circuit("\n".join(["M(0.3) 1", *middle, "M 0 1 2"]))
    process = process_of_steps(steps_of_circuit(circuit))
    exact = Parities.of(process).probabilities(all_outcomes(6))
    shots = circuit.compile_sampler(seed=seed).sample(20_000) @ 2 ** np.arange(6)[::-1]
    expected = 20_000 * np.array([*exact.values()])
    assert np.all(np.abs(np.bincount(shots, minlength=64) - expected) <= 6 * np.sqrt(expected))
    if process.num_wires <= 6:
        assert process_probabilities(process) == pytest.approx(exact, abs=1e-12)


def test_a_stim_circuit_gets_the_whole_errors_of_its_words():
    errors = {"Gxpi2:0": error_map({("H", "X"): 0.01}) @ damping(0.004)}
    model = explicit_model([0], errors, [0.99, 0.01], [[0.998, 0.01], [0.002, 0.99]])
    check = gb.crosscheck(model, "X 0\nTICK\nSQRT_X 0\nM 0", desired_perr=3e-3)
    truth = probabilities(model, "Gxpi2:0^3")
    assert check.passed
    assert check.rows[0].exact == pytest.approx(truth, abs=1e-12)
    assert_within_bound(check.rows[0], truth)


def test_a_tilted_readout_is_kept():
    model = explicit_model([0], {"Gypi2:0": np.eye(4)})
    effects = {
        key: e.to_dense() @ error_map({("H", "Y"): 0.03})
        for key, e in model.povms["Mdefault"].items()
    }
    model.povms["Mdefault"] = type(model.povms["Mdefault"])(effects, evotype="densitymx")
    for text, same in (("M 0", "{}@(0)"), ("SQRT_Y 0\nM 0", "Gypi2:0")):
        assert quick(model, text).rows[0].exact == pytest.approx(
            probabilities(model, same), abs=1e-9
        )


def test_a_reset_discards_its_qubit():
    model = explicit_model(
        [0, 1], {"Gypi2:0": error_map({("H", "YI"): 0.02}), "Gcnot:0:1": np.eye(16)}
    )
    (row,) = gb.crosscheck(model, "SQRT_Y 0\nCX 0 1\nR 0\nM 0 1").rows
    one = np.sin(np.pi / 4 + 0.02) ** 2
    truth = {"00": 1 - one, "01": one, "10": 0, "11": 0}
    assert row.exact == pytest.approx(truth, abs=1e-12)
    assert_within_bound(row, truth)


@pytest.mark.parametrize(("distance", "has_exact"), [(2, True), (7, False)])
def test_a_tiled_memory(stochastic_noise, distance, has_exact):
    circuit = stim.Circuit.generated("repetition_code:memory", distance=distance, rounds=2)
    check = quick(stochastic_noise, circuit, tile=True, tolerance=0)
    (row,) = check.rows
    assert not row.export_failures
    assert check.passed == has_exact
    assert (row.exact is not None) == has_exact == (row.pauli_interval is None)
    shots = (
        gb.add_noise(circuit, stochastic_noise, tile=True).compile_sampler(seed=1).sample(50_000)
    )
    zeros = row.pauli["0" * circuit.num_measurements]
    assert zeros == pytest.approx(np.mean(~shots.any(axis=1)), abs=0.012)


@pytest.mark.parametrize("qubits", [1, 2])
@pytest.mark.parametrize("seed", range(3))
def test_spam_that_is_not_physical_is_exact_too(qubits, seed):
    rng, size = np.random.default_rng(seed), 4**qubits
    model = explicit_model(range(qubits), {"Gxpi2:0": np.eye(size), "Gypi2:0": np.eye(size)})
    wobble = 0.003 * rng.normal(size=(1 + 2**qubits, size))
    model.preps["rho0"] = model.preps["rho0"].to_dense() + wobble[0] * (np.arange(size) > 0)
    povm = model.povms["Mdefault"]
    moves = zip(povm.items(), wobble[1:] - wobble[1:].mean(axis=0), strict=True)
    effects = {key: effect.to_dense() + move for (key, effect), move in moves}
    model.povms["Mdefault"] = type(povm)(effects, evotype="densitymx")
    lines = " ".join(map(str, range(qubits)))
    for text, same in (("", "{}"), ("SQRT_X 0", "Gxpi2:0"), ("SQRT_Y 0", "Gypi2:0")):
        (row,) = quick(model, f"R {lines}\n{text}\nM {lines}").rows
        truth = probabilities(model, f"{same}@({lines.replace(' ', ',')})")
        assert row.exact == pytest.approx(truth, abs=1e-9)


@pytest.mark.parametrize("text", ["M 0\nCX rec[-5] 1\nM 1", "M 0\nCX 1 rec[-1]\nM 1", "MPP X0*Z0"])
def test_a_circuit_that_stim_cannot_run_is_refused(stochastic_noise, text):
    with pytest.raises(gb.BridgeError, match="stim cannot run this circuit"):
        quick(stochastic_noise, text, fallback=0.01)


def test_a_huge_qubit_number_is_refused(stochastic_noise):
    with pytest.raises(gb.BridgeError, match="Renumber the qubits"):
        quick(stochastic_noise, "M 1000000", tile=True)
