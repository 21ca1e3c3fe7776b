"""A Schedule's loops, measured first and only then written out."""

import dataclasses

import numpy as np
import stim

from gst_bridge.base import Array
from gst_bridge.dem.coherent._lowering import Lowering
from gst_bridge.dem.coherent._ops import DETECTOR, IN_DETECTOR, IN_OBSERVABLE, NOISE, Op
from gst_bridge.errors import BridgeError
from gst_bridge.pauli import number_list
from gst_bridge.schedule import Operation, Repeat, Step

_MAX_OBSERVABLES = 2**30


@dataclasses.dataclass
class Block:
    """`size` counts the operations and error terms of all passes, and `declarations` are the
    lines of a detector error model that declare the detectors and observables."""

    count: int = 1
    parts: list["Array | Block"] = dataclasses.field(default_factory=list)
    declarations: list[str] = dataclasses.field(default_factory=list)
    size: int = 0

    def unrolled(self) -> Array:
        rows = [part.unrolled() if isinstance(part, Block) else part for part in self.parts]
        return np.tile(np.concatenate([np.empty((0, 3), np.int32), *rows]), (self.count, 1))


def block_of(steps: tuple[Step, ...], lowering: Lowering, count: int = 1) -> Block:
    block = Block(count)
    # Detectors come in their thousands, so their rows are gathered before they become an array.
    notes: list[Op] = []
    for step in steps:
        if isinstance(step, Operation) and _annotate(step.instruction, notes, block.declarations):
            continue
        _add_rows(block, np.array(notes, np.int32).reshape(-1, 3), lowering)
        notes.clear()
        if isinstance(step, Repeat):
            _add_loop(block, block_of(step.body, lowering, step.count))
        else:
            for rows in lowering.rows(step):
                _add_rows(block, rows, lowering)
    _add_rows(block, np.array(notes, np.int32).reshape(-1, 3), lowering)
    block.size = count * (block.size + len(block.declarations))
    return block


def _add_rows(block: Block, rows: Array, lowering: Lowering) -> None:
    if len(rows):
        numbers = rows[rows[:, 0] == NOISE, 2].tolist()
        block.parts.append(rows)
        block.size += len(rows)
        block.size += sum(numbers.count(n) * len(lowering.templates.rates[n].s) for n in {*numbers})


def _add_loop(block: Block, loop: Block) -> None:
    block.size += loop.size
    if loop.parts:
        block.parts.append(loop)
    if loop.declarations:
        block.declarations += [f"repeat {loop.count} {{", *loop.declarations, "}"]


def _annotate(instruction: stim.CircuitInstruction, notes: list[Op], lines: list[str]) -> bool:
    """Takes down what the instruction says of detectors. True if that is all it does."""
    name = instruction.name
    if name == "DETECTOR":
        notes.append((DETECTOR, 0, 0))
        notes += [(IN_DETECTOR, 0, -target.value) for target in instruction.targets_copy()]
        lines.append(
            f"detector{_tag(instruction)}{_coordinates(instruction)} D0\nshift_detectors 1"
        )
    elif name == "SHIFT_COORDS":
        lines.append(f"shift_detectors{_coordinates(instruction)} 0")
    elif name == "OBSERVABLE_INCLUDE":
        observable = int(instruction.gate_args_copy()[0])
        if observable >= _MAX_OBSERVABLES:
            raise BridgeError(f"Number the observables below {_MAX_OBSERVABLES}, not {observable}.")
        results = [t for t in instruction.targets_copy() if t.is_measurement_record_target]
        notes += [(IN_OBSERVABLE, observable, -t.value) for t in results]
        lines.append(f"logical_observable{_tag(instruction)} L{observable}")
    return name in ("DETECTOR", "SHIFT_COORDS", "QUBIT_COORDS", "TICK")


def _coordinates(instruction: stim.CircuitInstruction) -> str:
    arguments = instruction.gate_args_copy()
    return f"({number_list(arguments)})" if arguments else ""


def _tag(instruction: stim.CircuitInstruction) -> str:
    """The tag in its brackets, escaped as stim writes it."""
    if not instruction.tag:
        return ""
    text = str(instruction)
    return text[text.index("[") : text.index("]") + 1]
