"""A stim circuit or a Schedule taken apart into single actions on stim's qubits.

This repeats the decoder in `gst_bridge.schedule` on purpose, and must not be merged with it. The
code under test reads stim's instructions through that decoder. If the cross-check did too, a
misread instruction would be wrong in the same way on both sides, and the check would pass. This
reading is tested against stim's own sampler.
"""

import dataclasses
from collections.abc import Iterable, Iterator

import stim

from gst_bridge.checks._process import Error, PauliError
from gst_bridge.checks.cases._spam import PREPARATION, READOUT
from gst_bridge.pauli import Factor, pauli_labels
from gst_bridge.schedule import Measurement, Noise, Operation, RecordError, Repeat, Step

OWN_NOISE = "the circuit's own noise"
_SPAM_SOURCES = {"preparation": PREPARATION, "readout": READOUT}
_PAIR_BASES = {"MXX": "X", "MYY": "Y", "MZZ": "Z"}


@dataclasses.dataclass(frozen=True)
class Gate:
    """A Clifford gate by stim's name. A negative target is a result, counted back as in rec[-1]."""

    name: str
    targets: tuple[int, ...]


@dataclasses.dataclass(frozen=True)
class Reset:
    """A reset to |0⟩. One in another basis is followed by a Gate."""

    qubit: int


@dataclasses.dataclass(frozen=True)
class Measure:
    """A measurement of one Pauli product. With no qubits, it only adds a result of 0.

    Attributes:
        qubits: The qubits of the product.
        letters: Its Pauli on each of them.
        is_inverted: Whether the result is inverted, as by stim's `!`.
        flip: The circuit's own chance of a wrong result, as in M(0.01).
        error: The model's readout error, if the schedule has one here.
    """

    qubits: tuple[int, ...] = ()
    letters: str = ""
    is_inverted: bool = False
    flip: float = 0.0
    error: RecordError | None = None


# An Error's wires are stim's qubits here, or -1 for the last result.
Action = Gate | Reset | Measure | Error


def steps_of_circuit(circuit: stim.Circuit) -> tuple[Step, ...]:
    """A stim circuit as the steps of a Schedule that adds no noise."""
    return tuple(
        Repeat(item.repeat_count, steps_of_circuit(item.body_copy()))
        if isinstance(item, stim.CircuitRepeatBlock)
        else Operation(item)
        for item in circuit
    )


def actions_of(steps: Iterable[Step]) -> list[Action]:
    """The steps as single actions, with loops written out and annotations dropped."""
    actions: list[Action] = []
    chain: list[stim.CircuitInstruction] = []
    for step in (*steps, None):
        name = step.instruction.name if isinstance(step, Operation) else ""
        if chain and name != "ELSE_CORRELATED_ERROR":
            actions.append(_chained(chain))
            chain = []
        if isinstance(step, Repeat):
            body = actions_of(step.body)
            actions += body * step.count if body else []
        elif isinstance(step, Noise):
            error = step.error
            source = _SPAM_SOURCES.get(error.kind, error.source)
            for group in step.groups:
                paulis = (PauliError.of_table(group, error.probabilities),)
                actions.append(Error(source, paulis, (Factor(group, error.exact_ptm),)))
        elif isinstance(step, Measurement):
            actions += _collapses(step.instruction, step.errors)
        elif step is not None and name in ("E", "ELSE_CORRELATED_ERROR"):
            chain.append(step.instruction)
        elif step is not None:
            actions += _instruction(step.instruction)
    return actions


def _instruction(instruction: stim.CircuitInstruction) -> Iterator[Action]:
    """The actions of any one instruction but a correlated error."""
    name, gate = instruction.name, stim.gate_data(instruction.name)
    if gate.is_unitary and gate.takes_pauli_targets:
        for part in stim.Circuit(str(instruction)).decomposed():
            yield from _instruction(part)
    elif gate.is_unitary:
        for group in instruction.target_groups():
            # With no sweep data, stim takes every sweep bit as 0.
            if name not in ("I", "II") and not any(t.is_sweep_bit_target for t in group):
                yield Gate(name, tuple(target.value for target in group))
    elif chances := _chances(name, instruction.gate_args_copy()):
        for group in instruction.target_groups():
            wires = [target.value for target in group]
            if gate.produces_measurements:
                yield Measure()
                wires.append(-1)
            yield Error(OWN_NOISE, (PauliError.of_labels(wires, chances),))
    elif gate.produces_measurements or gate.is_reset:
        yield from _collapses(instruction, ())


def _chances(name: str, arguments: list[float]) -> dict[str, float]:
    """The Paulis of a noise channel. A herald is an X on one more wire."""
    width = 2 if name.endswith("2") else 1
    errors = pauli_labels(width)[1:]
    if name in ("X_ERROR", "Y_ERROR", "Z_ERROR"):
        return {name[0]: arguments[0]}
    if name.startswith("DEPOLARIZE"):
        return dict.fromkeys(errors, arguments[0] / len(errors))
    if name.startswith("PAULI_CHANNEL"):
        return dict(zip(errors, arguments, strict=True))
    if name.startswith("HERALDED"):
        shares = arguments if len(arguments) == 4 else [arguments[0] / 4] * 4
        return dict(zip(("IX", "XX", "YX", "ZX"), shares, strict=True))
    return {}


def _collapses(
    instruction: stim.CircuitInstruction, errors: tuple[RecordError, ...]
) -> Iterator[Action]:
    """The actions of a measurement or reset. `errors` has one for each result, or is empty."""
    name, gate = instruction.name, stim.gate_data(instruction.name)
    (flip,) = instruction.gate_args_copy() or [0.0]
    basis = _PAIR_BASES.get(name, name[-1] if name[-1] in "XY" else "Z")
    for index, group in enumerate(instruction.target_groups()):
        error = errors[index] if errors else None
        if name == "MPAD":
            yield Measure((), "", bool(group[0].value), flip)
        elif gate.produces_measurements:
            qubits, product = _product(group, basis)
            letters = "".join("IXYZ"[letter] for letter in product)
            yield Measure(tuple(qubits), letters, product.sign == -1, flip, error)
        if gate.is_reset:
            yield Reset(group[0].value)
            if basis != "Z":
                yield Gate("H" if basis == "X" else "H_YZ", (group[0].value,))


def _product(targets: list[stim.GateTarget], basis: str) -> tuple[list[int], stim.PauliString]:
    """The targets' distinct qubits, and their signed Pauli product. A bare target is `basis`."""
    qubits = list(dict.fromkeys(target.value for target in targets))
    product = stim.PauliString(len(qubits))
    for target in targets:
        factor = stim.PauliString(len(qubits))
        factor[qubits.index(target.value)] = target.pauli_type.replace("I", basis)
        product *= -factor if target.is_inverted_result_target else factor
    return qubits, product


def _chained(links: list[stim.CircuitInstruction]) -> Error:
    """An E and the ELSE_CORRELATED_ERRORs that follow it, as one Pauli channel."""
    products = [_product(link.targets_copy(), "I") for link in links]
    wires = tuple(dict.fromkeys(qubit for qubits, _ in products for qubit in qubits))
    chances: dict[str, float] = {}
    remaining = 1.0
    for link, (qubits, product) in zip(links, products, strict=True):
        label = "".join("IXYZ"[product[qubits.index(w)]] if w in qubits else "I" for w in wires)
        chance = remaining * link.gate_args_copy()[0]
        chances[label] = chances.get(label, 0.0) + chance
        remaining -= chance
    return Error(OWN_NOISE, (PauliError.of_labels(wires, chances),) if wires else ())
