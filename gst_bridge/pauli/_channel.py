"""PauliChannel: a valid distribution over Paulis."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import numpy.typing as npt
import stim

from gst_bridge.base import MAX_CHANNEL_QUBITS, Array, frozen
from gst_bridge.display import bars, dataframe, notebook_html
from gst_bridge.errors import BridgeError, Notice, _warn
from gst_bridge.pauli._bit_channel import SUM_TOLERANCE, Channel
from gst_bridge.pauli._labels import is_pauli_count, pauli_index, pauli_labels, qubit_count
from gst_bridge.pauli._stim_text import ChannelText
from gst_bridge.pauli._twirl import NOTABLE_REPAIR

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

_IZXY = [0, 3, 1, 2]
_MOST_BARS = 32


class PauliChannel:
    """A probability for each Pauli on a few qubits; the first letter is on the first qubit.

    Args:
        probabilities: A mapping, in which the identity may be left out, or all 4^n probabilities
            in the order II, IX, IY, IZ, XI … ZZ.

    >>> channel = PauliChannel({"XZ": 0.01, "IY": 0.02})
    >>> channel["XZ"], channel["II"]
    (0.01, 0.97)
    """

    def __init__(self, probabilities: Mapping[str, float] | npt.ArrayLike) -> None:
        values = _as_vector(probabilities)
        if not (values.min() >= 0 and abs(values.sum() - 1) <= SUM_TOLERANCE):
            raise BridgeError(
                f"Pauli probabilities must be at least 0 and sum to 1; the least is "
                f"{values.min():.6g} and the sum is {values.sum():.12g}. "
                "gst_bridge.pauli_channel repairs the probabilities of an error map."
            )
        self._vector = frozen(values)

    @property
    def num_qubits(self) -> int:
        """The number of letters in each Pauli."""
        return qubit_count(len(self._vector))

    @property
    def probabilities(self) -> dict[str, float]:
        """Every Pauli's probability, the identity's too."""
        return dict(zip(pauli_labels(self.num_qubits), self._vector.tolist(), strict=True))

    @property
    def error_probability(self) -> float:
        """The chance of any Pauli but the identity."""
        return float(self._vector[1:].sum())

    def __getitem__(self, pauli: str) -> float:
        return float(self._vector[pauli_index(pauli, self.num_qubits)])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PauliChannel) and np.array_equal(self._vector, other._vector)

    def __hash__(self) -> int:
        return hash(tuple(self._vector.tolist()))

    def __repr__(self) -> str:
        return f"PauliChannel({ {label: p for label, p in self.probabilities.items() if p}!r})"

    def to_stim(self, targets: Iterable[int], *, independent: bool = False) -> stim.Circuit:
        """The channel on these stim qubits, repeated if there are several groups of them.

        Args:
            targets: stim qubits, `num_qubits` for each application.
            independent: Write single-entry channels, which stim analyses exactly.

        >>> print(PauliChannel({"X": 0.01, "Z": 0.03}).to_stim([3, 4]))
        PAULI_CHANNEL_1(0.01, 0, 0.03) 3 4
        """
        text = ChannelText(self._vector, independent=independent)
        lines = text.lines(self._target_groups(targets))
        if text.distance > NOTABLE_REPAIR:
            message = (
                "No independent errors have exactly this distribution; the nearest are written, "
                f"at a total variation distance of {text.distance:.3g}."
            )
            _warn([Notice(message, kind="independent-errors", size=text.distance)])
        return stim.Circuit("\n".join(lines))

    def to_channel(self, unique_col_ids: Sequence[int] | None = None) -> Channel:
        """The same distribution over error bits: z then x for each qubit, first qubit lowest.

        Args:
            unique_col_ids: The column that each of the 2n bits flips. By default 0 to 2n − 1.

        >>> PauliChannel({"X": 0.125, "Z": 0.25}).to_channel((0, 1)).probs.tolist()
        [0.625, 0.25, 0.125, 0.0]
        """
        n = self.num_qubits
        probs = self._vector.reshape((4,) * n)[np.ix_(*[_IZXY] * n)].T.ravel()
        return Channel(probs, tuple(range(2 * n) if unique_col_ids is None else unique_col_ids))

    def to_dataframe(self) -> "DataFrame":
        """A pandas table with a row for each Pauli, the identity too.

        >>> PauliChannel({"X": 0.125}).to_dataframe().head(2)
          pauli  probability
        0     I        0.875
        1     X        0.125
        """
        return dataframe(self.probabilities.items(), {"pauli": str, "probability": float})

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the errors' probabilities as bars, and give matplotlib's Axes.

        On more than two qubits, only the largest are drawn.

        Args:
            ax: The Axes to draw on. By default those of a new figure.

        >>> len(PauliChannel({"X": 0.125}).plot().patches)
        3
        """
        errors = dict(list(self.probabilities.items())[1:])
        shown = errors if self.num_qubits <= 2 else dict(self._ranked_errors()[:_MOST_BARS])
        heights = {pauli: (probability, None) for pauli, probability in shown.items()}
        return bars(ax, heights, title="", label="Probability")

    def _repr_html_(self) -> str:
        caption = (
            f"Pauli channel on {self.num_qubits} qubit(s), "
            f"with an error probability of {self.error_probability:.3e}"
        )
        rows = [[pauli, f"{probability:.3e}"] for pauli, probability in self._ranked_errors()]
        return notebook_html(caption, [(["Pauli", "probability"], rows)] if rows else [])

    def _ranked_errors(self) -> list[tuple[str, float]]:
        """The possible errors with their probabilities, the likeliest first."""
        errors = [error for error in list(self.probabilities.items())[1:] if error[1]]
        return sorted(errors, key=lambda error: -error[1])

    def _target_groups(self, targets: Iterable[int]) -> list[list[int]]:
        """The checked stim qubits, in a group for each application of the channel."""
        n = self.num_qubits
        qubits = list(targets) if isinstance(targets, Iterable) else [targets]
        groups = [qubits[start : start + n] for start in range(0, len(qubits), n)]
        valid = all(isinstance(q, numbers.Integral) and 0 <= int(q) < 2**24 for q in qubits)
        if not (valid and groups and all(len(set(group)) == n for group in groups)):
            raise BridgeError(
                f"This channel needs stim qubit numbers in groups of {n} different ones, "
                f"such as {list(range(n))}; it got {qubits}."
            )
        return groups


def _as_vector(probabilities: Mapping[str, float] | npt.ArrayLike) -> Array:
    """All 4^n probabilities, not yet checked to be a distribution."""
    if isinstance(probabilities, Mapping):
        return _from_mapping(probabilities)
    values = _real_numbers(probabilities)
    if values.ndim != 1 or not is_pauli_count(len(values)):
        raise BridgeError(f"Give 4^n probabilities for n qubits, not the shape {values.shape}.")
    return values


def _from_mapping(probabilities: Mapping[str, float]) -> Array:
    n = len(str(next(iter(probabilities), "")))
    if not 1 <= n <= MAX_CHANNEL_QUBITS:
        raise BridgeError(
            f"Give at least one Pauli, on 1 to {MAX_CHANNEL_QUBITS} qubits, as in {{'X': 0.01}}."
        )
    values = np.zeros(4**n)
    for label, probability in probabilities.items():
        values[pauli_index(label, n)] = _real_numbers(probability, single=True)
    if "I" * n not in probabilities:
        values[0] = max(0.0, 1 - values.sum())
    return values


def _real_numbers(values: npt.ArrayLike, *, single: bool = False) -> Array:
    try:
        array = np.asarray(values).astype(float, casting="same_kind")
        return array.reshape(()) if single else array
    except (TypeError, ValueError) as error:
        raise BridgeError(f"Pauli probabilities must be real numbers ({error}).") from error
