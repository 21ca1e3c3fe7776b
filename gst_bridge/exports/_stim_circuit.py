"""A Schedule as a noisy stim circuit."""

import itertools
from collections.abc import Iterator

import stim

from gst_bridge.base import check_switch
from gst_bridge.errors import Notice
from gst_bridge.exports._notices import inexact_channels
from gst_bridge.exports._stim_text import instruction_text, repeat_text
from gst_bridge.pauli import ChannelText
from gst_bridge.schedule import ErrorMap, Measurement, Noise, Repeat, Schedule, Step, with_groups


def export(schedule: Schedule, *, independent: bool = False) -> tuple[stim.Circuit, list[Notice]]:
    """The noisy circuit, and the schedule's notices with the export's own.

    With `independent`, each Pauli channel is written as independent errors.
    """
    check_switch("independent", independent)
    texts: dict[ErrorMap, ChannelText] = {}

    def lines(steps: tuple[Step, ...]) -> Iterator[str]:
        for step in steps:
            if isinstance(step, Noise):
                if (error := step.error) not in texts:
                    texts[error] = ChannelText(error.probabilities, independent=independent)
                yield from texts[error].lines(step.groups)
            elif isinstance(step, Measurement):
                yield from _measurement_lines(step)
            elif isinstance(step, Repeat):
                yield from (repeat_text(step.count, step.tag), *lines(step.body), "}")
            else:
                yield instruction_text(step.instruction)

    circuit = stim.Circuit("\n".join(lines(schedule.steps)))
    distances = ((error.source, text.distance) for error, text in texts.items())
    return circuit, [*schedule.notices, *inexact_channels(distances)]


def _measurement_lines(step: Measurement) -> Iterator[str]:
    """The instruction as M(p), split where p changes."""
    instruction = step.instruction
    (own,) = instruction.gate_args_copy() or [0.0]
    stretches = [(p, len(list(same))) for p, same in itertools.groupby(e.mean for e in step.errors)]
    groups = instruction.target_groups() if len(stretches) > 1 else []
    start = 0
    for flip, count in stretches or [(0.0, 0)]:
        part = with_groups(instruction, groups[start : start + count]) if groups else instruction
        yield instruction_text(part, [own + flip - 2 * own * flip] if flip else None)
        start += count
