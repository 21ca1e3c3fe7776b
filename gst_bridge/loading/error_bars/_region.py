"""The confidence region of a trace-preserving gate set, with its gauge held fixed.

The gauge is that of pyGSTi's standard suite for a full TP fit, which leaves no freedom. A model may
be in another: a Lindblad fit keeps whatever non-unitary gauge its optimiser stopped in.

A "root" of a covariance C is a matrix R with R·Rᵀ = C. `_fisher` describes members and entries.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from gst_bridge.base import Array
from gst_bridge.loading.error_bars._fisher import Members, Steps, fisher_information, spans
from gst_bridge.loading.error_bars._spam import best_scales, spam_root
from gst_bridge.loading.gauge._optimize import standard_gauge
from gst_bridge.pauli import Generator, pauli_labels, qubit_count
from gst_bridge.readers import calling_pygsti


def in_fixed_gauge(members: Members, ideal_gates: Array) -> Members:
    """The same gate set in the region's gauge. `ideal_gates` is (gates, d, d)."""
    gates = np.concatenate(members[1 : 1 + len(ideal_gates)])
    with calling_pygsti("fix the gauge for error bars"):
        gauge = standard_gauge(gates, members[0][..., 0], members[-1][:, 0], ideal_gates, False)
    near = _transformed(members, gauge)
    # pyGSTi's optimiser stops short of the last stage's minimum, which lies on a kink.
    scale = best_scales(_spam(near)[None])[0]
    return _transformed(near, np.diag([1, *[1 / scale] * (len(gauge) - 1)]))


def _transformed(members: Members, gauge: Array) -> Members:
    """G → S⁻¹·G·S, for the (d, d) gauge matrix S."""
    inverse = np.linalg.inv(gauge)
    state, *operations, effects = members
    return [inverse @ state, *(inverse @ each @ gauge for each in operations), effects @ gauge]


def _spam(members: Members) -> Array:
    """(1 + outcomes, d): the state, then the effects."""
    return np.vstack([members[0].ravel(), members[-1][:, 0]])


def principal_deviations(members: Members, shots: Mapping[Steps, float]) -> list[Array]:
    """For each member, its changes of one standard error along each principal axis.

    Each array is (axes, *member.shape), and its outer products sum to the member's covariance.
    `shots` has each circuit's number of shots.
    """
    root = _covariance_root(members, shots)
    for generators, weights in _gauge_stages(members):
        moves = np.array([_gauge_move(members, generator) for generator in generators]).T
        root -= moves @ (np.linalg.pinv(weights[:, None] * moves, rcond=1e-6) * weights @ root)
    state, *operations, effects = (root[span] for span in spans(members))
    state, effects = np.split(spam_root(_spam(members), np.vstack([state, effects])), [len(state)])
    deviations = []
    for member, own in zip(members, (state, *operations, effects), strict=True):
        variances, axes = np.linalg.eigh(own @ own.T)
        scaled = (axes * np.sqrt(np.maximum(variances, 0))).T
        deviations.append(scaled.reshape(-1, *member.shape))
    return deviations


def _covariance_root(members: Members, shots: Mapping[Steps, float]) -> Array:
    """(entries, free parameters): a root of the inverse Fisher information, gauge not yet fixed."""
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
    """(member.size, free parameters): an orthonormal basis of the changes that keep the trace.

    Only the first row, summed over the outcomes, is fixed.
    """
    from scipy.linalg import null_space

    outcomes, rows, columns = member.shape
    first = np.kron(null_space(np.ones((1, outcomes))), np.eye(rows * columns)[:, :columns])
    others = np.kron(np.eye(outcomes), np.eye(rows * columns)[:, columns:])
    return np.hstack([first, others])


def _gauge_stages(members: Members) -> Iterator[tuple[Array, Array]]:
    """The stages of pyGSTi's standard gauge optimisation: TP, unitary, then SPAM.

    Each is its generators, (generators, d, d), and the weight of each entry, (entries,).
    """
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
    """(entries,): the first-order change of the gate set under a (d, d) gauge generator."""
    state, *operations, effects = members
    moved = [generator @ state, *(generator @ m - m @ generator for m in operations)]
    return np.concatenate([each.ravel() for each in (*moved, -effects @ generator)])
