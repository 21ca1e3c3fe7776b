"""The exact statistics of a Pauli-only process, of any width, through its fixed parities.

Without noise some parities of the results are fixed, and all else is uniformly random. Pauli errors
only flip those parities, so their joint distribution is the whole answer.
"""

import dataclasses
from collections.abc import Sequence

import numpy as np

from gst_bridge.base import Array
from gst_bridge.checks._process import Distribution, Error, Process, anticommute

MOST_JOINT_PARITIES = 14
_X, _Y, _Z = 1, 2, 3


@dataclasses.dataclass(frozen=True, eq=False)
class Parities:
    """The fixed parities of a process's results, and the errors that flip them.

    Attributes:
        checks: (parities, results) 1 for each result that is in the parity.
        ideal: (parities,) Each parity's value without noise.
        flips: For each Pauli channel, a (Paulis, parities) table of which of its Paulis flip which
            parities, and their (Paulis,) chances.
    """

    checks: Array
    ideal: Array
    flips: list[tuple[Array, Array]]

    @classmethod
    def of(cls, process: Process) -> "Parities":
        """Find the parities of a process, taking each error in its Pauli approximation."""
        singles = np.eye(len(process.records), dtype=int)
        at_start = _pulled_back(process, singles)[0]
        checks = _dependent_sets((at_start == _X) | (at_start == _Y))
        _, ideal, flips = _pulled_back(process, checks)
        return cls(checks, ideal, flips)

    @property
    def outcomes_per_pattern(self) -> int:
        """How many equally likely outcomes give each pattern of flipped parities."""
        return 2 ** (self.checks.shape[1] - len(self.checks))

    def flipped(self, results: Array) -> Array:
        """From (shots, results) bits to (shots, parities): True where a parity is not ideal."""
        sums = results.astype(np.float32) @ self.checks.T.astype(np.float32)
        return (sums.astype(np.int32) + self.ideal) % 2 == 1

    def probabilities(self, outcomes: Sequence[str]) -> Distribution | None:
        """The exact probability of each outcome, or None if there are too many parities."""
        if len(self.checks) > MOST_JOINT_PARITIES:
            return None
        patterns = self.flipped(as_bits(outcomes)) @ (1 << np.arange(len(self.checks)))
        values = self.joint(slice(None))[patterns] / float(self.outcomes_per_pattern)
        return dict(zip(outcomes, values.tolist(), strict=True))

    def joint(self, which: slice) -> Array:
        """(2^k,) The chance of each pattern of flips of k parities, the first in the lowest bit."""
        weights = 1 << np.arange(len(self.checks[which]))
        patterns = np.arange(2 ** len(weights))
        table = (patterns == 0).astype(float)
        for flipped, chances in self.flips:
            masks = flipped[:, which] @ weights
            if (acts := masks != 0).any():
                moved = chances[acts] @ table[masks[acts, None] ^ patterns]
                table = (1 - chances[acts].sum()) * table + moved
        return table

    def flip_rates(self) -> Array:
        """(parities,) The chance that each parity is flipped."""
        unflipped = np.ones(len(self.checks))
        for flipped, chances in self.flips:
            unflipped *= 1 - 2 * chances @ flipped
        return (1 - unflipped) / 2


def as_bits(outcomes: Sequence[str]) -> Array:
    """Outcomes such as "01" as an (outcomes, results) array of 0 and 1."""
    return np.frombuffer("".join(outcomes).encode(), np.uint8).reshape(len(outcomes), -1) - ord("0")


def _pulled_back(process: Process, checks: Array) -> tuple[Array, Array, list[tuple[Array, Array]]]:
    """Carry each parity, a product of Zs at the end, back to the start of the process.

    Gives the (parities, wires) letters of the Paulis there, (parities,) bits that are 1 where the
    sign is −1, and the flips met on the way, as in `Parities.flips`.
    """
    paulis = np.zeros((len(checks), process.num_wires), int)
    paulis[:, list(process.records)] = _Z * checks
    is_negative = np.zeros(len(checks), int)
    flips = []
    for step in reversed(process.steps):
        if isinstance(step, Error):
            for error in step.paulis:
                flipped = anticommute(error.paulis, paulis[:, list(error.wires)]) == 1
                flips.append((flipped, error.chances))
            continue
        wires = list(step.qubits)
        places = 4 ** np.arange(len(wires))[::-1]
        rows = step.ptm[paulis[:, wires] @ places]
        paulis[:, wires] = np.abs(rows).argmax(axis=1)[:, None] // places % 4
        is_negative ^= rows.sum(axis=1) < 0
    return paulis, is_negative, flips


def _dependent_sets(rows: Array) -> Array:
    """A basis of the sets of rows that sum to zero over GF(2), as (sets, rows) marks.

    Each set is one row, with the earlier independent rows whose sum it is.
    """
    pivots: list[tuple[int, Array]] = []
    found = []
    width = rows.shape[1]
    for row in np.hstack([rows, np.eye(len(rows), dtype=bool)]):
        for column, pivot in pivots:
            if row[column]:
                row = row ^ pivot
        if row[:width].any():
            pivots.append((int(row.argmax()), row))
        else:
            found.append(row[width:])
    return np.array(found, int).reshape(-1, len(rows))
