"""Each instruction, decoded and written again in a few basic gates, does what stim says it does."""

import numpy as np
import pytest
import stim

from gst_bridge.errors import BridgeError
from gst_bridge.schedule import (
    Measurement,
    Operation,
    RecordError,
    Repeat,
    Role,
    actions_of,
    decode,
    qubit_groups,
    role_of,
)
from gst_bridge.schedule import _actions as act

PRODUCTS = "X0*Y1 X2*Y0 !Z2 X0*Z0*X0*Y1 X1*X1 !Y2*!Z1*X0 X0*Y0*X1*Y1"
SPECIAL = {
    "CX": "CX 0 1 rec[-1] 2 rec[-2] 0 sweep[0] 1 2 1",
    "CY": "CY rec[-2] 1 1 0",
    "CZ": "CZ rec[-1] 0 1 rec[-2] rec[-1] rec[-2] 0 2",
    "XCZ": "XCZ 0 rec[-1] 2 1",
    "YCZ": "YCZ 2 1 0 rec[-2]",
    "MPP": f"MPP(0.125) {PRODUCTS}",
    "SPP": f"SPP {PRODUCTS}",
    "SPP_DAG": f"SPP_DAG {PRODUCTS}",
    "MPAD": "MPAD(0.125) 0 1 1",
    "E": "E(0.25) X0 Y1 Z1 Z2",
    "ELSE_CORRELATED_ERROR": "E(0.25) X0\nELSE_CORRELATED_ERROR(0.125) Y1*Z2",
    "DETECTOR": "DETECTOR[a](1, 2) rec[-2]",
    "OBSERVABLE_INCLUDE": "OBSERVABLE_INCLUDE[b](9) rec[-1] X0 X3",
    "SHIFT_COORDS": "SHIFT_COORDS(1, 2)\nDETECTOR(3, 4) rec[-1]",
    "QUBIT_COORDS": "QUBIT_COORDS(1, 2) 0",
    "TICK": "TICK",
}
NAMES = sorted(stim.gate_data().keys() - {"REPEAT"})


def example(name):
    if name in SPECIAL:
        return stim.Circuit(SPECIAL[name])
    gate = stim.gate_data(name)
    count = max(gate.num_parens_arguments_range.start, gate.is_noisy_gate)
    arguments = ",".join(str((k + 1) / 512) for k in range(count))
    mark = "!" if gate.produces_measurements and "HERALDED" not in name else ""
    head = f"{name}[a) 1]" + f"({arguments})" * bool(count)
    return stim.Circuit(f"{head} 2 0 0 1\nTICK\n{head} 1 {mark}2")


def product(paulis, qubits):
    return "*".join(f"{p}{q}" for p, q in zip(paulis, qubits, strict=True)) or "Z0*Z0"


def lines(action):
    match action:
        case act.Gate(name, groups):
            yield from (f"{name} {' '.join(map(str, group))}" for group in groups)
        case act.ProductPhase(paulis, groups, is_inverse):
            yield from (f"SPP {'!' * is_inverse}{product(paulis, g)}" for g in groups)
        case act.Feedback(pauli, groups, bits, is_sweep):
            for (qubit,), bit in zip(groups, bits, strict=True):
                yield f"C{pauli} {f'sweep[{bit}]' if is_sweep else f'rec[-{bit}]'} {qubit}"
        case act.Reset(basis, groups):
            yield from (f"R{basis} {qubit}" for (qubit,) in groups)
        case act.Measure(paulis, groups, _, flip, is_negated, is_inverted, resets):
            for group in groups:
                yield f"MPP({flip}) {'!' * (is_negated ^ is_inverted)}{product(paulis, group)}"
                yield from [f"R{paulis} {group[0]}"] if resets else []
        case act.PauliNoise(chances, groups, is_heralded):
            labels = list("IXYZ")
            if len(groups[0]) == 2:
                labels = [a + b for a in labels for b in labels]
            arguments = [chances.get(label, 0) for label in labels[not is_heralded :]]
            name = f"{'HERALDED_' * is_heralded}PAULI_CHANNEL_{len(groups[0])}"
            yield str(stim.CircuitInstruction(name, np.ravel(groups).tolist(), arguments))
        case act.CorrelatedError(paulis, qubits, chance, is_else):
            yield f"{'ELSE_' * is_else}CORRELATED_ERROR({chance}) {product(paulis, qubits)}"
        case act.Detector(lookbacks, coordinates, tag):
            targets = [stim.target_rec(-k) for k in lookbacks]
            yield str(stim.CircuitInstruction("DETECTOR", targets, coordinates, tag=tag))
        case act.Observable(number, lookbacks, paulis, tag):
            targets = [*(f"rec[-{k}]" for k in lookbacks), *(f"{p}{q}" for p, q in paulis)]
            yield f"OBSERVABLE_INCLUDE[{tag}]({number}) {' '.join(targets)}"
        case act.ShiftCoordinates(offsets):
            yield f"SHIFT_COORDS{tuple(offsets)}"
        case _:
            assert isinstance(action, act.Tick)
            yield "TICK"


def rewritten(circuit):
    return stim.Circuit("\n".join(x for item in circuit for a in decode(item) for x in lines(a)))


@pytest.mark.parametrize("name", NAMES)
def test_the_actions_have_the_instructions_stabiliser_flows(name):
    start = stim.Circuit("M 3 4")
    ours, stims = start + rewritten(example(name)), start + example(name)
    assert ours.num_ticks == stims.num_ticks
    assert ours.num_measurements == stims.num_measurements
    # stim's flow_generators is wrong for `MR 0 0` and `MPAD 0 1 1`; has_all_flows simulates.
    assert stims.without_noise().has_all_flows(ours.without_noise().flow_generators())


@pytest.mark.parametrize(
    "name", [n for n in NAMES if stim.gate_data(n).is_noisy_gate or n in SPECIAL]
)
def test_the_actions_have_the_instructions_errors(name):
    def errors(middle):
        # A detector on every stabiliser of three Bell pairs that the instruction leaves fixed.
        circuit = stim.Circuit("H 0 1 2\nCX 0 3 1 4 2 5\nX_ERROR(0.25) 6 7\nM 6 7") + middle
        circuit += stim.Circuit("MPP X0*X3 Z0*Z3 X1*X4 Z1*Z4 X2*X5 Z2*Z5")
        return circuit

    ours, stims = errors(rewritten(example(name))), errors(example(name))
    detectors = ours.missing_detectors()
    ours, stims = (
        (circuit + detectors).detector_error_model(approximate_disjoint_errors=True)
        for circuit in (ours, stims)
    )
    if name not in ("DETECTOR", "OBSERVABLE_INCLUDE"):
        ours, stims = (model.without_tags().flattened() for model in (ours, stims))
    assert stims.num_errors
    # stim converts depolarising noise exactly, and other channels to first order.
    assert np.allclose(rates(ours), rates(stims), atol=1e-5)
    assert [(e.type, e.targets_copy()) for e in merged(ours)] == [
        (e.type, e.targets_copy()) for e in merged(stims)
    ]


def merged(model):
    return list({(e.type, *map(str, e.targets_copy())): e for e in model}.values())


def rates(model):
    totals = {}
    for e in model:
        key = (e.type, *map(str, e.targets_copy()))
        totals[key] = totals.get(key, 0) + sum(e.args_copy())
    return list(totals.values())


def test_a_sign_comes_before_the_misreading_and_an_inversion_after():
    errors = tuple(RecordError(k / 10) for k in range(3))
    step = Measurement(stim.CircuitInstruction("MPP X0*Z0*X0 !Z1 !Z2"), errors)
    (loop,) = actions_of([Repeat(10**9, (step, Operation(stim.CircuitInstruction("I_ERROR 0"))))])
    assert loop.repetitions == 10**9
    assert loop.body == [
        act.Measure("Z", [(0,)], errors[:1], 0, True, False, False),
        act.Measure("Z", [(1,), (2,)], errors[1:], 0, False, True, False),
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [("CX 0 rec[-1]", "classical bit"), ("XCZ sweep[0] 1", "classical"), ("MPP X0*Z0", "Hermit")],
)
def test_what_stim_cannot_run_is_refused(text, cause):
    with pytest.raises(BridgeError, match=cause):
        list(decode(stim.CircuitInstruction(text)))


@pytest.mark.parametrize(
    ("text", "role", "groups"),
    [
        ("CX[a 1] 0 1 rec[-1] 2", Role.GATE, [(0, 1), (2,)]),
        ("MPP(0.1) X0*X0*Z3 !Y1", Role.COLLAPSE, [(0, 3), (1,)]),
        ("HERALDED_ERASE(0.1) 4 5", Role.NOISE, [(4,), (5,)]),
        ("OBSERVABLE_INCLUDE(0) X0", Role.PROBE, [(0,)]),
        ("OBSERVABLE_INCLUDE(0) rec[-1]", Role.ANNOTATION, [()]),
        ("TICK", Role.TICK, []),
    ],
)
def test_roles_and_qubits(text, role, groups):
    instruction = stim.CircuitInstruction(text)
    assert (role_of(instruction), qubit_groups(instruction)) == (role, groups)
