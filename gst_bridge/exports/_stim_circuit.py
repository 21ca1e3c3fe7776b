"""A Schedule as a noisy stim circuit."""

import itertools
from collections.abc import Iterator

import stim

from gst_bridge.base import check_switch, some_of
from gst_bridge.exports._stim_text import instruction_text, repeat_text
from gst_bridge.pauli import NOTABLE_REPAIR, ChannelText
from gst_bridge.schedule import ErrorMap, Measurement, Noise, Repeat, Schedule, Step, with_groups


def export(schedule: Schedule, *, independent: bool = False) -> tuple[stim.Circuit, list[str]]:
    """The circuit, and the schedule's notices with those of the form."""
    check_switch("independent", independent)
    exporter = _Exporter(independent)
    circuit = stim.Circuit("\n".join(exporter.lines(schedule.steps)))
    return circuit, [*schedule.notices, *exporter.notices()]


def measurement_lines(step: Measurement) -> Iterator[str]:
    """The instruction as M(p), split where p changes."""
    (own,) = step.instruction.gate_args_copy() or [0.0]
    stretches = [(p, len(list(same))) for p, same in itertools.groupby(e.mean for e in step.errors)]
    groups = step.instruction.target_groups() if len(stretches) > 1 else []
    start = 0
    for flip, count in stretches or [(0.0, 0)]:
        part = (
            with_groups(step.instruction, groups[start : start + count])
            if groups
            else step.instruction
        )
        yield instruction_text(part, [own + flip - 2 * own * flip] if flip else None)
        start += count


class _Exporter:
    def __init__(self, independent: bool) -> None:
        self._independent = independent
        self._texts: dict[ErrorMap, ChannelText] = {}

    def lines(self, steps: tuple[Step, ...]) -> Iterator[str]:
        for step in steps:
            if isinstance(step, Noise):
                yield from self._text(step.error).lines(step.groups)
            elif isinstance(step, Measurement):
                yield from measurement_lines(step)
            elif isinstance(step, Repeat):
                yield repeat_text(step.count, step.tag)
                yield from self.lines(step.body)
                yield "}"
            else:
                yield instruction_text(step.instruction)

    def notices(self) -> Iterator[str]:
        distances: dict[str, float] = {}
        for error, text in sorted(self._texts.items(), key=lambda item: -item[1].distance):
            if text.distance > NOTABLE_REPAIR:
                distances.setdefault(error.source, text.distance)
        if distances:
            yield (
                "No independent errors give exactly these channels, so the nearest are used. "
                "Total variation distance: "
                f"{some_of([f'{source} ({d:.2g})' for source, d in distances.items()], most=6)}."
            )

    def _text(self, error: ErrorMap) -> ChannelText:
        if error not in self._texts:
            self._texts[error] = ChannelText(error.probabilities, independent=self._independent)
        return self._texts[error]
