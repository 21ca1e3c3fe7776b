"""The third pass: neighbouring maps multiplied together, since each costs a sweep of the state."""

import functools
from collections.abc import Callable, Iterable

import numpy as np

from gst_bridge.sampling.exact._maps import Map, Op

# A map on two qubits keeps the processor busy, and one on three would double the work.
_MOST_WIRES = 2
# Each bit doubles the number of Kraus operators.
_MOST_BITS = 4

_Axes = tuple[int, ...]


def fused(ops: Iterable[Op]) -> list[Op]:
    """The same circuit in fewer maps, and no wider."""
    contract = functools.lru_cache(maxsize=4096)(_contracted)
    steps: list[Op] = []
    # What has happened to each wire alone, which waits for the wire's next larger map.
    waiting: dict[int, Op] = {}

    def emit(op: Op) -> None:
        while steps and _should_join(steps[-1], op):
            op = _joined(steps.pop(), op, contract)
        steps.append(op)

    for op in ops:
        for wire in op.ins:
            if earlier := waiting.pop(wire, None):
                if _bits(earlier, op) <= _MOST_BITS:
                    op = _joined(earlier, op, contract)
                else:
                    emit(earlier)
        if len(op.outs) == 1 and op.ins in ((), op.outs) and not op.writes:
            waiting[op.outs[0]] = op
        else:
            emit(op)
    return steps


def _bits(first: Op, second: Op) -> int:
    return len({*first.reads, *first.writes, *second.reads, *second.writes})


def _should_join(first: Op, second: Op) -> bool:
    """Whether the two share a wire, or one has none, and their product is no larger than needed."""
    shared = len(set(first.outs).intersection(second.ins))
    if not shared and (first.ins or first.outs) and (second.ins or second.outs):
        return False
    widest = max(_MOST_WIRES, *map(len, (first.ins, first.outs, second.ins, second.outs)))
    ins, outs = len(first.ins + second.ins) - shared, len(first.outs + second.outs) - shared
    return max(ins, outs) <= widest and _bits(first, second) <= _MOST_BITS


def _joined(first: Op, second: Op, contract: Callable[[Map, _Axes, Map, _Axes, _Axes], Map]) -> Op:
    """One map that does `first` and then `second`."""
    ins = first.ins + tuple(wire for wire in second.ins if wire not in first.outs)
    outs = second.outs + tuple(wire for wire in first.outs if wire not in second.ins)
    writes = first.writes + second.writes
    reads = tuple(bit for bit in dict.fromkeys(first.reads + second.reads) if bit not in writes)
    numbers: dict[tuple[str, int], int] = {}

    def axes(bits: _Axes, *wires: tuple[str, int]) -> _Axes:
        names = (*(("bit", bit) for bit in bits), *wires)
        return tuple([numbers.setdefault(name, len(numbers)) for name in names])

    of_first = axes(
        first.reads + first.writes,
        *(("between" if wire in second.ins else "out", wire) for wire in first.outs),
        *(("in", wire) for wire in first.ins),
    )
    of_second = axes(
        second.reads + second.writes,
        *(("out", wire) for wire in second.outs),
        *(("between" if wire in first.outs else "in", wire) for wire in second.ins),
    )
    of_both = axes(reads + writes, *(("out", w) for w in outs), *(("in", w) for w in ins))
    return Op(
        contract(first.map, of_first, second.map, of_second, of_both), ins, outs, reads, writes
    )


def _contracted(first: Map, of_first: _Axes, second: Map, of_second: _Axes, of_both: _Axes) -> Map:
    is_large = first.tensor.size * second.tensor.size > 2**18
    return Map(
        np.einsum(first.tensor, of_first, second.tensor, of_second, of_both, optimize=is_large)
    )
