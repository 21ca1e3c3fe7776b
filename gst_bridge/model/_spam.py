"""State preparation and measurement, in the normalised Pauli basis."""

import dataclasses
from collections.abc import Sequence
from typing import Self

import numpy as np

from gst_bridge.base import Array, Qubit, frozen
from gst_bridge.pauli import (
    diagonal_of,
    mean_flips,
    nearest_distribution,
    partial_trace,
    tilt_of,
    with_mean,
)


@dataclasses.dataclass(frozen=True, eq=False)
class Preparation:
    """The state that these qubits have in place of |0…0⟩."""

    qubits: tuple[Qubit, ...]
    state: Array  # (4^n,)

    def __post_init__(self) -> None:
        object.__setattr__(self, "state", frozen(self.state))

    def marginal(self, qubits: Sequence[Qubit]) -> Self:
        """The state of some qubits, in that order, with the others traced out."""
        positions = tuple(self.qubits.index(qubit) for qubit in qubits)
        return type(self)(tuple(qubits), partial_trace(self.state, positions))

    @property
    def raw_flips(self) -> Array:
        """The chance of each bit string, the first qubit highest; may be negative."""
        return diagonal_of(self.state)

    def tilt(self, qubit: Qubit) -> Array:
        """The coherent part of one qubit's error, as H coefficients after the preparation."""
        return tilt_of(self.marginal([qubit]).state)


@dataclasses.dataclass(frozen=True, eq=False)
class Readout:
    """The effect of each outcome of measuring these qubits, the first qubit highest."""

    qubits: tuple[Qubit, ...]
    effects: Array  # (2^n, 4^n)

    def __post_init__(self) -> None:
        object.__setattr__(self, "effects", frozen(self.effects))

    def marginal(self, qubits: Sequence[Qubit]) -> Self:
        """The readout of some qubits, with the others maximally mixed and their bits ignored."""
        positions = tuple(self.qubits.index(qubit) for qubit in qubits)
        by_bit = self.effects.reshape((2,) * len(self.qubits) + (-1,))
        kept_first = np.moveaxis(by_bit, positions, range(len(positions)))
        effects = kept_first.reshape(2 ** len(positions), -1, self.effects.shape[1]).mean(axis=1)
        return type(self)(tuple(qubits), np.array([partial_trace(e, positions) for e in effects]))

    @property
    def raw_confusion(self) -> Array:
        """`[outcome, state]` is the chance of reading that outcome; may be negative."""
        return np.array([diagonal_of(effect) for effect in self.effects])

    @property
    def raw_flips(self) -> Array:
        """(2^n,) The chance of each pattern of wrong bits, over all states; may be negative."""
        return mean_flips(self.raw_confusion)

    def tilt(self, qubit: Qubit) -> Array:
        """The coherent part of one qubit's error, as H coefficients before the measurement."""
        effects = self.marginal([qubit]).effects
        return -tilt_of(effects[0] - effects[1])

    def confusion(self) -> Array:
        """`raw_confusion` with each column made a distribution."""
        raw = self.raw_confusion
        states = np.arange(len(raw))
        columns = [nearest_distribution(raw[states ^ s, s])[0][states ^ s] for s in states]
        return np.array(columns).T

    def assignment_errors(self, qubit: Qubit) -> tuple[float, float]:
        """P(1|0) and P(0|1), each moved into 0 to 1 in a way that keeps their mean."""
        raw = self.marginal([qubit]).raw_confusion
        mean = float(nearest_distribution(mean_flips(raw))[0][1])
        return with_mean(mean, (raw[0, 1] - raw[1, 0]) / 2)
