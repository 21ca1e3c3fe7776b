"""Case: one circuit to check. And the user's circuits, in any of their forms, as cases."""

import dataclasses
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

import stim

from gst_bridge.base import (
    MAX_CHECKED_OPERATIONS,
    MAX_CHECKED_QUBIT,
    MAX_CHECKED_RESULTS,
    MAX_NESTING,
)
from gst_bridge.circuits import CircuitLike
from gst_bridge.display import headline
from gst_bridge.errors import BridgeError
from gst_bridge.exports import circuit_text
from gst_bridge.readers import circuits_in_file, circuits_in_text, is_pygsti

Circuits = CircuitLike | Iterable[CircuitLike]
T = TypeVar("T")


@dataclasses.dataclass(frozen=True, eq=False)
class Case:
    """`circuit` is pyGSTi's or stim's."""

    circuit: Any
    kind: str = "given"

    @property
    def is_stim(self) -> bool:
        return isinstance(self.circuit, stim.Circuit)

    @property
    def text(self) -> str:
        return circuit_text(self.circuit).rstrip() if self.is_stim else str(self.circuit.str)

    @property
    def depth(self) -> int:
        if self.is_stim:
            return self.circuit.num_ticks + 1
        return sum(
            layer.depth for layer in self.circuit.layertup if layer not in ("rho0", "Mdefault")
        )


def spread(items: Sequence[T], most: int) -> list[T]:
    """At most so many of the items, evenly spaced and ending with the last."""
    if len(items) <= most:
        return list(items)
    return [items[(len(items) - 1) * (i + (most == 1)) // max(1, most - 1)] for i in range(most)]


def distinct(cases: Iterable[Case]) -> list[Case]:
    """The first of each pyGSTi circuit, however it is written."""
    first: dict[object, Case] = {}
    for case in cases:
        first.setdefault((case.circuit.layertup, case.circuit.line_labels), case)
    return list(first.values())


def given_cases(circuits: Any) -> list[Case]:
    if is_pygsti(circuits, "ExperimentDesign"):
        circuits = circuits.all_circuits_needing_data
    if isinstance(circuits, str | os.PathLike | stim.Circuit) or is_pygsti(circuits, "Circuit"):
        circuits = [circuits]
    if isinstance(circuits, bytes | Mapping) or not isinstance(circuits, Iterable):
        raise _refusal(circuits)
    cases = [Case(circuit) for item in circuits for circuit in _circuits_in(item)]
    if not cases:
        raise BridgeError("The list of circuits is empty. Leave it out to get the default set.")
    for case in cases:
        _check_size(case)
        if case.is_stim:
            _check_runs(case.circuit)
    return cases


def names_a_file(text: str) -> bool:
    return "\n" not in text and (text.endswith((".stim", ".txt", ".json")) or os.path.isfile(text))


def _circuits_in(item: object) -> list[Any]:
    if isinstance(item, stim.Circuit) or is_pygsti(item, "Circuit"):
        return [item]
    if isinstance(item, os.PathLike) or (isinstance(item, str) and names_a_file(item)):
        return circuits_in_file(item)
    if isinstance(item, str):
        return circuits_in_text(item, name="The circuit")
    raise _refusal(item)


def _refusal(value: object) -> BridgeError:
    return BridgeError(
        f"Cannot check a {type(value).__name__}. Give pyGSTi or stim circuits, their text, a file "
        "of them, or 'experiment'."
    )


def _check_size(case: Case) -> None:
    if case.is_stim and not case.circuit.num_measurements:
        raise BridgeError("The stim circuit measures nothing, so it has no outcomes. Add an M.")
    size = _unrolled_size(case.circuit, 0) if case.is_stim else case.depth
    if size > MAX_CHECKED_OPERATIONS or (
        case.is_stim and case.circuit.num_measurements > MAX_CHECKED_RESULTS
    ):
        raise BridgeError(
            f"A circuit is too large to cross-check: the limits are {MAX_CHECKED_OPERATIONS:,} "
            f"operations and {MAX_CHECKED_RESULTS} results. Check a smaller one of the same kind."
        )


def _check_runs(circuit: stim.Circuit) -> None:
    if circuit.num_qubits > MAX_CHECKED_QUBIT + 1:
        raise BridgeError(
            f"The circuit has a qubit numbered above {MAX_CHECKED_QUBIT:,}, and stim's reference "
            "simulation grows as the square of that number. Renumber the qubits."
        )
    try:
        stim.FlipSimulator(batch_size=1).do(circuit)
    except (ValueError, IndexError) as error:
        cause = headline(error)
        raise BridgeError(f"stim cannot run this circuit: {cause}. Correct that line.") from None


def _unrolled_size(circuit: stim.Circuit, nesting: int) -> int:
    if nesting > MAX_NESTING:
        return MAX_CHECKED_OPERATIONS + 1
    return sum(
        item.repeat_count * max(1, _unrolled_size(item.body_copy(), nesting + 1))
        if isinstance(item, stim.CircuitRepeatBlock)
        else max(1, len(item.targets_copy()))
        for item in circuit
    )
