"""stim's instructions, taken apart and put together: their role, their qubits and their text."""

import enum
import functools
import itertools
import re
from collections.abc import Sequence

import stim

from gst_bridge.errors import BridgeError

_ANNOTATIONS = ("DETECTOR", "OBSERVABLE_INCLUDE", "QUBIT_COORDS", "SHIFT_COORDS", "MPAD")
# The name with its tag, and then the arguments. stim escapes any "]" in a tag.
_HEAD = re.compile(r"(\w+(?:\[[^\]]*\])?)(?:\([^)]*\))?")
_ONLY_NUMBERS = re.compile(r"[\d ]*")


class Role(enum.Enum):
    """What an instruction is to the qubits."""

    GATE = enum.auto()  # Unitary, feedback too.
    COLLAPSE = enum.auto()  # Measures or resets.
    NOISE = enum.auto()  # Heralded noise too.
    PROBE = enum.auto()  # An observable made of Paulis, which sees the errors before it.
    ANNOTATION = enum.auto()  # MPAD too.
    TICK = enum.auto()


def role_of(instruction: stim.CircuitInstruction) -> Role:
    """The instruction's role. One from a later stim that fits none is refused."""
    name = instruction.name
    if name == "OBSERVABLE_INCLUDE" and any(qubit_groups(instruction)):
        return Role.PROBE
    return _role_of_name(name)


@functools.cache
def _role_of_name(name: str) -> Role:
    gate = stim.gate_data(name)
    if gate.is_unitary:
        return Role.GATE
    if name in _ANNOTATIONS:
        return Role.ANNOTATION
    if (gate.produces_measurements or gate.is_reset) and not name.startswith("HERALDED_"):
        return Role.COLLAPSE
    if gate.is_noisy_gate:
        return Role.NOISE
    if name == "TICK":
        return Role.TICK
    raise unknown_instruction(name)


def unknown_instruction(name: str) -> BridgeError:
    """The refusal of an instruction that a later stim has added."""
    return BridgeError(f"The instruction {name} is not known to gst_bridge. Write it another way.")


def split_text(instruction: stim.CircuitInstruction) -> tuple[str, str]:
    """The text before the arguments and after them, such as ("M[tag]", " 0 !1")."""
    text = str(instruction)
    head = _HEAD.match(text)
    assert head is not None
    return head[1], text[head.end() :]


def plain_groups(instruction: stim.CircuitInstruction) -> list[tuple[int, ...]] | None:
    """The qubits of each target group, or None unless every target is a bare number."""
    # Reading the text is several times faster than asking stim for each target.
    targets = split_text(instruction)[1]
    if not _ONLY_NUMBERS.fullmatch(targets):
        return None
    numbers = list(map(int, targets.split()))
    is_pair = stim.gate_data(instruction.name).is_two_qubit_gate
    return list(zip(*((numbers[::2], numbers[1::2]) if is_pair else (numbers,)), strict=True))


def qubit_groups(instruction: stim.CircuitInstruction) -> list[tuple[int, ...]]:
    """The distinct qubits of each target group, without its classical bits."""
    return plain_groups(instruction) or [
        tuple(dict.fromkeys(t.value for t in group if t.qubit_value is not None))
        for group in instruction.target_groups()
    ]


def with_groups(
    instruction: stim.CircuitInstruction, groups: Sequence[Sequence[stim.GateTarget]]
) -> stim.CircuitInstruction:
    """The same instruction on some of its target groups."""
    if stim.gate_data(instruction.name).takes_pauli_targets:
        groups = [[t for p in group for t in (stim.target_combiner(), p)][1:] for group in groups]
    targets = list(itertools.chain.from_iterable(groups))
    arguments = instruction.gate_args_copy()
    return stim.CircuitInstruction(instruction.name, targets, arguments, tag=instruction.tag)
