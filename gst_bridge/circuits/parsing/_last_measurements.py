"""Marking the measurements after which nothing acts on a qubit."""

import dataclasses
from collections.abc import Collection

from gst_bridge.circuits.parsing._program import Loop, Node

MEASURING = ("M", "MX", "MY", "MR", "MRX", "MRY")


def with_last_measurements(nodes: tuple[Node, ...], qubits: Collection[int]) -> tuple[Node, ...]:
    """The same nodes, with `last_for` set for these qubits."""
    return _marked(nodes, set(qubits))


def _marked(nodes: tuple[Node, ...], unused_later: set[int]) -> tuple[Node, ...]:
    marked = list(nodes)
    for index in reversed(range(len(nodes))):
        node = nodes[index]
        if not unused_later:
            break
        if isinstance(node, Loop):
            if (body := _marked(node.body, unused_later)) != node.body:
                marked[index] = dataclasses.replace(node, last_body=body)
        elif last := node.qubits & unused_later:
            unused_later -= last
            if node.name in MEASURING:
                marked[index] = dataclasses.replace(node, last_for=last)
    return tuple(marked)
