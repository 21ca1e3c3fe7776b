"""One run without noise, which detectors and observables are compared with."""

import stim

from gst_bridge.errors import BridgeError
from gst_bridge.sampling.exact._lowering import probe_of
from gst_bridge.schedule import Observable, decode


def reference_results(circuit: stim.Circuit, *, has_probes: bool) -> list[bool]:
    """Each result, and in its place among them the value of each observable's Pauli targets."""
    if not has_probes:
        return list(circuit.reference_sample().tolist())
    simulator, values = stim.TableauSimulator(seed=0), []
    for instruction in circuit.without_noise().flattened():
        assert isinstance(instruction, stim.CircuitInstruction)
        simulator.do(instruction)
        if count := instruction.num_measurements:
            values += simulator.current_measurement_record()[-count:]
        for action in decode(instruction):
            if isinstance(action, Observable) and action.paulis:
                product = stim.PauliString(circuit.num_qubits)
                for letter, qubit in zip(*probe_of(action.paulis), strict=True):
                    product[qubit] = letter
                if not (sign := simulator.peek_observable_expectation(product)):
                    raise BridgeError(
                        f"The Paulis of `{instruction}` have no definite value there, even "
                        "without noise, so exact shots cannot read them without disturbing the "
                        "state. Put a whole stabiliser on one line, or entangle a reference qubit."
                    )
                values.append(sign < 0)
    return values
