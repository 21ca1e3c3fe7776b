"""Process: a noisy circuit as gates and errors on wires, with every measurement at the end.

A result taken in mid-circuit is copied to a wire of its own, and a reset moves to a fresh wire.
Each simulator of the cross-check reads this one form.
"""

import dataclasses
import functools
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from gst_bridge.base import Array
from gst_bridge.pauli import Factor

# By outcome: a string with one bit for each result, in the order that they were taken.
Distribution = dict[str, float]


def anticommute(first: Array, second: Array) -> Array:
    """A (len(first), len(second)) table: 1 where two Paulis anticommute, else 0.

    Each list has one row for a Pauli and one column for a wire, with 0 to 3 for I, X, Y, Z.
    """
    a, b = first[:, None, :], second[None, :, :]
    return ((a != 0) & (b != 0) & (a != b)).sum(axis=2) % 2


def all_paulis(width: int) -> Array:
    """Every Pauli on so many wires, in the order of a transfer matrix: shape (4^width, width)."""
    return np.indices((4,) * width).reshape(width, -1).T


@dataclasses.dataclass(frozen=True, eq=False)
class PauliError:
    """A Pauli channel: at most one of `paulis` happens.

    Attributes:
        wires: Where it acts.
        paulis: (errors, wires) Each Pauli's letters, with 0 to 3 for I, X, Y, Z.
        chances: (errors,) The probability of each.
    """

    wires: tuple[int, ...]
    paulis: Array
    chances: Array

    @classmethod
    def of_table(cls, wires: Sequence[int], probabilities: Array) -> "PauliError":
        """From all 4^n probabilities, that of no error first."""
        used = np.flatnonzero(probabilities[1:]) + 1
        return cls(tuple(wires), all_paulis(len(wires))[used], probabilities[used])

    @classmethod
    def of_labels(cls, wires: Sequence[int], chances: Mapping[str, float]) -> "PauliError":
        """From the probabilities of labels such as "XZ", with one letter for each wire."""
        used = {label: chance for label, chance in chances.items() if chance}
        paulis = np.array([["IXYZ".index(letter) for letter in label] for label in used], int)
        return cls(tuple(wires), paulis.reshape(-1, len(wires)), np.array([*used.values()]))

    @functools.cached_property
    def factor(self) -> Factor:
        """The channel as a diagonal transfer matrix on its wires."""
        flipped = anticommute(all_paulis(len(self.wires)), self.paulis) @ self.chances
        return Factor(self.wires, np.diag(1 - 2 * flipped))


@dataclasses.dataclass(frozen=True, eq=False)
class Error:
    """One error of a circuit, both whole and in the Pauli approximation.

    Attributes:
        source: The gate's label, or a name such as "the readout".
        paulis: The approximation, as independent Pauli channels.
        maps: The whole error, as transfer matrices in the order applied; None if `paulis` is exact.
    """

    source: str
    paulis: tuple[PauliError, ...]
    maps: tuple[Factor, ...] | None = None

    @property
    def factors(self) -> tuple[Factor, ...]:
        """The whole error's transfer matrices, in the order applied."""
        return tuple(error.factor for error in self.paulis) if self.maps is None else self.maps

    @property
    def width(self) -> int:
        """The most wires that one of its factors has."""
        if self.maps is None:
            return max((len(error.wires) for error in self.paulis), default=0)
        return max((len(factor.qubits) for factor in self.maps), default=0)


# A Factor on its own is an ideal Clifford gate.
Step = Factor | Error


@dataclasses.dataclass(frozen=True, eq=False)
class Process:
    """A noisy circuit on wires that start in |0⟩ and are read in the Z basis at the end.

    Attributes:
        num_wires: One for each qubit, and one more for each reset and mid-circuit result.
        steps: The ideal gates and the errors, in order.
        records: The wire that holds each result, in the order taken.
    """

    num_wires: int
    steps: tuple[Step, ...]
    records: tuple[int, ...]

    @property
    def errors(self) -> list[Error]:
        return [step for step in self.steps if isinstance(step, Error)]

    @property
    def widest_error(self) -> int:
        return max((error.width for error in self.errors), default=0)

    def maps(self) -> Iterator[tuple[Factor, bool]]:
        """Each transfer matrix in order, with whether it is an error and not an ideal gate."""
        for step in self.steps:
            if isinstance(step, Error):
                yield from ((factor, True) for factor in step.factors)
            else:
                yield step, False

    def pauli_only(self, *, sparing: str | None = None) -> "Process":
        """With each error approximated, but for those from the source `sparing`."""
        return self.with_errors(lambda e: e if e.source == sparing else Error(e.source, e.paulis))

    def with_errors(self, change: Callable[[Error], Error]) -> "Process":
        """The same circuit with `change` applied to each error."""
        steps = (change(step) if isinstance(step, Error) else step for step in self.steps)
        return dataclasses.replace(self, steps=tuple(steps))


def all_outcomes(num_results: int) -> list[str]:
    return [format(index, f"0{num_results}b") for index in range(2**num_results)]


def marginal(probabilities: Array, positions: Sequence[int]) -> Distribution:
    """The distribution of the bits at `positions`, in that order.

    `probabilities` has shape (2^n,), and the first bit is the highest of its index.
    """
    by_bit = probabilities.reshape((2,) * (len(probabilities).bit_length() - 1))
    kept_first = np.moveaxis(by_bit, list(positions), range(len(positions)))
    values = kept_first.reshape(2 ** len(positions), -1).sum(axis=1)
    return dict(zip(all_outcomes(len(positions)), values.tolist(), strict=True))


def distance(first: Mapping[str, float], second: Mapping[str, float]) -> float:
    """The total variation distance between two distributions over the same outcomes."""
    return sum(abs(value - second[outcome]) for outcome, value in first.items()) / 2
