"""A Pauli distribution as Paulis that fire independently of each other."""

import numpy as np

from gst_bridge.base import Array
from gst_bridge.pauli._generator import stochastic_probabilities
from gst_bridge.pauli._labels import eigenvalues_of

_SMALLEST_EIGENVALUE = 1e-14
_MOST_REFINED_PAULIS = 64
_REFINEMENTS = 4


def independent_probabilities(probabilities: Array) -> tuple[Array, float]:
    """Each Pauli's own chance of firing, and the total variation distance that this leaves.

    The distance is zero, to rounding, whenever an exact form exists.
    """
    likeliest = int(np.argmax(probabilities))
    # Paulis multiply as the XOR of their indices. Taking out the likeliest as a certain error
    # leaves a channel near the identity, whose eigenvalues have logarithms.
    centred = probabilities[np.arange(len(probabilities)) ^ likeliest]
    rates = _exact_rates(centred)
    if rates.min() < -1e-15:
        rates = _nearest_rates(centred, np.maximum(rates, 0))
    rates[rates < 1e-13 * rates.max()] = 0
    distance = float(np.abs(stochastic_probabilities(rates) - centred).sum() / 2)
    chances = -np.expm1(-2 * rates) / 2
    if likeliest:
        chances[likeliest] = 1 - chances[likeliest]
    return chances, distance


def _exact_rates(probabilities: Array) -> Array:
    """The (4^n,) S coefficients whose channel has these probabilities. Some may be negative."""
    errors = np.concatenate([[0.0], probabilities[1:]])
    offsets = np.maximum(eigenvalues_of(errors) - errors.sum(), _SMALLEST_EIGENVALUE - 1)
    rates = eigenvalues_of(np.log1p(offsets)) / len(errors)
    rates[0] = 0
    return rates


def _nearest_rates(probabilities: Array, rates: Array) -> Array:
    """Gauss–Newton steps on the squared distance, with the rates held at zero or above."""
    if len(rates) > _MOST_REFINED_PAULIS:
        return rates
    from scipy.optimize import nnls

    indices = np.arange(len(rates))
    candidates = [rates]
    for _ in range(_REFINEMENTS):
        current = stochastic_probabilities(rates)
        slopes = (current[indices[:, None] ^ indices] - current[:, None])[:, 1:]
        step = nnls(slopes, probabilities - current + slopes @ rates[1:], maxiter=100 * len(rates))
        rates = np.concatenate([[0.0], step[0]])
        candidates.append(rates)
    return min(
        candidates, key=lambda r: np.square(stochastic_probabilities(r) - probabilities).sum()
    )
