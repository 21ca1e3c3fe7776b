"""Process: a noisy circuit as gates and errors on wires, with every measurement at the end.

A result taken in mid-circuit is copied to a wire of its own, and a reset moves to a fresh wire.
Each simulator of the cross-check reads this one form.
"""

import dataclasses
import functools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gst_bridge.base import Array
from gst_bridge.pauli import LETTERS, Factor

# By outcome: a string with one bit for each result, in the order that they were taken.
Distribution = dict[str, float]


def anticommute(first: Array, second: Array) -> Array:
    """`[i, j]` for two lists of Paulis, each a row of 0 to 3 for I, X, Y, Z."""
    a, b = first[:, None, :], second[None, :, :]
    return ((a != 0) & (b != 0) & (a != b)).sum(axis=2) % 2


def all_paulis(width: int) -> Array:
    return np.indices((4,) * width).reshape(width, -1).T


@dataclasses.dataclass(frozen=True, eq=False)
class PauliError:
    """At most one of `paulis` happens, each with its chance."""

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
        used = {label: chance for label, chance in chances.items() if chance}
        paulis = np.array([[LETTERS.index(letter) for letter in label] for label in used], int)
        return cls(tuple(wires), paulis.reshape(-1, len(wires)), np.array([*used.values()]))

    @functools.cached_property
    def factor(self) -> Factor:
        flipped = anticommute(all_paulis(len(self.wires)), self.paulis) @ self.chances
        return Factor(self.wires, np.diag(1 - 2 * flipped))


@dataclasses.dataclass(frozen=True, eq=False)
class Error:
    """One error, whole as `maps` and approximated as `paulis`. With no maps, the two are one."""

    source: str
    paulis: tuple[PauliError, ...]
    maps: tuple[Factor, ...] | None = None

    @property
    def factors(self) -> tuple[Factor, ...]:
        return tuple(error.factor for error in self.paulis) if self.maps is None else self.maps

    @property
    def width(self) -> int:
        """The most wires that one of its factors has."""
        if self.maps is None:
            return max((len(error.wires) for error in self.paulis), default=0)
        return max((len(factor.qubits) for factor in self.maps), default=0)


# A Factor on its own is an ideal Clifford gate.
Step = Factor | Error


class Map(NamedTuple):
    factor: Factor
    is_error: bool


@dataclasses.dataclass(frozen=True, eq=False)
class Process:
    """Every wire starts in |0⟩. The results are those of the wires `records`, in that order."""

    num_wires: int
    steps: tuple[Step, ...]
    records: tuple[int, ...]

    @property
    def errors(self) -> list[Error]:
        return [step for step in self.steps if isinstance(step, Error)]

    @property
    def widest_error(self) -> int:
        return max((error.width for error in self.errors), default=0)

    def maps(self) -> Iterator[Map]:
        for step in self.steps:
            if isinstance(step, Error):
                yield from (Map(factor, True) for factor in step.factors)
            else:
                yield Map(step, False)

    def pauli_only(self, *, sparing: str | None = None) -> "Process":
        """With each error approximated, but for those from the source `sparing`."""
        return self.with_steps(
            Error(step.source, step.paulis)
            if isinstance(step, Error) and step.source != sparing
            else step
            for step in self.steps
        )

    def with_steps(self, steps: Iterable[Step]) -> "Process":
        return dataclasses.replace(self, steps=tuple(steps))


def all_outcomes(num_results: int) -> list[str]:
    return [format(index, f"0{num_results}b") for index in range(2**num_results)]


def marginal(probabilities: Array, positions: Sequence[int]) -> Distribution:
    """The distribution of some bits, in this order, from that of all with the first highest."""
    by_bit = probabilities.reshape((2,) * (len(probabilities).bit_length() - 1))
    kept_first = np.moveaxis(by_bit, list(positions), range(len(positions)))
    values = kept_first.reshape(2 ** len(positions), -1).sum(axis=1)
    return dict(zip(all_outcomes(len(positions)), values.tolist(), strict=True))


def distance(first: Mapping[str, float], second: Mapping[str, float]) -> float:
    """The total variation distance between two distributions over the same outcomes."""
    return sum(abs(value - second[outcome]) for outcome, value in first.items()) / 2
