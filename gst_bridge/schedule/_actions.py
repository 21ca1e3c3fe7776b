"""Plain actions: what a circuit does, with nothing of stim's syntax left to decode.

Common to all of them:
- `groups` has the stim qubits of each application. Groups act in order and may share qubits.
- `paulis` has a letter, X, Y or Z, for each qubit of a group.
- A lookback of k is stim's rec[-k]: 1 is the latest result.
"""

from collections.abc import Sequence
from typing import NamedTuple

from gst_bridge.schedule._schedule import Noise, RecordError

Groups = Sequence[tuple[int, ...]]


class Gate(NamedTuple):
    """A Clifford gate on one or two qubits, by the name that `stim.gate_data` gives it."""

    name: str
    groups: Groups


class ProductPhase(NamedTuple):
    """stim's SPP: the −1 eigenspace of a Pauli product gets the phase i, or −i if `is_inverse`."""

    paulis: str
    groups: Groups
    is_inverse: bool


class Feedback(NamedTuple):
    """One Pauli on each group's qubit, if its bit is 1.

    `bits` has a lookback for each group or, if `is_sweep`, the number of a sweep bit.
    """

    pauli: str
    groups: Groups
    bits: Sequence[int]
    is_sweep: bool


class Reset(NamedTuple):
    """Each group's qubit is put in the +1 eigenstate of `basis`."""

    basis: str
    groups: Groups


class Measure(NamedTuple):
    """A result for each group: 0 for the +1 eigenvalue of its Pauli product, and 1 for −1.

    MPAD measures the empty product, on empty groups.

    Attributes:
        errors: How the model misreads each group's result.
        flip: The circuit's own chance of a wrong result, as in M(0.01).
        is_negated: The product has a minus sign. This comes before the misreading.
        is_inverted: The result is recorded inverted (stim's `!`), after the misreading.
        resets: Each group's qubit is reset in the measured basis before the next is measured.
    """

    paulis: str
    groups: Groups
    errors: Sequence[RecordError]
    flip: float
    is_negated: bool
    is_inverted: bool
    resets: bool


class PauliNoise(NamedTuple):
    """The circuit's own noise: at most one of these Paulis on each group, as in {"XI": 0.01}.

    If `is_heralded`, each group adds a result, which is 1 if one of them happened. "I" is then
    among them.
    """

    probabilities: dict[str, float]
    groups: Groups
    is_heralded: bool


class CorrelatedError(NamedTuple):
    """The circuit's own error on a Pauli product of any length.

    If `is_else`, `probability` is its chance given that no earlier error of its chain happened.
    A chain starts at the latest one that is not `is_else`.
    """

    paulis: str
    qubits: tuple[int, ...]
    probability: float
    is_else: bool


class Detector(NamedTuple):
    """A parity of results. `coordinates` are before any ShiftCoordinates."""

    lookbacks: list[int]
    coordinates: list[float]
    tag: str


class Observable(NamedTuple):
    """Adds results to observable `number`, and (letter, qubit) Paulis as they are at this time."""

    number: int
    lookbacks: list[int]
    paulis: list[tuple[str, int]]
    tag: str


class ShiftCoordinates(NamedTuple):
    """Adds to the coordinates of all later detectors."""

    offsets: list[float]


class Tick(NamedTuple):
    """The end of a layer."""


class Loop(NamedTuple):
    """A REPEAT block."""

    repetitions: int
    body: list["Action"]


Action = (
    Gate
    | ProductPhase
    | Feedback
    | Reset
    | Measure
    | Noise
    | PauliNoise
    | CorrelatedError
    | Detector
    | Observable
    | ShiftCoordinates
    | Tick
    | Loop
)
