"""The one decoder of stim's instructions, which turns them into plain actions."""

import itertools
from collections.abc import Iterable, Iterator, Sequence

import stim

from gst_bridge.errors import BridgeError
from gst_bridge.pauli import pauli_labels
from gst_bridge.schedule._actions import (
    Action,
    CorrelatedError,
    Detector,
    Feedback,
    Gate,
    Loop,
    Measure,
    Observable,
    PauliNoise,
    ProductPhase,
    Reset,
    ShiftCoordinates,
    Tick,
)
from gst_bridge.schedule._instructions import plain_groups, qubit_groups, unknown_instruction
from gst_bridge.schedule._schedule import Measurement, Operation, RecordError, Repeat, Step

_Targets = Sequence[stim.GateTarget]

_NO_EFFECT = ("QUBIT_COORDS", "I_ERROR", "II_ERROR")
_RESET_BASES = {"R": "Z", "RX": "X", "RY": "Y", "MR": "Z", "MRX": "X", "MRY": "Y"}
_MEASURED = {"M": "Z", "MX": "X", "MY": "Y", "MXX": "XX", "MYY": "YY", "MZZ": "ZZ"}
_MEASURED |= {"MR": "Z", "MRX": "X", "MRY": "Y"}
# The Pauli that a gate applies when the target at this place, 0 or 1, is a classical bit.
_FED_BACK = {("CX", 0): "X", ("CY", 0): "Y", ("CZ", 0): "Z"}
_FED_BACK |= {("XCZ", 1): "X", ("YCZ", 1): "Y", ("CZ", 1): "Z"}
# The Paulis of each channel, in the order of its arguments. They share a lone argument evenly.
_CHANNELS: dict[str, Sequence[str]] = {
    **{f"{letter}_ERROR": letter for letter in "XYZ"},
    **dict.fromkeys(("DEPOLARIZE1", "PAULI_CHANNEL_1"), "XYZ"),
    **dict.fromkeys(("DEPOLARIZE2", "PAULI_CHANNEL_2"), pauli_labels(2)[1:]),
    **dict.fromkeys(("HERALDED_ERASE", "HERALDED_PAULI_CHANNEL_1"), "IXYZ"),
}


def actions_of(steps: Iterable[Step]) -> Iterator[Action]:
    """A Schedule's steps as plain actions, with its loops kept."""
    for step in steps:
        if isinstance(step, Operation):
            yield from decode(step.instruction)
        elif isinstance(step, Measurement):
            yield from decode(step.instruction, step.errors)
        elif isinstance(step, Repeat):
            yield Loop(step.count, list(actions_of(step.body)))
        else:
            yield step


def decode(
    instruction: stim.CircuitInstruction, errors: Sequence[RecordError] = ()
) -> Iterator[Action]:
    """What one instruction does: an action for each run of target groups that are alike.

    Args:
        instruction: Any but a REPEAT block.
        errors: For a measurement, how each result is misread. By default none is.

    >>> for action in decode(stim.CircuitInstruction("CX 0 1 2 3 rec[-2] 4")):
    ...     print(action)
    Gate(name='CX', groups=[(0, 1), (2, 3)])
    Feedback(pauli='X', groups=[(4,)], bits=[2], is_sweep=False)
    """
    name, arguments = instruction.name, instruction.gate_args_copy()
    if name == "DETECTOR":
        yield Detector([-t.value for t in instruction.targets_copy()], arguments, instruction.tag)
    elif name == "TICK":
        yield Tick()
    elif name == "SHIFT_COORDS":
        yield ShiftCoordinates(arguments)
    elif name == "OBSERVABLE_INCLUDE":
        targets = instruction.targets_copy()
        lookbacks = [-t.value for t in targets if t.is_measurement_record_target]
        paulis = [(t.pauli_type, t.value) for t in targets if not t.is_measurement_record_target]
        yield Observable(int(arguments[0]), lookbacks, paulis, instruction.tag)
    elif name in _CHANNELS:
        labels = _CHANNELS[name]
        chances = arguments if len(arguments) > 1 else [arguments[0] / len(labels)] * len(labels)
        probabilities = dict(zip(labels, chances, strict=True))
        yield PauliNoise(probabilities, qubit_groups(instruction), is_heralded="I" in probabilities)
    elif name in ("E", "ELSE_CORRELATED_ERROR"):
        letters, qubits, _ = _product(instruction.targets_copy())
        yield CorrelatedError(letters, qubits, arguments[0], is_else=name != "E")
    elif name in _MEASURED or name in ("MPP", "MPAD"):
        yield from _measures(instruction, errors)
    elif name in _RESET_BASES:
        yield Reset(_RESET_BASES[name], qubit_groups(instruction))
    elif name in ("SPP", "SPP_DAG"):
        for (letters, is_negated, is_inverted), groups in _product_runs(instruction):
            yield ProductPhase(letters, groups, (name == "SPP_DAG") ^ is_negated ^ is_inverted)
    elif stim.gate_data(name).is_unitary:
        yield from _gates(instruction)
    elif name not in _NO_EFFECT:
        raise unknown_instruction(name)


def _gates(instruction: stim.CircuitInstruction) -> Iterator[Gate | Feedback]:
    """A unitary instruction as runs of gates, and of Paulis that a classical bit controls."""
    name = instruction.name
    if plain := plain_groups(instruction):
        yield Gate(name, plain)
        return
    for kinds, run in itertools.groupby(
        instruction.target_groups(),
        lambda group: [(t.is_qubit_target, t.is_sweep_bit_target) for t in group],
    ):
        groups = [tuple(target.value for target in group) for group in run]
        classical = [place for place, (is_qubit, _) in enumerate(kinds) if not is_qubit]
        if not classical:
            yield Gate(name, groups)
        elif len(classical) == 1 and (name, place := classical[0]) in _FED_BACK:
            qubits, bits = [(g[1 - place],) for g in groups], [abs(g[place]) for g in groups]
            yield Feedback(_FED_BACK[name, place], qubits, bits, is_sweep=kinds[place][1])
        elif name != "CZ":  # Between two classical bits, CZ does nothing.
            raise BridgeError(f"{name} has a classical bit as its target. Make it the control.")


def _measures(
    instruction: stim.CircuitInstruction, errors: Sequence[RecordError]
) -> Iterator[Measure]:
    """A measuring instruction as runs of like products, each with its share of the errors."""
    flip, resets = sum(instruction.gate_args_copy(), 0.0), instruction.name in _RESET_BASES
    start = 0
    for (letters, is_negated, is_inverted), groups in _product_runs(instruction):
        own = errors[start : start + len(groups)] or [RecordError()] * len(groups)
        yield Measure(letters, groups, own, flip, is_negated, is_inverted, resets)
        start += len(groups)


def _product_runs(
    instruction: stim.CircuitInstruction,
) -> Iterator[tuple[tuple[str, bool, bool], list[tuple[int, ...]]]]:
    """Runs of groups with the same letters, minus sign and `!`: those three, and the groups."""
    name = instruction.name
    if name in _MEASURED and (plain := plain_groups(instruction)):
        yield (_MEASURED[name], False, False), plain
        return
    products = (_signed_product(name, group) for group in instruction.target_groups())
    for form, run in itertools.groupby(products, lambda product: product[0]):
        yield form, [qubits for _, qubits in run]


def _signed_product(name: str, group: _Targets) -> tuple[tuple[str, bool, bool], tuple[int, ...]]:
    """One group's (letters, has a minus sign, has `!`), and its qubits."""
    if name == "MPAD":
        return ("", bool(group[0].value), False), ()
    is_inverted = sum(target.is_inverted_result_target for target in group) % 2 == 1
    if name in _MEASURED:
        return (_MEASURED[name], False, is_inverted), tuple(target.value for target in group)
    letters, qubits, phase = _product(group)
    if phase.imag:
        text = "*".join(f"{target.pauli_type}{target.value}" for target in group)
        raise BridgeError(f"{name} {text} is not Hermitian. Give each qubit one Pauli.")
    return (letters, phase.real < 0, is_inverted), qubits


def _product(targets: _Targets) -> tuple[str, tuple[int, ...], complex]:
    """The letters, qubits and phase of a product, in which a qubit may come twice. `!` is left."""
    letters: dict[int, str] = {}
    phase = 1 + 0j
    for target in targets:
        if target.is_combiner:
            continue
        qubit, letter = target.value, target.pauli_type
        if qubit in letters:
            both = stim.PauliString(letters[qubit]) * stim.PauliString(letter)
            letter, phase = "IXYZ"[both[0]], phase * both.sign
        letters[qubit] = letter
    kept = {qubit: letter for qubit, letter in letters.items() if letter != "I"}
    return "".join(kept.values()), tuple(kept), phase
