import pymatching
import pytest
import stim

import gst_bridge as gb

NO_WORD = {"MPP", "SPP", "SPP_DAG", "MXX", "MYY", "MZZ"}
SPECIAL = {
    "REPEAT": "REPEAT 2 {\nH 0\n}",
    "TICK": "TICK",
    "SHIFT_COORDS": "SHIFT_COORDS(1)",
    "DETECTOR": "M 0\nDETECTOR rec[-1]",
    "OBSERVABLE_INCLUDE": "M 0\nOBSERVABLE_INCLUDE(0) rec[-1] X1",
    "E": "E(0.1) X0 Z1",
    "ELSE_CORRELATED_ERROR": "E(0.1) X0\nELSE_CORRELATED_ERROR(0.1) Z1",
}


def example(name):
    gate = stim.gate_data(name)
    count = gate.num_parens_arguments_range[0]
    arguments = f"({', '.join(['0.01'] * count)})" if count else ""
    targets = "X0*!Z1 Y1 X0*Y1*Z2" if gate.takes_pauli_targets else "0 1 1 0"
    return stim.Circuit(SPECIAL.get(name, f"{name}{arguments} {targets}"))


@pytest.mark.parametrize("name", stim.gate_data())
def test_each_instruction_is_handled_or_refused_by_name(name, pair):
    circuit, gate = example(name), stim.gate_data(name)
    if name in NO_WORD:
        with pytest.raises(gb.BridgeError, match=f"{name} .*fallback"):
            gb.add_noise(circuit, pair, tile=True)
    noisy = gb.add_noise(circuit, pair, tile=True, fallback=0.01 if name in NO_WORD else None)
    assert noisy.without_noise() == circuit.without_noise()
    if gate.is_unitary or gate.is_reset:
        assert noisy[-1].name.startswith("PAULI_CHANNEL")
    if name[0] == "M" and name != "MPAD":
        assert all(line.gate_args_copy()[0] > 0 for line in noisy if line.name == name)


def test_instructions_with_no_targets(pair):
    circuit = stim.Circuit("H\nM\nR\nMPP\nTICK")
    assert gb.add_noise(circuit, pair) == circuit


def test_published_circuits(shared, pair):
    paths = sorted((shared / "circuits").glob("*.stim"))
    assert len(paths) >= 7
    for path in paths:
        circuit = stim.Circuit.from_file(path)
        noisy = gb.add_noise(path, pair, tile=True, fallback=1e-3, replace_noise=True)
        assert noisy.without_noise().flattened() == circuit.without_noise().flattened(), path
        assert noisy != noisy.without_noise()


def test_the_simulated_fit_is_below_threshold(simulated):
    failures = []
    for distance in (3, 5):
        circuit = stim.Circuit.generated(
            "surface_code:rotated_memory_z", distance=distance, rounds=3
        )
        matching = pymatching.Matching(gb.detector_error_model(circuit, simulated, tile=True))
        sampler = gb.add_noise(circuit, simulated, tile=True).compile_detector_sampler(seed=1)
        events, flips = sampler.sample(40_000, separate_observables=True)
        failures.append((matching.decode_batch(events) != flips).sum())
    assert failures[0] > 2 * failures[1] > 0
