"""Keeping loops: a round is written out on its own only where its noise differs from the rest."""

import dataclasses
import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from gst_bridge.base import MAX_WRITTEN_COPIES
from gst_bridge.circuits._twirling import Placed
from gst_bridge.circuits.layers._layer import Layer
from gst_bridge.circuits.layers._units import noise_steps
from gst_bridge.circuits.layers._writer import LayerRules, LayerWriter
from gst_bridge.circuits.parsing._program import Line, Loop, Node
from gst_bridge.display import progress
from gst_bridge.errors import BridgeError
from gst_bridge.schedule import Operation, Repeat, Step

# The lines that may come next: two, at the end of a loop's body.
_Followers = frozenset[Line]
# Steps, and how many times in a row they come.
_Stretch = tuple[tuple[Step, ...], int]


class _Written(NamedTuple):
    """Some nodes as steps."""

    steps: tuple[Step, ...]
    layer: Layer  # The unfinished layer that they leave.
    copies: int = 1  # How often their most repeated line is written out.


def write_steps(
    nodes: tuple[Node, ...], initial_errors: Iterable[Placed], rules: LayerRules
) -> tuple[Step, ...]:
    """The steps of a whole circuit. The initial errors come after any leading QUBIT_COORDS."""
    lines = itertools.takewhile(lambda n: isinstance(n, Line) and n.name == "QUBIT_COORDS", nodes)
    header = [Operation(line.instruction) for line in lines if isinstance(line, Line)]
    body = _LoopWriter(rules).write(nodes[len(header) :], Layer(), frozenset(), shows_progress=True)
    last = LayerWriter(rules, body.layer)
    last.end_layer(only_if_used=True)
    return (*header, *noise_steps(initial_errors), *body.steps, *last.take_steps(()))


class _LoopWriter:
    """Writes each loop once for each layer that enters it, lest nesting multiply the work."""

    def __init__(self, rules: LayerRules) -> None:
        self._rules = rules
        self._known: dict[object, _Written] = {}

    def write(
        self, nodes: Sequence[Node], layer: Layer, after: _Followers, shows_progress: bool = False
    ) -> _Written:
        """The nodes, which begin in `layer` and are followed by one of the lines `after`."""
        steps: list[Step] = []
        writer, copies = LayerWriter(self._rules, layer), 1
        shown = progress(nodes, label="Adding noise", unit="line") if shows_progress else nodes
        for position, node in enumerate(shown):
            if isinstance(node, Line):
                writer.add(node)
                continue
            steps += writer.take_steps(_next_line(node.body))
            outside, layer = _set_times_aside(node, writer.layer)
            followers = _next_line(nodes, position + 1, after)
            if (key := (node, followers, layer.key())) not in self._known:
                self._known[key] = self._loop(node, layer, followers)
            loop = self._known[key]
            steps += loop.steps
            writer = LayerWriter(self._rules, loop.layer.longer_by(outside))
            copies = max(copies, loop.copies)
        return _Written((*steps, *writer.take_steps(after)), writer.layer, copies)

    def _loop(self, loop: Loop, layer: Layer, after: _Followers) -> _Written:
        """Writes rounds until one starts as an earlier one did; from there on they repeat."""
        followers = _next_line(loop.body) | after
        count = loop.count - (loop.last_body is not None)
        round_starting_in: dict[object, int] = {}
        rounds: list[_Written] = []  # Each with the times that were set aside as its layer.
        stretches: list[_Stretch] = []
        times = Layer()
        while count:
            start = round_starting_in.setdefault(layer.key(), len(rounds))
            if 0 < len(cycle := rounds[start:]) <= count:
                cycles, count = divmod(count, len(cycle))
                stretches[start:] = [(tuple(s for one in cycle for s in one.steps), cycles + 1)]
                for one in cycle:
                    times = times.longer_by(one.layer, cycles)
                continue
            one = self.write(loop.body, layer, followers)
            spent, layer = _set_times_aside(loop, one.layer)
            rounds.append(one._replace(layer=spent))
            stretches.append((one.steps, 1))
            times, count = times.longer_by(spent), count - 1
        if loop.last_body is not None:
            rounds.append(self.write(loop.last_body, layer, after))
            stretches.append((rounds[-1].steps, 1))
            layer = rounds[-1].layer
        alike = itertools.groupby(stretches, lambda stretch: stretch[0])
        stretches = [(body, sum(count for _, count in same)) for body, same in alike]
        if (copies := len(stretches) * max(one.copies for one in rounds)) > MAX_WRITTEN_COPIES:
            raise BridgeError(
                "So many nested REPEAT blocks begin or end in the middle of a layer that one line "
                f"would be written out more than {MAX_WRITTEN_COPIES} times. Put a TICK just "
                "before each block and at the end of its body."
            )
        return _Written(_as_repeats(stretches, loop.tag), layer.longer_by(times), copies)


def _set_times_aside(loop: Loop, layer: Layer) -> tuple[Layer, Layer]:
    """The layer's times, and the rest. With no TICK in the loop they change no round's noise."""
    if loop.has_tick:
        return Layer(), layer
    return layer, dataclasses.replace(layer, busy={}, covered={})


def _next_line(
    nodes: Sequence[Node], start: int = 0, otherwise: _Followers = frozenset()
) -> _Followers:
    """The first line from `start` on that is not transparent, if there is one."""
    for position in range(start, len(nodes)):
        node = nodes[position]
        if isinstance(node, Loop):
            return _next_line(node.body)
        if not node.is_transparent:
            return frozenset([node])
    return otherwise


def _as_repeats(stretches: list[_Stretch], tag: str) -> tuple[Step, ...]:
    """The stretches as steps. The longest stays a block even if it runs once, to keep the tag."""
    longest = max(reversed(stretches), key=lambda stretch: stretch[1])
    steps: list[Step] = []
    for stretch in stretches:
        body, count = stretch
        steps += [Repeat(count, body, tag)] if count > 1 or stretch is longest else body
    return tuple(steps)
