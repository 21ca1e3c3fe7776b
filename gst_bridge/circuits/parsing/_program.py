"""Program: a stim circuit taken apart once, into lines that know what they do."""

import dataclasses
import enum
import functools
import re
from collections.abc import Iterator

import stim

from gst_bridge.base import MAX_NESTING
from gst_bridge.errors import BridgeError
from gst_bridge.model import GateNoise

_ANNOTATIONS = ("DETECTOR", "OBSERVABLE_INCLUDE", "QUBIT_COORDS", "SHIFT_COORDS")
_ONLY_QUBITS = re.compile(r"\w+ ([\d ]+)")
_HERALDED = ("HERALDED_ERASE", "HERALDED_PAULI_CHANNEL_1")


class Role(enum.Enum):
    GATE = enum.auto()  # Unitary, feedback too.
    COLLAPSE = enum.auto()  # Measures or resets.
    NOISE = enum.auto()
    PROBE = enum.auto()  # An observable made of Paulis, which sees the errors before it.
    ANNOTATION = enum.auto()
    TICK = enum.auto()


@dataclasses.dataclass(eq=False)
class Line:
    """One instruction.

    A native line is part of one model gate, and needs no word. The last has the gate as `ends`.
    """

    instruction: stim.CircuitInstruction
    role: Role
    is_native: bool = False
    ends: GateNoise | None = None
    # Qubits that this line measures, and that nothing later acts on.
    last_for: frozenset[int] = frozenset()

    def __post_init__(self) -> None:
        self.name: str = self.instruction.name
        self.has_only_qubits = False
        self.qubit_groups: list[tuple[int, ...]] = []
        self.qubits: frozenset[int] = frozenset()
        if self.role in (Role.GATE, Role.COLLAPSE, Role.PROBE):
            self._read_qubits()

    @functools.cached_property
    def groups(self) -> list[list[stim.GateTarget]]:
        return self.instruction.target_groups() if self.qubit_groups else []

    @functools.cached_property
    def last_index(self) -> dict[int, int]:
        return {qubit: index for index, group in enumerate(self.qubit_groups) for qubit in group}

    def _read_qubits(self) -> None:
        # Reading the text is several times faster than asking stim for each target.
        if plain := _ONLY_QUBITS.fullmatch(str(self.instruction)):
            self.has_only_qubits = True
            numbers = list(map(int, plain[1].split()))
            is_pair = stim.gate_data(self.name).is_two_qubit_gate
            columns = (numbers[::2], numbers[1::2]) if is_pair else (numbers,)
            self.qubit_groups = list(zip(*columns, strict=True))
        else:
            values = ([t.qubit_value for t in group] for group in self.instruction.target_groups())
            self.qubit_groups = [
                tuple(dict.fromkeys(q for q in v if q is not None)) for v in values
            ]
        self.qubits = frozenset().union(*self.qubit_groups)


@dataclasses.dataclass(frozen=True, eq=False)
class Loop:
    """`last_body`, if set, stands for the body in the last pass."""

    count: int
    body: tuple["Node", ...]
    tag: str
    last_body: tuple["Node", ...] | None = None

    @functools.cached_property
    def has_tick(self) -> bool:
        return any(line.role is Role.TICK for line in lines_in(self.body))


Node = Line | Loop


@dataclasses.dataclass(frozen=True)
class Program:
    nodes: tuple[Node, ...]
    notices: tuple[str, ...] = ()
    # True for a pyGSTi circuit, which has layers even when it is too short to need a TICK.
    is_layered: bool = False

    @functools.cached_property
    def first_lines(self) -> dict[int, Line]:
        """For each qubit that the circuit acts on, the first line that does."""
        first: dict[int, Line] = {}
        for line in lines_in(self.nodes):
            if line.qubits and line.role is not Role.PROBE:
                first.update(dict.fromkeys(line.qubits - first.keys(), line))
        return dict(sorted(first.items()))

    @functools.cached_property
    def has_layers(self) -> bool:
        return self.is_layered or any(line.role is Role.TICK for line in lines_in(self.nodes))


def lines_in(nodes: tuple[Node, ...]) -> Iterator[Line]:
    """The lines, with each loop's body visited once."""
    for node in nodes:
        if isinstance(node, Loop):
            yield from lines_in(node.body)
        else:
            yield node


def program_of(circuit: stim.Circuit, *, replace_noise: bool) -> Program:
    noisy: set[str] = set()
    nodes = _nodes(circuit, replace_noise, noisy, depth=0)
    notices = []
    if noisy and not replace_noise:
        notices.append(
            f"The circuit already has noise ({', '.join(sorted(noisy))}), which is kept and adds "
            "to the model's. To remove it, pass replace_noise=True (--replace-noise)."
        )
    if any(_stands_for_another_gate(line) for line in lines_in(nodes)):
        notices.append(
            "The circuit has gates tagged in tsim's way, such as S[T] for a T gate. stim runs "
            "them as the plain Clifford gate, and they get that gate's error."
        )
    return Program(nodes, tuple(notices))


@functools.cache
def role_of(name: str) -> Role:
    gate = stim.gate_data(name)
    if gate.is_unitary:
        return Role.GATE
    if name in _ANNOTATIONS or name == "MPAD":
        return Role.ANNOTATION
    if (gate.produces_measurements or gate.is_reset) and name not in _HERALDED:
        return Role.COLLAPSE
    if gate.is_noisy_gate:
        return Role.NOISE
    if name == "TICK":
        return Role.TICK
    raise BridgeError(f"The instruction {name} is not known to gst_bridge. Write it another way.")


def _nodes(circuit: stim.Circuit, replace: bool, noisy: set[str], depth: int) -> tuple[Node, ...]:
    if depth > MAX_NESTING:
        raise BridgeError(f"REPEAT blocks are nested past the limit of {MAX_NESTING}. Merge some.")
    nodes: list[Node] = []
    previous = None
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            body = _nodes(item.body_copy(), replace, noisy, depth + 1)
            nodes.append(Loop(item.repeat_count, body, item.tag))
        elif (line := _line(item, replace, noisy)) is not None:
            if item.name == "ELSE_CORRELATED_ERROR" and previous not in ("E", item.name):
                raise BridgeError(
                    f"`{item}` does not directly follow its E(...), so noise added in between "
                    "would change what it means. Put the two next to each other."
                )
            nodes.append(line)
        previous = item.name
    return tuple(nodes)


def _line(instruction: stim.CircuitInstruction, replace: bool, noisy: set[str]) -> Line | None:
    name, role = instruction.name, role_of(instruction.name)
    flips_results = (role is Role.COLLAPSE or name == "MPAD") and any(instruction.gate_args_copy())
    if role is Role.NOISE or flips_results:
        noisy.add(f"{name}(p)" if flips_results else name)
        if replace:
            return _without_noise(instruction, role)
    if name == "OBSERVABLE_INCLUDE" and any(
        target.qubit_value is not None for target in instruction.targets_copy()
    ):
        role = Role.PROBE
    return Line(instruction, role)


def _without_noise(instruction: stim.CircuitInstruction, role: Role) -> Line | None:
    targets, tag = instruction.targets_copy(), instruction.tag
    if instruction.name in _HERALDED:
        # The heralds keep their places in the record, so that detectors still find their results.
        return Line(stim.CircuitInstruction("MPAD", [0] * len(targets), tag=tag), Role.ANNOTATION)
    if role is Role.NOISE:
        return None
    return Line(stim.CircuitInstruction(instruction.name, targets, tag=tag), role)


def _stands_for_another_gate(line: Line) -> bool:
    tag = line.instruction.tag if line.role is Role.GATE else ""
    return tag == "T" or tag.startswith(("R_X(", "R_Y(", "R_Z(", "U3(", "R_PAULI("))
