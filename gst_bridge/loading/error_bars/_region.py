"""The confidence region of a trace-preserving gate set, with its gauge held fixed."""

from collections.abc import Iterator, Mapping

import numpy as np

from gst_bridge.base import Array
from gst_bridge.loading.error_bars._fisher import Members, Steps, fisher_information, spans
from gst_bridge.loading.error_bars._spam import spam_root
from gst_bridge.pauli import Generator, pauli_labels, qubit_count


def principal_deviations(members: Members, shots: Mapping[Steps, float]) -> list[Array]:
    """For each member, changes of its shape whose outer products sum to its covariance."""
    root = _covariance_root(members, shots)
    for generators, weights in _gauge_stages(members):
        moves = np.array([_gauge_move(members, generator) for generator in generators]).T
        root -= moves @ (np.linalg.pinv(weights[:, None] * moves, rcond=1e-6) * weights @ root)
    state, *operations, effects = (root[span] for span in spans(members))
    spam = np.vstack([members[0].ravel(), members[-1][:, 0]])
    state, effects = np.split(spam_root(spam, np.vstack([state, effects])), [len(state)])
    deviations = []
    for member, own in zip(members, (state, *operations, effects), strict=True):
        variances, axes = np.linalg.eigh(own @ own.T)
        scaled = (axes * np.sqrt(np.maximum(variances, 0))).T
        deviations.append(scaled.reshape(-1, *member.shape))
    return deviations


def _covariance_root(members: Members, shots: Mapping[Steps, float]) -> Array:
    from scipy.linalg import cholesky, solve_triangular
    from scipy.sparse import block_diag

    free = block_diag([_trace_preserving_changes(member) for member in members], format="csr")
    free.eliminate_zeros()
    information = free.T @ (free.T @ fisher_information(members, shots)).T
    # Before any data, an entry is known to within about 1. That bounds the gauge directions, which
    # are removed next, and leaves a huge bar, not a zero one, on whatever the data do not show.
    information += np.diag(1 + 1e-13 * np.diag(information))
    return free @ solve_triangular(cholesky(information), np.eye(len(information)))


def _trace_preserving_changes(member: Array) -> Array:
    """Orthonormal columns. Only the first row, summed over the outcomes, is fixed."""
    from scipy.linalg import null_space

    outcomes, rows, columns = member.shape
    first = np.kron(null_space(np.ones((1, outcomes))), np.eye(rows * columns)[:, :columns])
    others = np.kron(np.eye(outcomes), np.eye(rows * columns)[:, columns:])
    return np.hstack([first, others])


def _gauge_stages(members: Members) -> Iterator[tuple[Array, Array]]:
    """pyGSTi's standard gauge optimisation: each stage's generators, and the entries it counts."""
    dimension = members[0].size
    n = qubit_count(dimension)
    is_spam = np.zeros(spans(members)[-1].stop)
    is_spam[:dimension] = is_spam[-members[-1].size :] = 1
    trace_preserving = np.eye(dimension**2)[dimension:].reshape(-1, dimension, dimension)
    rotations = [Generator.of_terms({("H", p): 1}, n).matrix() for p in pauli_labels(n)[1:]]
    yield trace_preserving, np.ones_like(is_spam)
    yield np.array(rotations), 1 - is_spam
    yield np.diag(np.arange(dimension) > 0)[None].astype(float), is_spam


def _gauge_move(members: Members, generator: Array) -> Array:
    state, *operations, effects = members
    moved = [generator @ state, *(generator @ m - m @ generator for m in operations)]
    return np.concatenate([each.ravel() for each in (*moved, -effects @ generator)])
