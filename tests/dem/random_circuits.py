"""Random circuits of every kind of instruction, with every detector that they allow."""

import stim

from tests.dem import exact
from tests.dem.cases import random_error

QUBITS = 3
GATES = sorted(
    name
    for name, gate in stim.gate_data().items()
    if gate.is_unitary and not gate.takes_pauli_targets
)
COLLAPSES = ["M", "MX", "MY", "MR", "MRX", "MRY", "R", "RX", "RY"]
FEEDBACK = ["CX {} {}", "CY {} {}", "CZ {} {}", "CZ {1} {0}", "XCZ {1} {0}", "YCZ {1} {0}"]


def errors_for(rng, size):
    tilt = (*rng.normal(size=2) * size, 0.0)
    return {
        "one": random_error(rng, 1, "HSC", size),
        "two": random_error(rng, 2, "HC", size / 2),
        "plain": exact.Misreading(*rng.random(2) * 9 * size**2),
        "tilted": exact.Misreading(*rng.random(2) * 9 * size**2, tilt),
    }


def random_circuit(rng, length=14):
    """It ends by measuring its own stabilisers, so that every error shows."""
    circuit = stim.Circuit()
    for _ in range(length):
        circuit += stim.Circuit(_operation(rng, circuit.num_measurements))
        circuit += stim.Circuit(_placeholder(rng))
    simulator = stim.TableauSimulator(seed=0)
    simulator.set_num_qubits(QUBITS)
    simulator.do(circuit.without_noise())
    for stabiliser in simulator.canonical_stabilizers():
        circuit.append("MPP", stim.target_combined_paulis(stabiliser))
    detectors = list(_ticked(circuit).without_noise().missing_detectors())
    if not detectors:
        return random_circuit(rng, length)
    for detector in detectors[1:]:
        circuit.append(detector)
    circuit.append("OBSERVABLE_INCLUDE", detectors[0].targets_copy(), 0)
    return circuit


def _ticked(circuit):
    """stim finds false detectors in `MR 1 1`, so instructions are kept from fusing."""
    return stim.Circuit(str(circuit).replace("\n", "\nTICK\n"))


def _placeholder(rng):
    a, b, c = rng.permutation(QUBITS)
    return f"II_ERROR[two] {a} {b}\nI_ERROR[one] {rng.choice([a, c])}"


def _operation(rng, results):
    a, b, _ = rng.permutation(QUBITS)
    inverted, kind = rng.choice(["", "!"]), rng.random()
    if kind < 0.5:
        name = rng.choice(GATES)
        return f"{name} {a} {b}" if stim.gate_data(name).is_two_qubit_gate else f"{name} {a}"
    if kind < 0.6:
        return f"{rng.choice(['SPP', 'SPP_DAG'])} {inverted}{_product(rng)}"
    if kind < 0.7 and results:
        return rng.choice(FEEDBACK).format(f"rec[-{rng.integers(results) + 1}]", a)
    if results >= 5:
        return f"{rng.choice(COLLAPSES[6:])} {a}"
    if kind < 0.88:
        name = rng.choice(COLLAPSES)
        tag = rng.choice(["plain", "tilted"])
        return f"{name} {a}" if name[0] == "R" else f"{name}[{tag}] {inverted}{a}"
    return rng.choice(
        [
            f"MPP[plain] {inverted}{_product(rng)}",
            f"M{rng.choice(['XX', 'YY', 'ZZ'])}[plain] {inverted}{a} {b}",
            f"MPAD {rng.integers(2)}",
        ]
    )


def _product(rng):
    qubits = rng.permutation(QUBITS)[: rng.integers(QUBITS) + 1]
    return "*".join(
        f"{letter}{q}" for letter, q in zip(rng.choice([*"XYZ"], 3), qubits, strict=False)
    )
