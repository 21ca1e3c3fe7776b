"""From the steps of a Schedule to rows of operations."""

import collections
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
import stim

from gst_bridge.base import Array
from gst_bridge.dem.coherent import _ops
from gst_bridge.dem.coherent._ops import CX, Op
from gst_bridge.dem.coherent._templates import Templates
from gst_bridge.errors import BridgeError
from gst_bridge.pauli import pauli_labels
from gst_bridge.schedule import Measurement, Noise, Operation, RecordError

# A template, and the groups of stim qubits that it is repeated on.
Piece = tuple[Sequence[Op], Sequence[Sequence[int]]]
Targets = Sequence[stim.GateTarget]

_NO_EFFECT = ("TICK", "QUBIT_COORDS", "SHIFT_COORDS", "I_ERROR", "II_ERROR")
_BASES = {"M": "Z", "MX": "X", "MY": "Y", "MXX": "XX", "MYY": "YY", "MZZ": "ZZ"}
_RESETS = {"R": "Z", "RX": "X", "RY": "Y", "MR": "Z", "MRX": "X", "MRY": "Y"}
_CONTROLLED = {"CX": "X", "CY": "Y", "CZ": "Z", "XCZ": "X", "YCZ": "Y"}
_CHANNELS: dict[str, Callable[[list[float]], Iterable[tuple[str, float]]]] = {
    "X_ERROR": lambda p: [("X", p[0])],
    "Y_ERROR": lambda p: [("Y", p[0])],
    "Z_ERROR": lambda p: [("Z", p[0])],
    "DEPOLARIZE1": lambda p: ((label, p[0] / 3) for label in pauli_labels(1)[1:]),
    "DEPOLARIZE2": lambda p: ((label, p[0] / 15) for label in pauli_labels(2)[1:]),
    "PAULI_CHANNEL_1": lambda p: zip(pauli_labels(1)[1:], p, strict=True),
    "PAULI_CHANNEL_2": lambda p: zip(pauli_labels(2)[1:], p, strict=True),
}


class Lowering:
    """`wires` numbers the stim qubits from 1, in the order that they appear."""

    def __init__(self) -> None:
        self.templates = Templates()
        self.wires: dict[int, int] = collections.defaultdict(itertools.count(1).__next__)
        self.notices: dict[str, None] = {}
        self._chain_left = 1.0

    def rows(self, step: Operation | Measurement | Noise) -> Iterator[Array]:
        if isinstance(step, Noise):
            yield self._placed(self.templates.error(step.error), step.groups)
        else:
            errors = step.errors if isinstance(step, Measurement) else None
            yield from itertools.starmap(self._placed, self._pieces(step.instruction, errors))

    def _placed(self, template: Sequence[Op], groups: Sequence[Sequence[int]]) -> Array:
        if not (template and groups):
            return np.empty((0, 3), np.int32)
        wires = np.zeros((len(groups), len(groups[0]) + 1), np.int32)
        flat = map(self.wires.__getitem__, itertools.chain.from_iterable(groups))
        wires[:, :-1] = np.fromiter(flat, np.int32).reshape(len(groups), -1)
        ops = np.array(template, np.int32)
        rows = np.repeat(ops[None], len(groups), axis=0)
        rows[:, :, 1] = wires[:, ops[:, 1]]
        is_cx = ops[:, 0] == CX
        rows[:, is_cx, 2] = wires[:, ops[is_cx, 2]]
        return rows.reshape(-1, 3)

    def _pieces(
        self, instruction: stim.CircuitInstruction, errors: Sequence[RecordError] | None
    ) -> Iterable[Piece]:
        name, arguments = instruction.name, instruction.gate_args_copy()
        if name in _NO_EFFECT:
            return []
        if name == "OBSERVABLE_INCLUDE":
            return _probes(instruction.targets_copy(), int(arguments[0]))
        if name in ("E", "ELSE_CORRELATED_ERROR"):
            return [self._correlated(name, instruction.targets_copy(), arguments[0])]
        groups = instruction.target_groups()
        if name in _CHANNELS:
            return [(self.templates.channel(dict(_CHANNELS[name](arguments))), _qubits(groups))]
        if name in ("HERALDED_ERASE", "HERALDED_PAULI_CHANNEL_1"):
            chances = arguments if len(arguments) == 4 else [arguments[0] / 4] * 4
            return [(self.templates.heralded(chances), _qubits(groups))]
        if stim.gate_data(name).produces_measurements:
            errors = errors or [RecordError()] * len(groups)
            return self._measurements(name, groups, errors, sum(arguments))
        if name in _RESETS:
            return [(_reset(name), _qubits(groups))]
        if name in ("SPP", "SPP_DAG"):
            return [_phasing(name, group) for group in groups]
        if stim.gate_data(name).is_unitary:
            return self._gates(name, groups)
        raise _unknown(name)

    def _gates(self, name: str, groups: Sequence[Targets]) -> Iterator[Piece]:
        for is_quantum, run in itertools.groupby(
            groups, lambda group: group[0].is_qubit_target and group[-1].is_qubit_target
        ):
            if is_quantum:
                yield _ops.gate(name), _qubits(run)
            else:
                yield from (self._controlled(name, group) for group in run)

    def _controlled(self, name: str, group: Targets) -> Piece:
        bit, qubit = sorted(group, key=lambda target: target.is_qubit_target)
        if not qubit.is_qubit_target and name == "CZ":
            return [], []
        if not qubit.is_qubit_target or (name != "CZ" and (bit is group[0]) != (name[0] == "C")):
            raise BridgeError(f"{name} has a classical bit as its target. Make it the control.")
        if bit.is_sweep_bit_target:
            self.notices["The coherent model is that of the run with every sweep bit 0."] = None
            return [], []
        return _ops.as_x(_CONTROLLED[name], 0, [(_ops.FEEDBACK, 0, -bit.value)]), [[qubit.value]]

    def _measurements(
        self, name: str, groups: Sequence[Targets], errors: Sequence[RecordError], own: float
    ) -> Iterator[Piece]:
        results = zip((_measured(name, group) for group in groups), errors, strict=True)
        for ((letters, negated, inverted), error), run in itertools.groupby(
            results, lambda result: (result[0][0], result[1])
        ):
            ops = self.templates.measurement(
                letters, error, own, negated=negated, inverted=inverted
            )
            yield ops + _reset(name), [qubits for (_, qubits), _ in run]

    def _correlated(self, name: str, targets: Targets, chance: float) -> Piece:
        if name == "E":
            self._chain_left = 1.0
        else:
            notice = "The cases of an ELSE_CORRELATED_ERROR chain are taken as independent errors."
            self.notices[notice] = None
        chance *= self._chain_left
        self._chain_left -= chance
        letters, qubits, _ = _product(targets)
        return self.templates.product_error(letters, chance), [qubits]


def _unknown(name: str) -> BridgeError:
    return BridgeError(
        f"The coherent model does not know the instruction {name}. Write it another way, or use "
        "the twirled model (coherent=False)."
    )


def _qubits(groups: Iterable[Targets]) -> list[list[int]]:
    return [[target.value for target in group] for group in groups]


def _reset(name: str) -> list[Op]:
    return [(_ops.RESET, 0, 0), *_ops.swap_with_z(_RESETS[name], 0)] if name in _RESETS else []


def _probes(targets: Targets, observable: int) -> Iterator[Piece]:
    for target in targets:
        if not target.is_measurement_record_target:
            yield _ops.as_z(target.pauli_type, 0, [(_ops.PROBE, 0, observable)]), [[target.value]]


def _product(targets: Targets) -> tuple[str, list[int], complex]:
    """The letters, qubits and phase of a product, in which a qubit may come twice. `!` is left."""
    factors: dict[int, stim.PauliString] = collections.defaultdict(lambda: stim.PauliString(1))
    for target in targets:
        if not target.is_combiner:
            factors[target.value] *= stim.PauliString(target.pauli_type)
    kept = {qubit: "IXYZ"[factor[0]] for qubit, factor in factors.items() if factor[0]}
    return "".join(kept.values()), list(kept), complex(np.prod([f.sign for f in factors.values()]))


def _hermitian_product(name: str, targets: Targets) -> tuple[str, list[int], bool]:
    letters, qubits, phase = _product(targets)
    if phase.imag:
        text = "*".join(f"{target.pauli_type}{target.value}" for target in targets)
        raise BridgeError(f"{name} {text} is not Hermitian. Give each qubit one Pauli.")
    return letters, qubits, phase.real < 0


def _is_inverted(group: Targets) -> bool:
    return sum(target.is_inverted_result_target for target in group) % 2 == 1


def _measured(name: str, group: Targets) -> tuple[tuple[str, bool, bool], list[int]]:
    """The Pauli letters, whether they are negated and the result inverted; and the qubits."""
    if name == "MPAD":
        return ("", bool(group[0].value), False), []
    if name == "MPP":
        letters, qubits, negated = _hermitian_product(name, group)
        return (letters, negated, _is_inverted(group)), qubits
    if name not in _BASES and name not in _RESETS:
        raise _unknown(name)
    letters = _BASES.get(name) or _RESETS[name]
    return (letters, False, _is_inverted(group)), [target.value for target in group]


def _phasing(name: str, group: Targets) -> Piece:
    letters, qubits, negated = _hermitian_product(name, group)
    gather = [(CX, wire, 0) for wire in range(1, len(letters))]
    is_inverse = (name == "SPP_DAG") ^ negated ^ _is_inverted(group)
    ops = [*gather, *_ops.gate("S_DAG" if is_inverse else "S"), *gather] if letters else []
    changes = [op for wire, letter in enumerate(letters) for op in _ops.swap_with_z(letter, wire)]
    return [*changes, *ops, *changes], [qubits]
