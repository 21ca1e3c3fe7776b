"""Tape: a whole Schedule as flat arrays, for the compiled passes.

A term is one Pauli of one error in the unrolled circuit; terms are numbered in the order of time.
An entry is one Pauli of one Rates, so that many terms share it.
"""

import dataclasses
import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import stim

from gst_bridge.base import MAX_COHERENT_WIRES, MAX_UNROLLED_TARGETS, Array
from gst_bridge.dem.coherent import _ops
from gst_bridge.dem.coherent._lowering import Lowering
from gst_bridge.dem.coherent._rates import Rates
from gst_bridge.dem.coherent._unrolling import block_of
from gst_bridge.errors import BridgeError
from gst_bridge.schedule import Schedule, actions_of

_CHUNK = 200_000


class Tables(NamedTuple):
    """Every Rates, end to end. `bias_starts` is −1 for one that has no C or A term.

    By entry, `owners` has the number of the Rates, and `alone` is s + h².
    """

    widths: Array
    starts: Array
    h: Array
    s: Array
    alone: Array
    owners: Array
    bias_starts: Array
    bias: Array


@dataclasses.dataclass(frozen=True)
class Tape:
    """A symptom is a detector's number, or `num_detectors` plus an observable's.

    Result m is part of `symptoms[symptom_starts[m]:symptom_starts[m + 1]]`. Wire w is
    the stim qubit `qubits[w - 1]`.
    """

    ops: Array
    qubits: list[int]
    num_wires: int
    num_detectors: int
    num_terms: int
    num_h_terms: int
    symptoms: Array
    symptom_starts: Array
    rates: list[Rates]
    tables: Tables
    declarations: stim.DetectorErrorModel
    notices: list[str]

    def chunks(self) -> list[tuple[int, int]]:
        """Stretches of operations short enough to show progress and heed an interrupt."""
        total = len(self.ops)
        return [(start, min(start + _CHUNK, total)) for start in range(0, total, _CHUNK)]

    def name_of(self, symptom: int) -> str:
        return f"D{symptom}" if symptom < self.num_detectors else f"L{symptom - self.num_detectors}"


def tape_of(schedule: Schedule) -> Tape:
    lowering = Lowering()
    block = block_of(actions_of(schedule.steps), lowering)
    _check_size(block.size, MAX_UNROLLED_TARGETS, "operations and error terms, once unrolled")
    ops = block.unrolled()
    records = np.flatnonzero(ops[:, 0] == _ops.RECORD)
    num_wires = _wire_feedback(ops, records, len(lowering.wires) + 1)
    _check_size(num_wires, MAX_COHERENT_WIRES, "qubits and results that wait to be fed back")
    detectors = np.flatnonzero(ops[:, 0] == _ops.DETECTOR)
    symptoms, starts = _symptoms(ops, records, detectors)
    tables = _tables(lowering.templates.rates)
    uses = np.bincount(ops[ops[:, 0] == _ops.NOISE, 2], minlength=len(tables.widths))[tables.owners]
    fresh = np.zeros((num_wires, 3), np.int32)
    fresh[:, 0], fresh[:, 1] = _ops.RESET, np.arange(num_wires)
    return Tape(
        ops=np.concatenate([fresh, ops]),
        qubits=list(lowering.wires),
        num_wires=num_wires,
        num_detectors=len(detectors),
        num_terms=int(uses.sum()),
        num_h_terms=int(uses[tables.h != 0].sum()),
        symptoms=symptoms,
        symptom_starts=starts,
        rates=lowering.templates.rates,
        tables=tables,
        declarations=stim.DetectorErrorModel("\n".join(block.declarations)).flattened(),
        notices=list(lowering.notices),
    )


def _check_size(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise BridgeError(
            f"The circuit has {size:,} {what}, and the coherent model takes at most {limit:,}. "
            "Use a smaller circuit, or the twirled model (coherent=False), which keeps loops."
        )


def _looked_back(ops: Array, places: Array, records: Array) -> Array:
    """The number of the result that each of these operations names."""
    results = np.searchsorted(records, places) - ops[places, 2]
    if len(results) and (results.min() < 0 or ops[places, 2].min() < 1):
        raise BridgeError(
            f"rec[-{ops[places[results.argmin()], 2]}] names no measurement of the circuit. "
            "Check the detectors, observables and feedback."
        )
    return results


def _symptoms(ops: Array, records: Array, detectors: Array) -> tuple[Array, Array]:
    places = np.flatnonzero(ops[:, 0] >= _ops.IN_DETECTOR)
    results = _looked_back(ops, places, records)
    symptoms = np.where(
        ops[places, 0] == _ops.IN_DETECTOR,
        np.searchsorted(detectors, places) - 1,
        ops[places, 1] + len(detectors),
    )
    order = np.argsort(results, kind="stable")
    starts = np.searchsorted(results[order], np.arange(len(records) + 1))
    return symptoms[order].astype(np.int32), starts


def _wire_feedback(ops: Array, records: Array, num_wires: int) -> int:
    """Turns feedback into CX from a wire that keeps the result. Gives the new number of wires."""
    places = np.flatnonzero(ops[:, 0] == _ops.FEEDBACK)
    made_at = records[_looked_back(ops, places, records)]
    last_uses = dict(zip(made_at.tolist(), places.tolist(), strict=True))
    for start, wire in _shared_wires(last_uses, num_wires):
        ops[start, 2] = wire
        num_wires = max(num_wires, wire + 1)
    ops[places] = np.stack([np.full(len(places), _ops.CX), ops[made_at, 2], ops[places, 1]], axis=1)
    return num_wires


def _shared_wires(ends: dict[int, int], first: int) -> Iterator[tuple[int, int]]:
    """A wire for each stretch of time, used again as soon as it is free."""
    busy: list[tuple[int, int]] = []
    for start, end in sorted(ends.items()):
        wire = heapq.heappop(busy)[1] if busy and busy[0][0] < start else first + len(busy)
        heapq.heappush(busy, (end, wire))
        yield start, wire


def _tables(rates: list[Rates]) -> Tables:
    biases = [np.empty(0) if r.bias is None else r.bias.ravel() for r in rates]
    sizes = np.array([len(bias) for bias in biases], np.int64)
    widths = np.array([r.width for r in rates], np.int64)
    h = np.concatenate([np.empty(0), *(r.h for r in rates)])
    s = np.concatenate([np.empty(0), *(r.s for r in rates)])
    return Tables(
        widths=widths,
        starts=np.cumsum([0, *(len(r.s) for r in rates)]),
        h=h,
        s=s,
        alone=s + h**2,
        owners=np.repeat(np.arange(len(rates)), 4**widths),
        bias_starts=np.where(sizes > 0, np.cumsum(sizes) - sizes, -1),
        bias=np.concatenate([np.empty(0), *biases]),
    )
