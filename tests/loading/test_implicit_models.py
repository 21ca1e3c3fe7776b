"""Crosstalk-free and cloud-noise models."""

import numpy as np
import pytest
from pygsti.circuits import Circuit
from pygsti.modelmembers.operations import ExpErrorgenOp
from pygsti.modelmembers.operations.opfactory import EmbeddingOpFactory
from pygsti.models import LocalNoiseModel, create_cloud_crosstalk_model, create_crosstalk_free_model
from pygsti.processors import QubitProcessorSpec

import gst_bridge as gb
from tests.density import distance, distribution
from tests.models import notices_of, probabilities
from tests.pauli.test_facts import generator

FLIP = -np.expm1(-0.02) / 2


def line(labels=(0, 1, 2), **keywords):
    return QubitProcessorSpec(
        len(labels), ["Gxpi2", "Gcnot"], geometry="line", qubit_labels=labels, **keywords
    )


@pytest.mark.parametrize("labels", [(0, 1, 2), (1, 2, 3), ("Qc", "Qb", "Qa")])
def test_letters_follow_the_targets(labels):
    errors = {"Gcnot": {("S", "XZ"): 0.01}}
    noise = gb.load(create_crosstalk_free_model(line(labels), lindblad_error_coeffs=errors))
    gate = noise.gates[f"Gcnot:{labels[2]}:{labels[1]}"]
    assert noise.qubits == labels
    assert gate.qubits == (labels[2], labels[1])
    assert gate.channel["XZ"] == pytest.approx(FLIP)


def test_noise_that_reports_no_coefficients():
    model = create_crosstalk_free_model(
        line(),
        depolarization_strengths={"Gcnot": 0.03},
        stochastic_error_probs={"Gxpi2": [0.01, 0.02, 0.03]},
    )
    gates = gb.load(model).gates
    assert [gates["Gxpi2:1"].channel[p] for p in "XYZ"] == pytest.approx([0.01, 0.02, 0.03])
    assert gates["Gcnot:0:1"].channel["YZ"] == pytest.approx(0.002)


@pytest.mark.parametrize("evotype", ["densitymx", "statevec", "stabilizer"])
def test_evotypes(evotype):
    errors = {"Gxpi2": {("H", "Y"): 0.05}}
    model = create_crosstalk_free_model(
        line(), lindblad_error_coeffs=errors, evotype=evotype, simulator="map"
    )
    assert gb.load(model).gates["Gxpi2:2"].channel["Y"] == pytest.approx(np.sin(0.05) ** 2)


def test_a_cloud_keeps_its_spectators():
    errors = {("Gxpi2", 1): {("S", "ZX:0,2"): 0.01}}
    gate = gb.load(create_cloud_crosstalk_model(line(), lindblad_error_coeffs=errors)).gates[
        "Gxpi2:1"
    ]
    assert (gate.targets, gate.qubits) == ((1,), (0, 1, 2))
    assert gate.channel["ZIX"] == pytest.approx(FLIP)


@pytest.mark.parametrize("create", [create_crosstalk_free_model, create_cloud_crosstalk_model])
@pytest.mark.parametrize("where", ["all-permutations", lambda qubits: qubits[0] < qubits[1]])
def test_gates_that_can_go_anywhere(create, where):
    errors = {"Gcnot": {("S", "XI"): 0.01}}
    if create is create_cloud_crosstalk_model and callable(where):
        errors = {}
    model = create(
        line(availability={"Gcnot": where}), lindblad_error_coeffs=errors, simulator="map"
    )
    if not errors:
        error = ExpErrorgenOp(generator({("S", "XI"): 0.01}))
        model.factories["cloudnoise"]["Gcnot"] = EmbeddingOpFactory(model.state_space, error)
    noise, notices = notices_of(gb.load, model)
    assert "Not converted" not in notices
    circuit = Circuit("Gxpi2:0Gxpi2:0Gcnot:0:2@(0,1,2)")
    assert (
        distance(distribution(gb.add_noise(circuit, noise)), probabilities(model, circuit)) < 1e-12
    )


def test_a_hundred_qubits_stay_local():
    small = create_crosstalk_free_model(
        line(),
        lindblad_error_coeffs={"Gcnot": {("S", "XZ"): 0.01}},
        evotype="stabilizer",
        simulator="map",
    )
    gates = {str(name): gate.copy() for name, gate in small.operation_blks["gates"].items()}
    model = LocalNoiseModel(line(tuple(range(100))), gates, evotype="stabilizer", simulator="map")
    gate = gb.load(model).gates["Gcnot:99:98"]
    assert gate.qubits == (99, 98)
    assert gate.channel["XZ"] == pytest.approx(FLIP)


@pytest.mark.parametrize("kind", ["static", "full TP"])
def test_a_custom_gate_has_the_ideal_of_its_specification(kind):
    unitaries = {"Gwait": np.eye(2), "Gmine": np.diag([1, 1j])}
    spec = QubitProcessorSpec(2, list(unitaries), nonstd_gate_unitaries=unitaries, geometry="line")
    errors = {"Gmine": {("S", "X"): 0.01}}
    model = create_crosstalk_free_model(spec, lindblad_error_coeffs=errors, ideal_gate_type=kind)
    gates = gb.load(model).gates
    assert gates["Gmine:1"].channel["X"] == pytest.approx(FLIP)
    assert gates["Gwait:1"].infidelity == pytest.approx(0)
