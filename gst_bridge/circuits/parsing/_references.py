"""Finding the qubits that look like the perfect references of a published circuit."""

from collections.abc import Iterator

from gst_bridge.circuits._notes import Note
from gst_bridge.circuits.parsing._program import Line, Node, Program, lines_in
from gst_bridge.schedule import Role

_REFERENCE = (
    "Stim qubit(s) {} look like references: they only wait between the circuit's two ends, or "
    "have only tagged operations. They get noise like any other qubit, which can swamp a logical "
    "error rate. If they are meant to be perfect, name them in noiseless= (--noiseless), and tag "
    "perfect operations as in MPP[noiseless]."
)
# With fewer layers, a long wait between ordinary gates is nothing unusual.
_FEWEST_LAYERS = 10


def likely_references(program: Program, perfect: frozenset[int]) -> list[Note]:
    """Notes on the qubits that are entangled early and then left alone, or only used with a tag."""
    spans = list(_spans(program.nodes, 0))
    layers = max((last for _, _, last in spans), default=0)
    edge = max(1, layers // 8)
    entangled: set[int] = set()
    busy: set[int] = set()
    untagged: set[int] = set()
    for line, first, last in spans:
        if line.role is Role.PROBE:
            continue
        if not line.is_tagged:
            untagged |= line.qubits
        if last >= edge and first < max(layers - edge, edge + 1):
            busy |= line.qubits
        elif last < edge and (
            layers >= _FEWEST_LAYERS or line.role is not Role.GATE or line.exempt
        ):
            entangled.update(*(group for group in line.qubit_groups if len(group) > 1))
    found = entangled - busy if busy else set()
    if untagged:
        found |= program.first_lines.keys() - untagged
    return [Note("reference-qubits", _REFERENCE, qubit) for qubit in sorted(found - perfect)]


def _spans(nodes: tuple[Node, ...], layer: int) -> Iterator[tuple[Line, int, int]]:
    """Each line that has qubits, with the first and last layer that it may be in."""
    for node in nodes:
        if isinstance(node, Line):
            layer += node.role is Role.TICK
            if node.qubits:
                yield node, layer, layer
        else:
            first, layer = layer, layer + node.tick_count
            yield from ((line, first, layer) for line in lines_in(node.body) if line.qubits)
