"""From an error map to Pauli probabilities, and from those to a valid distribution."""

import numpy as np

from gst_bridge.base import Array
from gst_bridge.errors import BridgeError
from gst_bridge.pauli._generator import Generator, pygsti_error_rate, stochastic_probabilities
from gst_bridge.pauli._labels import probabilities_of

METHODS = ("twirl", "stochastic", "rates")

# A repair smaller than this mends rounding, not the fit, and is not reported.
NOTABLE_REPAIR = 1e-12
_ROUNDING = 2e-16


def check_method(method: str) -> None:
    """Refuse a `method=` that is not one of METHODS."""
    if not isinstance(method, str) or method not in METHODS:
        raise BridgeError(f"Unknown method {method!r}. Choose one of {', '.join(METHODS)}.")


def raw_probabilities(error_ptm: Array, method: str = "twirl") -> Array:
    """The (4^n,) Pauli probabilities of an error map. Some may be negative.

    "twirl" is the exact Pauli twirl, "stochastic" is the channel of the generator's S terms alone,
    and "rates" takes pyGSTi's error rate of each S term as a probability.
    """
    if method == "twirl":
        return probabilities_of(np.diag(error_ptm))
    generator = Generator.of_error(error_ptm)
    if method == "stochastic":
        return stochastic_probabilities(generator.s)
    rates = pygsti_error_rate(generator.s, generator.num_qubits)
    rates[0] = 1 - rates.sum()
    return rates


def nearest_distribution(raw: Array) -> tuple[Array, float]:
    """The nearest distribution with the same total error, and the probability that moved.

    Entry 0 is "no error". The total error is held within 0 to 1.
    """
    errors = np.where(np.abs(raw[1:]) < _ROUNDING, 0.0, raw[1:])
    total = errors.sum() if abs(raw.sum() - 1) < NOTABLE_REPAIR else 1 - raw[0]
    if total <= 0:
        errors = np.zeros_like(errors)
    elif errors.min() < 0 or total > 1 or total != errors.sum():
        errors = _onto_simplex(errors, min(total, 1.0))
    repaired = np.concatenate([[max(0.0, 1 - errors.sum())], errors])
    return repaired, float(np.abs(repaired - raw).sum() / 2)


def _onto_simplex(values: Array, total: float) -> Array:
    """The Euclidean projection onto the non-negative vectors with this total."""
    offsets = values - values.max()
    descending = np.sort(offsets)[::-1]
    shifts = (np.cumsum(descending) - total) / np.arange(1, len(values) + 1)
    projected = offsets - shifts[np.flatnonzero(descending > shifts)[-1]]
    return np.where(projected < min(_ROUNDING, total / len(values)), 0.0, projected)
