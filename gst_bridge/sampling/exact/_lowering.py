"""The first pass: a Schedule's actions as small maps on qubits and bits."""

import dataclasses
import functools
import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gst_bridge.base import Array
from gst_bridge.errors import BridgeError
from gst_bridge.pauli import (
    Factor,
    eigenvalues_of,
    nearest_channel,
    pauli_index,
    projectors,
    rotation_ptm,
    stim_gate_ptm,
)
from gst_bridge.sampling.exact._maps import Map, Op, map_of_ptms
from gst_bridge.schedule import (
    Action,
    CorrelatedError,
    Detector,
    ErrorMap,
    Feedback,
    Gate,
    Loop,
    Measure,
    Noise,
    Observable,
    PauliNoise,
    ProductPhase,
    RecordError,
    Reset,
)

# The gate that exchanges each basis with Z, as the Schedule's errors assume it.
_TO_Z = {"X": "H", "Y": "H_YZ", "Z": "I"}
_MEASURED_QUBIT = -1  # In the maps of an instrument.
_PERFECT = RecordError()
_ROUNDING = 1e-13


class Result(NamedTuple):
    """A bit as it is reported. Misreading leaves the state alone, so it splits no trajectory."""

    bit: int
    wrong: tuple[float, float] = (0.0, 0.0)  # the chance of misreading a 0, and a 1
    is_inverted: bool = False
    is_probe: bool = False  # The value of an observable's Paulis, which is in no record.


@dataclasses.dataclass
class Lowered:
    """A circuit with its loops written out. Parities list places in `results`."""

    ops: list[Op] = dataclasses.field(default_factory=list)
    results: list[Result] = dataclasses.field(default_factory=list)
    detectors: list[list[int]] = dataclasses.field(default_factory=list)
    observables: dict[int, list[int]] = dataclasses.field(default_factory=dict)
    # For each source of errors that were not physical: the largest change to a PTM entry.
    repairs: dict[str, float] = dataclasses.field(default_factory=dict)


def lower(actions: Iterable[Action], *, most_passes: int | None = None) -> Lowered:
    """The actions as maps. `most_passes` cuts loops short, which is good only for the width."""
    flat = list(_unrolled(actions, most_passes))
    lowering = _Lowering(is_cut=most_passes is not None)
    for position, action in enumerate(flat):
        # An error that needs to know the measurements after it gets them lazily.
        lowering.add(action, map(flat.__getitem__, range(position + 1, len(flat))))
    return lowering.lowered


def _unrolled(actions: Iterable[Action], most_passes: int | None) -> Iterator[Action]:
    for action in actions:
        if not isinstance(action, Loop):
            yield action
        elif body := list(_unrolled(action.body, most_passes)):
            yield from body * min(action.repetitions, most_passes or action.repetitions)


class _Lowering:
    """Writes out actions. A qubit's state is dropped wherever no later map takes it in."""

    def __init__(self, *, is_cut: bool) -> None:
        self.lowered = Lowered()
        self._is_cut = is_cut
        self._bits = itertools.count()
        self._record: list[int] = []  # places in `lowered.results`
        self._reset_basis: dict[int, str] = {}  # of each qubit so far
        self._chain: int | None = None  # the bit that says if a chain of errors has fired
        self._error_map = functools.cache(self._map_of_error)
        self._instrument_map = functools.cache(_map_of_instrument)

    def add(self, action: Action, later: Iterator[Action]) -> None:
        match action:
            case Gate(name, groups):
                for group in groups:
                    self._apply(_gate(name), group)
            case Noise():
                self._noise(action, later)
            case Reset(basis, groups):
                for (qubit,) in groups:
                    self._reset(qubit, basis)
            case Measure():
                for group, error in zip(action.groups, action.errors, strict=True):
                    self._report(self._measure(action, group, error))
                    if action.resets:
                        self._reset(group[0], action.paulis)
            case ProductPhase(paulis, groups, is_inverse):
                for group in filter(None, groups):
                    gates = _onto_first_z(paulis, group)
                    self._gates([*gates, ("S_DAG" if is_inverse else "S", group[:1]), *gates[::-1]])
            case Feedback(pauli, groups, lookbacks, is_sweep=False):  # Sweep bits are 0.
                for group, place in zip(groups, self._places(lookbacks), strict=False):
                    self._apply(_if_set(pauli), group, reads=(self._recorded_bit(place),))
            case PauliNoise():
                self._pauli_noise(action)
            case CorrelatedError():
                self._correlated_error(action)
            case Detector():
                self.lowered.detectors.append(self._places(action.lookbacks))
            case Observable():
                self._observable(action)

    def _apply(
        self, map: Map, qubits: tuple[int, ...], reads: tuple[int, ...] = (), writes: bool = False
    ) -> int:
        """Adds a map that keeps its qubits. Gives the bit that it writes, if it `writes`."""
        for qubit in qubits:
            if qubit not in self._reset_basis:
                self._reset(qubit, "Z")
        bit = next(self._bits) if writes else -1
        self.lowered.ops.append(Op(map, qubits, qubits, reads, (bit,) * writes))
        return bit

    def _gates(self, gates: Iterable[tuple[str, tuple[int, ...]]]) -> None:
        for name, qubits in gates:
            self._apply(_gate(name), qubits)

    def _reset(self, qubit: int, basis: str) -> None:
        self._reset_basis[qubit] = basis
        self.lowered.ops.append(Op(_fresh(basis), outs=(qubit,)))

    def _noise(self, noise: Noise, later: Iterator[Action]) -> None:
        error = noise.error
        if error.kind == "instrument":
            return  # It stands in for a part of the maps that `_measure` applies whole.
        bases: dict[int, str] | None = None
        if error.remainder is not None and np.abs(error.remainder).max() > _ROUNDING:
            is_readout = error.kind == "readout"
            bases = _next_bases(noise.groups, later) if is_readout else self._reset_basis
        for group in noise.groups:
            letters = "" if bases is None else "".join(bases.get(qubit, "Z") for qubit in group)
            self._apply(self._error_map(error, letters), group)

    def _map_of_error(self, error: ErrorMap, bases: str) -> Map:
        """The error as a physical map. `bases` are those of a preparation or readout."""
        ptm = error.ptm
        if bases:
            # The remainder makes sense only on the states reset, or for the bits measured.
            dephasing = functools.reduce(np.kron, [_axis(b).T @ _axis(b) for b in bases])
            is_readout = error.kind == "readout"
            ptm = dephasing @ error.exact_ptm if is_readout else error.exact_ptm @ dephasing
        physical = nearest_channel(ptm)
        if physical is not ptm:
            repairs, change = self.lowered.repairs, float(np.abs(physical - ptm).max())
            repairs[error.source] = max(change, repairs.get(error.source, 0))
        return map_of_ptms(physical)

    def _measure(self, measure: Measure, qubits: tuple[int, ...], error: RecordError) -> Result:
        wrong = error.read_1_given_0, error.read_0_given_1
        gates = _onto_first_z(measure.paulis, qubits)
        self._gates(gates)
        if not qubits:
            bit = self._apply(_coin(float(measure.is_negated)), (), writes=True)
        elif instrument := error.instrument:
            on = tuple(qubits[0] if q == _MEASURED_QUBIT else q for q in instrument[0].qubits)
            whole = self._instrument_map(instrument, measure.is_negated)
            bit, wrong = self._apply(whole, on, writes=True), (0.0, 0.0)
        else:
            if qubits[0] not in self._reset_basis:
                self._reset(qubits[0], "Z")
            projection, wrong = _projection(error, measure.is_negated)
            bit = next(self._bits)
            # Until its next gate the qubit is only this bit, and takes no room in the state.
            self.lowered.ops.append(Op(projection, ins=qubits[:1], writes=(bit,)))
            self.lowered.ops.append(Op(projection, outs=qubits[:1], reads=(bit,)))
        self._gates(gates[::-1])
        from_0, from_1 = (p + measure.flip - 2 * p * measure.flip for p in wrong)
        return Result(bit, (from_0, from_1), measure.is_inverted)

    def _report(self, result: Result) -> None:
        self._record.append(len(self.lowered.results))
        self.lowered.results.append(result)

    def _places(self, lookbacks: Sequence[int]) -> list[int]:
        """Where these results stand in `lowered.results`."""
        known = [k for k in lookbacks if 0 < k <= len(self._record)]
        if len(known) < len(lookbacks) and not self._is_cut:
            raise BridgeError(
                f"rec[-{max(lookbacks)}] is before the first measurement. Correct the circuit."
            )
        return [self._record[-k] for k in known]

    def _recorded_bit(self, place: int) -> int:
        """A bit that holds a result as it is recorded, since feedback acts on misreadings too."""
        result = self.lowered.results[place]
        if result != Result(result.bit):
            misreading = _misreading(result.wrong, result.is_inverted)
            result = Result(self._apply(misreading, (), reads=(result.bit,), writes=True))
            self.lowered.results[place] = result
        return result.bit

    def _pauli_noise(self, noise: PauliNoise) -> None:
        channel = _pauli_channel(tuple(noise.probabilities.items()), noise.is_heralded)
        for group in noise.groups:
            bit = self._apply(channel, group, writes=noise.is_heralded)
            if noise.is_heralded:
                self._report(Result(bit))

    def _correlated_error(self, error: CorrelatedError) -> None:
        if error.is_else and self._chain is not None:
            fired, chain = next(self._bits), next(self._bits)
            link = Op(_else_coin(error.probability), reads=(self._chain,), writes=(fired, chain))
            self.lowered.ops.append(link)
        else:
            fired = chain = self._apply(_coin(error.probability), (), writes=True)
        self._chain = chain
        for letter, qubit in zip(error.paulis, error.qubits, strict=True):
            self._apply(_if_set(letter), (qubit,), reads=(fired,))

    def _observable(self, observable: Observable) -> None:
        places = self.lowered.observables.setdefault(observable.number, [])
        places += self._places(observable.lookbacks)
        if observable.paulis:
            letters, qubits = probe_of(observable.paulis)
            perfect = Measure(letters, [qubits], [_PERFECT], 0.0, False, False, False)
            places.append(len(self.lowered.results))
            result = self._measure(perfect, qubits, _PERFECT)
            self.lowered.results.append(result._replace(is_probe=True))


def probe_of(paulis: Iterable[tuple[str, int]]) -> tuple[str, tuple[int, ...]]:
    """The letters and qubits of a product of (letter, qubit) Paulis, without its phase."""
    indices: dict[int, int] = {}
    for letter, qubit in paulis:
        indices[qubit] = indices.get(qubit, 0) ^ "IXYZ".index(letter)
    qubits = tuple(qubit for qubit in indices if indices[qubit])
    return "".join("IXYZ"[indices[qubit]] for qubit in qubits), qubits


def _onto_first_z(paulis: str, qubits: tuple[int, ...]) -> list[tuple[str, tuple[int, ...]]]:
    """Gates, each its own inverse, that turn a Pauli product into Z on its first qubit."""
    turns = [(_TO_Z[p], (qubit,)) for p, qubit in zip(paulis, qubits, strict=True) if p != "Z"]
    return [*turns, *(("CX", (qubit, qubits[0])) for qubit in qubits[1:])]


def _next_bases(groups: Iterable[tuple[int, ...]], later: Iterator[Action]) -> dict[int, str]:
    """The basis of the next measurement of each of these qubits."""
    waiting = {qubit for group in groups for qubit in group}
    bases: dict[int, str] = {}
    for action in later:
        if isinstance(action, Measure) and len(action.paulis) == 1:
            for qubit in waiting.intersection(qubit for (qubit,) in action.groups):
                bases.setdefault(qubit, action.paulis)
            if len(bases) == len(waiting):
                break
    return bases


def _axis(basis: str) -> Array:
    """(2, 4) The projectors on the +1 and −1 eigenstates of X, Y or Z."""
    return projectors(1) @ stim_gate_ptm(_TO_Z[basis]).T


def _map_of_instrument(instrument: tuple[Factor, ...], is_negated: bool) -> Map:
    return map_of_ptms([factor.ptm for factor in instrument][:: -1 if is_negated else 1])


# Equal maps are one object, so that their products and Kraus operators are worked out once.
_shared = functools.lru_cache(maxsize=1024)


@_shared
def _gate(name: str) -> Map:
    return map_of_ptms(stim_gate_ptm(name))


@_shared
def _fresh(basis: str) -> Map:
    return Map(_axis(basis)[0])


@_shared
def _if_set(pauli: str) -> Map:
    return map_of_ptms([np.eye(4), stim_gate_ptm(pauli)])


@_shared
def _coin(chance: float) -> Map:
    return Map(np.array([1 - chance, chance]))


@_shared
def _else_coin(chance: float) -> Map:
    """[an earlier error of the chain fired, this one fires, either did]."""
    return Map(np.array([[[1 - chance, 0], [0, chance]], [[0, 1], [0, 0]]]))


@_shared
def _misreading(wrong: tuple[float, float], is_inverted: bool) -> Map:
    """[the true bit, the recorded one]."""
    chances = np.array([[1 - wrong[0], wrong[0]], [wrong[1], 1 - wrong[1]]])
    return Map(chances[:, ::-1] if is_inverted else chances)


@_shared
def _pauli_channel(chances: tuple[tuple[str, float], ...], is_heralded: bool) -> Map:
    width = len(chances[0][0])
    probabilities = np.zeros(4**width)
    for label, chance in chances:
        probabilities[pauli_index(label, width)] = chance
    fired = np.diag(eigenvalues_of(probabilities))
    quiet = max(0.0, 1 - probabilities.sum()) * np.eye(len(fired))
    return map_of_ptms([quiet, fired] if is_heralded else quiet + fired)


@_shared
def _projection(error: RecordError, is_negated: bool) -> tuple[Map, tuple[float, float]]:
    """A readout as the (2, 4) projectors of a tilted axis, and the chance of misreading each.

    The two effects of a qubit's readout commute, so that this is exact.
    """
    axis = projectors(1) @ rotation_ptm([np.array([0, *error.tilt])])
    wrong = np.array([error.read_1_given_0, error.read_0_given_1])
    if error.effects:
        pointer = np.array(error.effects[0][1:])
        if length := np.linalg.norm(pointer):
            pointer /= np.copysign(length, pointer[2])
            axis = np.array([[1, *pointer], [1, *-pointer]]) / np.sqrt(2)
        wrong = (np.array(error.effects) @ axis.T)[[1, 0], [0, 1]]
    elif any(error.tilt):
        tilted = np.sin(np.linalg.norm(error.tilt)) ** 2  # Both rates include it.
        wrong -= tilted * (1 - wrong.sum()) / (1 - 2 * tilted)
    from_0, from_1 = wrong.clip(0, 1).tolist()
    return Map(axis[::-1] if is_negated else axis), (from_0, from_1)
