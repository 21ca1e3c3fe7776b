"""Keeping loops: a pass is written out on its own only where its noise differs from the rest."""

import dataclasses
from collections.abc import Sequence

from gst_bridge.circuits.layers._layers import Layer, LayerWriter, is_transparent
from gst_bridge.circuits.parsing._program import Line, Loop, Node
from gst_bridge.display import progress
from gst_bridge.errors import BridgeError
from gst_bridge.schedule import Repeat, Step

# Each level of nesting whose first pass differs doubles the text.
MAX_WRITTEN_COPIES = 256

Followers = frozenset[Line]
# Steps, and how many times in a row they come.
_Stretch = tuple[tuple[Step, ...], int]


class LoopWriter:
    def __init__(self, writer: LayerWriter) -> None:
        self._writer = writer
        self._known: dict[object, tuple[list[Step], Layer]] = {}
        # How often the most repeated line is written, in the body at hand and in each known loop.
        self._copies = 1
        self._copies_in: dict[object, int] = {}

    def steps(
        self, nodes: Sequence[Node], after: Followers = frozenset(), *, top: bool = False
    ) -> list[Step]:
        """`after` holds the lines that may come next once these nodes end."""
        steps: list[Step] = []
        shown = progress(nodes, label="Adding noise", unit="line") if top else nodes
        for position, node in enumerate(shown):
            if isinstance(node, Line):
                self._writer.add(node)
            else:
                steps += self._writer.take_steps(_first(node.body, 0, frozenset()))
                steps += self._loop(node, _first(nodes, position + 1, after))
        return steps + self._writer.take_steps(after)

    def _loop(self, loop: Loop, after: Followers) -> list[Step]:
        # Without this, each level of nesting would multiply the work.
        outside = self._set_times_aside(loop)
        key = loop, after, self._writer.layer.key()
        copies_outside = self._copies
        if key not in self._known:
            self._copies = 1
            stretches = _merged(self._stretches(loop, after))
            self._copies_in[key] = _checked_copies(self._copies * len(stretches))
            self._known[key] = _folded(stretches, loop.tag), self._writer.layer
        self._copies = max(copies_outside, self._copies_in[key])
        steps, layer = self._known[key]
        self._writer.layer = layer.copy()
        _add_times(self._writer.layer, outside, 1)
        return steps

    def _stretches(self, loop: Loop, after: Followers) -> list[_Stretch]:
        followers = _first(loop.body, 0, frozenset()) | after
        count = loop.count - (loop.last_body is not None)
        seen: dict[object, int] = {}
        passes: list[tuple[Step, ...]] = []
        times: list[Layer] = []
        stretches: list[_Stretch] = []
        total = Layer()
        while count:
            start = seen.setdefault(self._writer.layer.key(), len(passes))
            period = len(passes) - start
            if 0 < period <= count:
                cycles, count = divmod(count, period)
                del stretches[start:]
                stretches.append(
                    (tuple(step for one in passes[start:] for step in one), cycles + 1)
                )
                for spent in times[start:]:
                    _add_times(total, spent, cycles)
                continue
            passes.append(tuple(self.steps(loop.body, followers)))
            times.append(self._set_times_aside(loop))
            _add_times(total, times[-1], 1)
            stretches.append((passes[-1], 1))
            count -= 1
        if loop.last_body is not None:
            stretches.append((tuple(self.steps(loop.last_body, after)), 1))
        _add_times(self._writer.layer, total, 1)
        return stretches

    def _set_times_aside(self, loop: Loop) -> Layer:
        """In a loop with no TICK the layer only grows longer, which changes no pass's noise."""
        if loop.has_tick:
            return Layer()
        layer = self._writer.layer
        self._writer.layer = dataclasses.replace(layer, busy={}, covered={})
        return layer


def _add_times(layer: Layer, spent: Layer, repeats: int) -> None:
    for total, part in ((layer.busy, spent.busy), (layer.covered, spent.covered)):
        for qubit, seconds in part.items():
            total[qubit] = total.get(qubit, 0.0) + repeats * seconds


def _first(nodes: Sequence[Node], start: int, otherwise: Followers) -> Followers:
    for position in range(start, len(nodes)):
        node = nodes[position]
        if isinstance(node, Loop):
            return _first(node.body, 0, frozenset())
        if not is_transparent(node):
            return frozenset([node])
    return otherwise


def _checked_copies(copies: int) -> int:
    if copies > MAX_WRITTEN_COPIES:
        raise BridgeError(
            "So many nested REPEAT blocks begin or end in the middle of a layer that one line "
            f"would be written out more than {MAX_WRITTEN_COPIES} times. Put a TICK just before "
            "each block and at the end of its body."
        )
    return copies


def _merged(stretches: list[_Stretch]) -> list[_Stretch]:
    merged: list[_Stretch] = []
    for body, count in stretches:
        if merged and merged[-1][0] == body:
            count += merged.pop()[1]
        merged.append((body, count))
    return merged


def _folded(merged: list[_Stretch], tag: str) -> list[Step]:
    longest = max(reversed(merged), key=lambda stretch: stretch[1])
    steps: list[Step] = []
    for stretch in merged:
        body, count = stretch
        steps += [Repeat(count, body, tag)] if count > 1 or stretch is longest else body
    return steps
