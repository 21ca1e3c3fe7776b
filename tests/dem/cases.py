"""Circuits and errors, in one form for the exact simulator and another for the package."""

import numpy as np
import stim

import gst_bridge as gb
from gst_bridge.dem._model import model_of_schedule
from gst_bridge.pauli._twirl import nearest_distribution, raw_probabilities
from gst_bridge.schedule._schedule import (
    ErrorMap,
    Measurement,
    Noise,
    Operation,
    RecordError,
    Repeat,
    Schedule,
)
from tests.dem import exact
from tests.density import labels, pauli
from tests.models import explicit_model

# It holds a logical 1, so that damping has something to do.
REPETITION = (
    stim.Circuit("""
    H 0 2 4
    MPAD 1
    CZ rec[-1] 0 rec[-1] 2 rec[-1] 4
    H 0 2 4
""")
    + stim.Circuit.generated("repetition_code:memory", distance=3, rounds=2)[1:]
)
# The [[4,2,2]] code, with one ancilla for both checks.
FOUR_QUBIT = stim.Circuit("""
    R 0 1 2 3 4
    CX 0 4 1 4 2 4 3 4
    MR 4
    DETECTOR rec[-1]
    H 4
    CX 4 0 4 1 4 2 4 3
    H 4
    MR 4
    CX 0 4 1 4 2 4 3 4
    MR 4
    DETECTOR rec[-1] rec[-3]
    H 4
    CX 4 0 4 1 4 2 4 3
    H 4
    MR 4
    DETECTOR rec[-1] rec[-3]
    M 0 1 2 3
    DETECTOR rec[-1] rec[-2] rec[-3] rec[-4] rec[-6]
    OBSERVABLE_INCLUDE(0) rec[-1] rec[-2]
    OBSERVABLE_INCLUDE(1) rec[-1] rec[-3]
""")


def surface_code(distance, rounds, basis="z", **noise):
    task = f"surface_code:rotated_memory_{basis}"
    return stim.Circuit.generated(task, distance=distance, rounds=rounds, **noise)


def random_error(rng, width, kind, size=0.003):
    """H coefficients are of this size, and all others of its square."""
    paulis = labels(width)[1:]
    h = {label: size * rng.normal() * ("H" in kind) for label in paulis}
    jumps = []
    if "S" in kind:
        jumps += [size * rng.random() * pauli(label) for label in paulis]
    if "C" in kind:
        for weights in rng.normal(size=(2, len(paulis), 2)) @ [size, 1j * size]:
            jumps.append(sum(w * pauli(label) for w, label in zip(weights, paulis, strict=True)))
    if "damping" in kind:
        for qubit in range(width):
            x, y = (pauli("I" * qubit + letter + "I" * (width - 1 - qubit)) for letter in "XY")
            jumps.append(size * (2 + 2 * rng.random()) * (x + 1j * y))
    return exact.lindblad(h, jumps)


def after_gates(circuit, names):
    """The circuit with a placeholder, tagged with the gate's name, after each of these gates."""
    marked = stim.Circuit()
    for instruction in circuit.flattened():
        if instruction.name not in names:
            marked.append(instruction)
            continue
        for group in instruction.target_groups():
            marked.append(instruction.name, group)
            marked.append("I" * len(group) + "_ERROR", group, tag=instruction.name)
    return marked


def tiled_noise(errors):
    """A pyGSTi fit of two qubits, loaded, in which CX and H have these errors."""
    maps = {"Gcnot:0:1": exact.as_ptm(errors["CX"])}
    one = exact.as_ptm(errors["H"]) if "H" in errors else np.eye(4)
    maps["Gh:0"] = np.kron(one, np.eye(4))
    return gb.load(explicit_model((0, 1), maps), optimize_gauge=False)


def distances(circuit, seed, kind, size=0.003):
    """Those of the coherent and the twirled model from the exact answer."""
    rng = np.random.default_rng(seed)
    errors = {"CX": random_error(rng, 2, kind, size), "H": random_error(rng, 1, kind, size)}
    truth, noise = exact.of_circuit(after_gates(circuit, errors), errors), tiled_noise(errors)
    models = (
        gb.detector_error_model(circuit, noise, coherent, tile=True, idle=False)
        for coherent in (True, False)
    )
    return np.array([exact.distance(truth, exact.of_model(model)) for model in models])


def schedule_of(circuit, errors):
    """The schedule that a circuit with placeholders stands for."""
    maps = {name: _scheduled(name, error) for name, error in errors.items()}

    def steps(block):
        for item in block:
            if isinstance(item, stim.CircuitRepeatBlock):
                yield Repeat(item.repeat_count, tuple(steps(item.body_copy())))
            elif item.tag not in maps:
                yield Operation(item)
            elif item.name[0] == "M":
                yield Measurement(item, (maps[item.tag],) * len(item.target_groups()))
            else:
                groups = (tuple(target.value for target in group) for group in item.target_groups())
                yield Noise(maps[item.tag], tuple(groups))

    return Schedule(tuple(steps(circuit)))


def _scheduled(name, error):
    if isinstance(error, exact.Misreading):
        leak = np.sin(np.linalg.norm(error.tilt)) ** 2 * (1 - error.from_0 - error.from_1)
        return RecordError(error.from_0 + leak, error.from_1 + leak, error.tilt)
    matrix = exact.as_ptm(error)
    return ErrorMap(matrix, nearest_distribution(raw_probabilities(matrix))[0], "gate", name)


def model_of(circuit, errors=None, *, coherent=True, decompose=False):
    """The model of a circuit with placeholders, and its notices as one text."""
    schedule = schedule_of(
        stim.Circuit(circuit) if isinstance(circuit, str) else circuit, errors or {}
    )
    model, notices = model_of_schedule(schedule, coherent=coherent, decompose=decompose)
    return model, "\n".join(notices)


def events(model):
    """Each event's probability, keyed like "D0 D3 L0", with equal events merged."""
    chances = {}
    for error in model.flattened():
        if error.type == "error":
            flipped = set()
            for target in error.targets_copy():
                flipped ^= set() if target.is_separator() else {str(target)}
            key = " ".join(sorted(flipped, key=lambda name: (name[0], int(name[1:]))))
            old, new = chances.get(key, 0.0), error.args_copy()[0]
            chances[key] = old + new - 2 * old * new
    return {key: chance for key, chance in chances.items() if key}
