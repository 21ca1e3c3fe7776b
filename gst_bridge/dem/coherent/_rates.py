"""ErrorRates: one error as the coherent model reads it, with its generator made physical."""

import dataclasses
import functools

import numpy as np

from gst_bridge.base import Array
from gst_bridge.errors import BridgeError
from gst_bridge.pauli import (
    NOTABLE_REPAIR,
    Generator,
    chi_of_ptm,
    eigenvalues_of,
    independent_probabilities,
    is_diagonal,
    nearest_distribution,
    qubit_count,
    raw_probabilities,
)
from gst_bridge.schedule import ErrorMap, RecordError

_ROUNDING = 1e-15
_WAY_OUT = "Check the fit, or use the twirled model (coherent=False), which takes any error."
_PRODUCT_PHASES = np.array([[1, 1, 1, 1], [1, 1, 1j, -1j], [1, -1j, 1, 1j], [1, 1j, -1j, 1]])


@dataclasses.dataclass(frozen=True, eq=False)
class ErrorRates:
    """The generator of one error on n qubits, and then a Pauli that always happens.

    `bias[0, R, P]` is what the C and A terms add to P's rate in a state that R stabilises, and
    `bias[1, R, P]` in one that −R does.
    """

    source: str  # what caused it, such as "Gcnot:0:1"
    h: Array  # (4^n,) H coefficient of each Pauli
    s: Array  # (4^n,) S coefficient of each Pauli
    twirled: Array  # (4^n,) the Pauli probabilities that the twirled model has here
    bias: Array | None = None  # (2, 4^n, 4^n), or None without C and A terms
    certain: int = 0  # index of the Pauli that always happens
    moved: float = 0.0  # largest change of a coefficient in repairing negative rates
    distance: float = 0.0  # total variation from S to the Pauli channel that it stands for

    @property
    def width(self) -> int:
        return qubit_count(len(self.s))


def rate_of(chances: Array | float) -> Array:
    """The r for which a chance, or its complement if that is less, is (1 − e^(−2r))/2."""
    less = np.minimum(chances, np.subtract(1, chances))
    return -np.log1p(np.maximum(-2 * less, np.nextafter(-1, 0))) / 2


def rates_of_channel(probabilities: Array, source: str) -> ErrorRates:
    """A Pauli channel, given by its (4^n,) probabilities, as independent S terms."""
    chances, distance = np.concatenate([[0.0], probabilities[1:]]), 0.0
    if np.count_nonzero(chances) > 1:
        chances, distance = independent_probabilities(probabilities)
    certain = int(np.argmax(chances)) if chances.max() > 0.5 else 0
    h, s = np.zeros(len(chances)), rate_of(chances)
    return ErrorRates(source, h, s, probabilities, certain=certain, distance=distance)


def rates_of_error(error: ErrorMap) -> ErrorRates:
    """The logarithm of a whole error map, with any negative rates repaired."""
    if is_diagonal(error.ptm):
        return rates_of_channel(error.probabilities, error.source)
    # A flip above one half has no logarithm, but is a certain flip and one below a half.
    certain = int(np.argmax(raw_probabilities(error.ptm)))
    ptm = then_pauli(error.ptm, certain)
    try:
        generator = Generator.of_error(ptm)
    except BridgeError:
        raise BridgeError(
            f"The error of {error.source} has a zero or negative eigenvalue, so it has no "
            f"generator and is far too large for the coherent model. {_WAY_OUT}"
        ) from None
    block = _physical(generator.block)
    h, s = without_rounding(generator.h), np.diag(block).real
    moved = float(np.abs(block - generator.block).max())
    # The logarithm of a valid channel may have negative rates too, of second order.
    if NOTABLE_REPAIR < moved < (s.sum() + h @ h) ** 2 and _is_completely_positive(ptm):
        moved = 0.0
    return ErrorRates(error.source, h, s, error.probabilities, _bias(block), certain, moved)


def then_pauli(ptm: Array, pauli: int) -> Array:
    """The PTM of a map followed by the Pauli with this index."""
    return eigenvalues_of(1.0 * (np.arange(len(ptm)) == pauli))[:, None] * ptm


def product_phases(num_qubits: int) -> Array:
    """(4^n, 4^n): P·R is entry [P, R] times the Pauli whose index is the XOR of theirs."""
    return functools.reduce(np.kron, [_PRODUCT_PHASES] * num_qubits)


def rates_of_misreading(error: RecordError) -> ErrorRates:
    """The flip of a result's own wire, less the part that its tilt explains."""
    chances = np.array([error.read_1_given_0, error.read_0_given_1])
    certain = int(error.mean > 0.5)
    if chances.min() < 0.5 < chances.max():
        raise BridgeError(
            f"A {error.kind} error misreads 0 with probability {chances[0]:.3g} and 1 with "
            f"{chances[1]:.3g}. The coherent model needs both on one side of 0.5. {_WAY_OUT}"
        )
    left = np.minimum(chances, 1 - chances) - np.square(error.tilt).sum()
    moved, left = max(0.0, -float(left.min())), np.maximum(left, 0)
    s, bias = np.array([0, rate_of(left.mean()), 0, 0]), np.zeros((2, 4, 4))
    bias[:, 3, 1] = rate_of(left) - s[1]
    # The tilt's share is sin² of its size, so the square overshoots by the fourth power.
    moved *= moved > np.square(error.tilt).sum() ** 2
    twirled = np.array([1 - error.mean, error.mean, 0, 0])
    return ErrorRates(error.kind, np.zeros(4), s, twirled, bias, certain, moved)


def rates_of_rotation(h: tuple[float, ...], source: str) -> ErrorRates:
    """A rotation of one qubit that the twirled model does not have."""
    return ErrorRates(source, np.array([0.0, *h]), np.zeros(4), np.eye(4)[0])


def _physical(block: Array) -> Array:
    """The nearest S rates with the same total that are not negative, and C and A within them."""
    s = without_rounding(np.diag(block).real)
    if s.min() < 0:
        # Scaled down, so that the total is a probability however large the rates are.
        scale = 1 + np.abs(s).sum()
        s = scale * nearest_distribution(np.concatenate([[1 - s.sum() / scale], s[1:] / scale]))[0]
        s[0] = 0
    room = np.sqrt(np.outer(s, s))
    block = block * np.minimum(1, room / np.maximum(np.abs(block), _ROUNDING))
    np.fill_diagonal(block, s)
    return block


def _bias(block: Array) -> Array | None:
    """`ErrorRates.bias`, from the Hermitian (4^n, 4^n) matrix of S, C and A coefficients."""
    paulis = np.arange(len(block))
    phases = product_phases(qubit_count(len(block)))
    bias = without_rounding((block[paulis[:, None], paulis[:, None] ^ paulis] * phases).real.T)
    bias[0] = 0
    return np.array([bias, -bias]) if bias.any() else None


def without_rounding(values: Array) -> Array:
    return np.where(np.abs(values) < _ROUNDING, 0.0, values)


def _is_completely_positive(ptm: Array) -> bool:
    return bool(np.linalg.eigvalsh(chi_of_ptm(ptm)).min() > -NOTABLE_REPAIR)
