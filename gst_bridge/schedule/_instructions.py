"""stim's instructions, taken apart and put together."""

import itertools
from collections.abc import Sequence

import stim


def with_groups(
    instruction: stim.CircuitInstruction, groups: Sequence[Sequence[stim.GateTarget]]
) -> stim.CircuitInstruction:
    """The same instruction on some of its target groups."""
    if stim.gate_data(instruction.name).takes_pauli_targets:
        groups = [[t for p in group for t in (stim.target_combiner(), p)][1:] for group in groups]
    targets = list(itertools.chain.from_iterable(groups))
    arguments = instruction.gate_args_copy()
    return stim.CircuitInstruction(instruction.name, targets, arguments, tag=instruction.tag)
