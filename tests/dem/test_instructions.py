"""Every kind of instruction in the coherent model."""

import numpy as np
import pytest
import stim

import gst_bridge as gb
from gst_bridge.dem.coherent import _tape
from tests.dem import exact
from tests.dem.cases import events, model_of, random_error, surface_code
from tests.dem.random_circuits import GATES, errors_for, random_circuit

TURN = {"x": exact.lindblad({"X": 1e-4}), "z": exact.lindblad({"Z": 1e-4})}


def assert_right_to_leading_order(circuit, errors):
    truth = exact.of_circuit(circuit, errors)
    found = exact.of_model(model_of(circuit, errors)[0])
    assert exact.distance(truth, found) < 2e-3 * truth[1:].sum()


@pytest.mark.parametrize("seed", range(120))
def test_random_circuits(seed):
    rng = np.random.default_rng(seed)
    assert_right_to_leading_order(random_circuit(rng), errors_for(rng, 1e-4))


@pytest.mark.parametrize("name", GATES)
def test_each_gate_carries_every_pauli_with_its_sign(name):
    # With its qubits entangled with two more, every error has an event of its own.
    rng, gate = np.random.default_rng(0), stim.gate_data(name)
    targets = "0 1" if gate.is_two_qubit_gate else "0"
    circuit = stim.Circuit(f"""
        H 2 3
        CX 2 0 3 1
        II_ERROR[before] 0 1
        {name} {targets}
        II_ERROR[after] 0 1
        {gate.inverse.name} {targets}
        MPP X0*X2 Z0*Z2 X1*X3 Z1*Z3
    """)
    circuit += circuit.missing_detectors()
    errors = {place: random_error(rng, 2, "H", 1e-4) for place in ("before", "after")}
    assert_right_to_leading_order(circuit, errors)


@pytest.mark.parametrize(
    ("between", "weight"),
    [
        ("", 4),
        ("Z 0", 0),
        ("M 0", 2),
        ("MR 0", 1),
        ("R 0", 1),
        ("MPAD 1 \n CZ rec[-1] 0", 0),
        ("MPAD 0 \n CZ rec[-1] 0", 4),
        ("M !1 \n CZ rec[-1] 0", 0),
        ("H 1 \n M 1 \n CZ rec[-1] 0", 2),
        ("CZ sweep[0] 0", 4),
        ("Z_ERROR(1) 0", 0),
        ("MPP Z0*Z0", 4),
    ],
)
def test_what_lies_between_two_rotations(between, weight):
    circuit = f"I_ERROR[x] 0 \n {between} \n I_ERROR[x] 0 \n M 0 \n DETECTOR rec[-1]"
    assert events(model_of(circuit, TURN)[0]).get("D0", 0) == pytest.approx(weight * 1e-8)


def test_an_observable_of_paulis_sees_only_the_errors_before_it():
    circuit = """
        I_ERROR[x] 0
        OBSERVABLE_INCLUDE(1) Z0
        I_ERROR[x] 0 0
        M 0
        DETECTOR rec[-1]
    """
    assert events(model_of(circuit, TURN)[0]) == pytest.approx({"D0 L1": 1e-8, "D0": 4e-8})


def test_errors_interfere_across_any_number_of_rounds_and_qubits():
    others = " ".join(map(str, range(1, 100)))
    circuit = f"""
        REPEAT 500 {{
            I_ERROR[x] 0
            H {others}
            MR {others}
            CX rec[-3] 7
        }}
        M 0
        DETECTOR rec[-1]
    """
    assert events(model_of(circuit, TURN)[0]) == pytest.approx({"D0": -np.expm1(-2 * 0.05**2) / 2})


def test_a_wide_circuit_equals_its_independent_parts():
    rng = np.random.default_rng(5)
    errors, whole, expected = errors_for(rng, 1e-3), stim.Circuit(), []
    for part in range(40):
        circuit = random_circuit(rng)
        expected += events(model_of(circuit, errors)[0]).values()
        for item in circuit:
            arguments = [part] if item.name == "OBSERVABLE_INCLUDE" else item.gate_args_copy()
            targets = [_moved(target, 3 * part) for target in item.targets_copy()]
            targets = item.targets_copy() if item.name == "MPAD" else targets
            whole.append(stim.CircuitInstruction(item.name, targets, arguments, tag=item.tag))
    assert sorted(events(model_of(whole, errors)[0]).values()) == pytest.approx(sorted(expected))


def _moved(target, shift):
    if target.qubit_value is None:
        return target
    inverted = target.is_inverted_result_target
    if target.pauli_type != "I":
        return stim.target_pauli(target.value + shift, target.pauli_type, inverted)
    return stim.target_inv(target.value + shift) if inverted else target.value + shift


@pytest.mark.parametrize(
    "noise",
    [
        "X_ERROR(0.1) 0 \n Y_ERROR(0.2) 1 \n Z_ERROR(0.7) 0",
        "X_ERROR(1) 0 \n Z_ERROR(0.5) 1 \n X_ERROR(0.1) 0",
        "DEPOLARIZE1(0.1) 1 \n DEPOLARIZE2(0.2) 0 1",
        "PAULI_CHANNEL_1(0.02, 0.03, 0.05) 0",
        "E(0.1) X0 Y1 Z2 \n E(0.05) Z1 X3 \n E(0.6) Y0 Y1 Y2 Y3",
        "M(0.1) 4 \n CY rec[-1] 0 \n MPAD(0.2) 0 \n CZ rec[-1] 1",
    ],
)
def test_the_circuits_own_noise_is_exact(noise):
    circuit = stim.Circuit(f"H 2 3 \n CX 2 0 3 1 \n {noise} \n MPP(0.01) X0*X2 Z0*Z2 X1*X3 Z1*Z3")
    circuit += stim.Circuit("\n".join(f"DETECTOR rec[-{k}]" for k in range(1, 5)))
    model, notices = model_of(circuit)
    assert exact.of_model(model) == pytest.approx(exact.of_circuit(circuit), abs=1e-13)
    assert not notices


@pytest.mark.parametrize(
    ("noise", "notice"),
    [
        ("HERALDED_ERASE(0.001) 0", "the nearest are used"),
        ("HERALDED_PAULI_CHANNEL_1(0.001, 0.0002, 0, 0.0004) 0", "the nearest are used"),
        ("E(0.001) X0 \n ELSE_CORRELATED_ERROR(0.002) Z0 \n MPAD 0", "taken as independent"),
    ],
)
def test_disjoint_noise_is_near_stims_and_reported(noise, notice):
    circuit = stim.Circuit(f"H 1 \n CX 1 0 \n {noise} \n MPP X0*X1 Z0*Z1")
    circuit += stim.Circuit("DETECTOR rec[-1] \n DETECTOR rec[-2] \n DETECTOR rec[-3]")
    model, notices = model_of(circuit)
    expected = events(circuit.detector_error_model(approximate_disjoint_errors=True))
    assert events(model) == pytest.approx(expected, rel=5e-3)
    assert notice in notices


def test_coordinates_tags_and_unflipped_detectors_are_kept():
    circuit = surface_code(3, 4, after_reset_flip_probability=0.01)
    circuit += stim.Circuit("DETECTOR[a\\Cb](0.1234567891, -2) \n OBSERVABLE_INCLUDE[k](3)")
    model, expected = model_of(circuit)[0], circuit.detector_error_model()
    assert model.get_detector_coordinates() == expected.get_detector_coordinates()
    assert (model.num_detectors, model.num_observables) == (expected.num_detectors, 4)
    assert {line.tag for line in model} == {"", "a]b", "k"}


def test_an_observable_with_a_large_number():
    circuit = "X_ERROR(0.1) 0 \n M 0 \n OBSERVABLE_INCLUDE(1000000000) rec[-1]"
    assert events(model_of(circuit)[0]) == pytest.approx({"L1000000000": 0.1})


def test_an_error_that_flips_very_many_detectors():
    circuit = "X_ERROR(0.1) 0 \n REPEAT 3000 { \n M(0.01) 0 \n DETECTOR rec[-1] \n }"
    assert events(model_of(circuit)[0]) == pytest.approx(
        events(stim.Circuit(circuit).detector_error_model())
    )


@pytest.mark.parametrize("circuit", ["", "H 0", "X_ERROR(0.1) 0 \n M 0", "DETECTOR"])
def test_circuits_with_no_events(circuit):
    model = model_of(circuit, decompose=True)[0]
    assert model == stim.Circuit(circuit).detector_error_model()


@pytest.mark.parametrize(
    ("circuit", "message"),
    [
        ("H 0 \n M 0 \n DETECTOR \n DETECTOR rec[-1]", "non-deterministic .* D1"),
        ("RX 0 \n M 0 \n OBSERVABLE_INCLUDE(2) rec[-1]", "non-deterministic .* L2"),
        ("RX 0 \n M 0 \n MX 0 \n DETECTOR rec[-1]", "non-deterministic"),
        ("M 0 \n DETECTOR rec[-2]", r"rec\[-2\] names no measurement"),
        ("CX rec[-1] 0", r"rec\[-1\] names no measurement"),
        ("M 0 \n CX 1 rec[-1]", "CX has a classical bit as its target"),
        ("MPP X0*Z0", "MPP X0\\*Z0 is not Hermitian"),
        ("REPEAT 1000000000000 { \n H 0 \n }", "at most 200,000,000.*twirled"),
        ("REPEAT 1000000000000 { \n DETECTOR \n }", "at most 200,000,000"),
        ("REPEAT 20000000 { \n DEPOLARIZE2(0.1) 0 1 \n }", "at most 200,000,000"),
    ],
)
def test_refusals(circuit, message):
    with pytest.raises(gb.BridgeError, match=message):
        model_of(circuit)


def test_too_many_qubits_are_refused(monkeypatch):
    monkeypatch.setattr(_tape, "MAX_COHERENT_WIRES", 3)
    with pytest.raises(gb.BridgeError, match="qubits and results"):
        model_of("H 0 1 2 3")
