"""The spread of SPAM under the last stage of pyGSTi's gauge optimisation.

That stage trades error between preparation and readout, with a penalty on negative eigenvalues.
On two qubits some are negative by noise alone, so the stage is far from linear, and first
derivatives would give error bars half as large as they should be.
"""

import numpy as np

from gst_bridge.base import Array
from gst_bridge.pauli import pauli_matrices, projectors, qubit_count

_DRAWS = 4000
_SEARCH_STEPS = 50


def spam_root(spam: Array, root: Array) -> Array:
    """A root of SPAM's covariance after the stage, from seeded Gaussian draws.

    Args:
        spam: (1 + outcomes, d), the state and then the effects.
        root: (spam.size, any), whose columns' outer products sum to the covariance before it.

    Returns:
        (spam.size, draws), likewise for the covariance after it.
    """
    compact = np.linalg.qr(root.T, mode="r")
    normal = np.random.default_rng(0).standard_normal((_DRAWS, len(compact)))
    draws = spam + (normal @ compact).reshape(-1, *spam.shape)
    draws[:, :, 1:] *= _stretches(best_scales(draws), len(spam))[:, :, None]
    return (draws - draws.mean(axis=0)).reshape(_DRAWS, -1).T / np.sqrt(_DRAWS - 1)


def _stretches(scales: Array, count: int) -> Array:
    """(draws, count): the factor on the traceless part of the state, then of each effect.

    The state's grows by the factor by which the effects' shrink.
    """
    return np.column_stack([scales, *[1 / scales] * (count - 1)])


def best_scales(draws: Array) -> Array:
    """(draws,): the factor by which the stage, solved exactly, stretches each draw's state.

    `draws` is (draws, 1 + outcomes, d). The cost is the squared distance to ideal SPAM plus the
    size of the negative eigenvalues, and a ternary search finds its minimum.
    """
    n = qubit_count(draws.shape[2])
    basis = pauli_matrices(n) / np.sqrt(2**n)
    traceless = draws[:, :, 1:]
    centres = draws[:, :, :1] / np.sqrt(2**n)
    spectra = np.linalg.eigvalsh(np.tensordot(traceless, basis[1:], axes=1))
    ideal = np.vstack([projectors(n)[0], projectors(n)])[:, 1:]
    norms, overlaps = np.square(traceless).sum(axis=2), (traceless * ideal).sum(axis=2)

    def cost(scales: Array) -> Array:
        stretch = _stretches(scales, len(ideal))
        negative = np.minimum(centres + stretch[:, :, None] * spectra, 0).sum(axis=2)
        return (stretch**2 * norms - 2 * stretch * overlaps - negative).sum(axis=1)

    low, high = np.full(len(draws), 0.5), np.full(len(draws), 2.0)
    for _ in range(_SEARCH_STEPS):
        left, right = (2 * low + high) / 3, (low + 2 * high) / 3
        is_left = cost(left) < cost(right)
        low, high = np.where(is_left, low, left), np.where(is_left, right, high)
    return (low + high) / 2
