"""Pauli channels as lines of stim text, with every digit kept."""

from collections.abc import Iterable, Sequence

import numpy as np

from gst_bridge.base import Array
from gst_bridge.pauli._independent import independent_probabilities
from gst_bridge.pauli._labels import pauli_index, pauli_labels, qubit_count

Targets = Sequence[Sequence[int]]


def number_list(values: Iterable[float]) -> str:
    """Numbers as the arguments of a stim instruction, in the fewest digits that lose nothing."""
    return ", ".join(repr(float(value) + 0.0).removesuffix(".0") for value in values)


class ChannelText:
    """Writes one (4^n,) Pauli distribution on any number of target groups.

    With `independent`, each Pauli is a channel of its own, and `distance` is the total variation
    distance by which their product misses the distribution.
    """

    def __init__(self, probabilities: Array, *, independent: bool) -> None:
        self.distance = 0.0
        self._labels = pauli_labels(qubit_count(len(probabilities)))
        self._chain: list[tuple[str, str]] = []
        self._broadcast: list[tuple[str, Sequence[int]]] = []
        used = np.flatnonzero(probabilities[1:]) + 1
        if independent and len(used) > 1:
            probabilities, self.distance = independent_probabilities(probabilities)
            for index in np.flatnonzero(probabilities):
                self._add_disjoint({self._labels[index]: probabilities[index]})
        elif len(used):
            self._add_disjoint({self._labels[index]: probabilities[index] for index in used})

    def lines(self, groups: Targets) -> list[str]:
        """The lines that apply the channel to each group of n stim qubits."""
        lines = []
        written: dict[Sequence[int], str] = {}
        for head, positions in self._broadcast:
            if positions not in written:
                written[positions] = " ".join(str(g[i]) for g in groups for i in positions)
            lines.append(f"{head} {written[positions]}")
        for group in groups if self._chain else ():
            for head, label in self._chain:
                paulis = (f"{p}{qubit}" for p, qubit in zip(label, group, strict=True) if p != "I")
                lines.append(f"{head} {' '.join(paulis)}")
        return lines

    def _add_disjoint(self, errors: dict[str, float]) -> None:
        """Add errors that exclude one another, as a PAULI_CHANNEL if they fit two qubits."""
        positions = tuple(range(len(self._labels[0])))
        if len(positions) > 2:
            positions = tuple(i for i in positions if any(label[i] != "I" for label in errors))
        if len(positions) > 2:
            self._add_chain(errors)
            return
        # stim decomposes a PAULI_CHANNEL for matching, but not the same error written as E(...).
        arguments = np.zeros(4 ** len(positions))
        for label, probability in errors.items():
            short = "".join(label[i] for i in positions)
            arguments[pauli_index(short, len(positions))] = probability
        head = f"PAULI_CHANNEL_{len(positions)}({number_list(arguments[1:])})"
        self._broadcast.append((head, positions))

    def _add_chain(self, errors: dict[str, float]) -> None:
        """Add errors as an ELSE chain, each with its chance given that none before fired."""
        name, remaining = "E", 1.0
        for label, probability in errors.items():
            conditional = probability / remaining if remaining > probability else 1.0
            self._chain.append((f"{name}({number_list([conditional])})", label))
            name, remaining = "ELSE_CORRELATED_ERROR", remaining - probability
