"""Splitting for matching, in both models."""

import contextlib

import numpy as np
import pymatching
import pytest
import stim

import gst_bridge as gb
from tests.dem.cases import events, model_of, surface_code
from tests.dem.random_circuits import errors_for, random_circuit

NOISE = {"after_clifford_depolarization": 0.008, "before_measure_flip_probability": 0.005}
CHECKS = "MPP Z0*Z1 Z1*Z2 \n DETECTOR rec[-2] \n DETECTOR rec[-1]"


def most_detectors_in_a_part(model):
    parts = [part for line in model if line.type == "error" for part in line.target_groups()]
    return max(sum(target.is_relative_detector_id() for target in part) for part in parts)


def mistakes(model, detectors, observables):
    return np.sum(pymatching.Matching(model).decode_batch(detectors) != observables)


@pytest.mark.parametrize("task", ["rotated_memory_x", "rotated_memory_z", "unrotated_memory_z"])
@pytest.mark.parametrize("distance", [3, 5])
def test_matching_does_as_well_as_with_stims_model(task, distance):
    circuit = stim.Circuit.generated(f"surface_code:{task}", distance=distance, rounds=3, **NOISE)
    shots = circuit.compile_detector_sampler(seed=1).sample(30_000, separate_observables=True)
    theirs = mistakes(circuit.detector_error_model(decompose_errors=True), *shots)
    assert theirs > 200
    assert mistakes(model_of(circuit, decompose=True)[0], *shots) < 1.05 * theirs


def test_splitting_keeps_every_event_and_leaves_only_edges(simulated):
    whole, split = (
        gb.detector_error_model(surface_code(5, 3), simulated, True, decompose, tile=True)
        for decompose in (False, True)
    )
    assert events(split) == events(whole)
    assert "^" not in str(whole)
    assert most_detectors_in_a_part(split) == 2


def test_random_circuits_are_split_faithfully_or_refused():
    split = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        circuit, errors = random_circuit(rng), errors_for(rng, 1e-3)
        with contextlib.suppress(gb.BridgeError):
            model = model_of(circuit, errors, decompose=True)[0]
            assert events(model) == events(model_of(circuit, errors)[0])
            assert most_detectors_in_a_part(model) <= 2
            split += "^" in str(model)
    assert split > 20


@pytest.mark.parametrize("coherent", [False, True])
def test_a_model_with_no_hyperedge_is_left_whole(coherent):
    # Split into its two halves, the likely XX would look like a pair of boundary errors.
    chances = "0.001, 0, 0, 0.001, 0.1" + ", 0" * 10
    circuit = f"PAULI_CHANNEL_2({chances}) 0 2 \n {CHECKS} \n X_ERROR(0.02) 1 \n M 1"
    model = model_of(circuit, coherent=coherent, decompose=True)[0]
    assert "^" in str(
        stim.Circuit(circuit).detector_error_model(
            decompose_errors=True, approximate_disjoint_errors=True
        )
    )
    assert "^" not in str(model)
    assert events(model)["D0 D1"] == pytest.approx(0.1, rel=0.01)


@pytest.mark.parametrize("coherent", [False, True])
def test_a_true_hyperedge_is_refused(coherent):
    circuit = "X_ERROR(0.1) 0 \n M 0" + "\n DETECTOR rec[-1]" * 3
    with pytest.raises(gb.BridgeError, match=r"into edges .* Pass decompose=False"):
        model_of(circuit, coherent=coherent, decompose=True)
    assert events(model_of(circuit, coherent=coherent)[0]) == pytest.approx({"D0 D1 D2": 0.1})


def test_the_parts_flip_the_observables_of_the_whole():
    circuit = """
        X_ERROR(0.01) 0 1 2
        E(0.02) X0 X1
        M 0 1 2
        DETECTOR rec[-3] rec[-1]
        DETECTOR rec[-3] rec[-1]
        DETECTOR rec[-2]
        DETECTOR rec[-2]
        OBSERVABLE_INCLUDE(0) rec[-3]
    """
    assert ") D0 D1 L0 ^ D2 D3\n" in str(model_of(circuit, decompose=True)[0])
