"""The nearest physical channel, state, readout or instrument to a fitted one.

All four are sets of maps, one for each outcome, whose Choi matrices are positive and whose sum
keeps the trace. A state has no qubits going in, and a readout none coming out. Distance is the
Frobenius norm, which is the same for Choi matrices as for transfer matrices.
"""

import functools
from collections.abc import Callable

import numpy as np

from gst_bridge.base import Array
from gst_bridge.errors import BridgeError
from gst_bridge.pauli._labels import pauli_matrices, qubit_count
from gst_bridge.pauli._twirl import nearest_distribution

# A negative eigenvalue or a change of trace that is smaller than this is rounding.
_ROUNDING = 1e-10
_CONVERGED, _FAILED = 1e-13, 1e-4
_MOST_STEPS = 200
# Only an error-free operator with this chance or more says anything about rotations.
_LEAST_MAIN_CHANCE = 1e-3


def choi_of(ptms: Array, out_basis: Array, in_basis: Array) -> Array:
    """The Choi matrix Σ |K⟩⟩⟨⟨K| of each map, with each Kraus operator K flattened row by row.

    Args:
        ptms: (maps, a², b²) transfer matrices from b states to a.
        out_basis, in_basis: Their orthonormal Hermitian bases, (a², a, a) and (b², b, b).
    """
    a, b = out_basis.shape[1], in_basis.shape[1]
    units = out_basis.reshape(a * a, -1).T @ ptms @ in_basis.reshape(b * b, -1).conj()
    return units.reshape(-1, a, a, b, b).transpose(0, 1, 3, 2, 4).reshape(-1, a * b, a * b)


def nearest_channel(ptm: Array) -> Array:
    """The nearest physical (4^n, 4^n) PTM; `ptm` itself if it is one.

    It keeps the chance of an error on each set of qubits, and so the infidelity of the whole and
    of each marginal, as far as those are probabilities.
    """
    if is_physical(ptm[None]):
        return ptm
    n = qubit_count(len(ptm))
    paulis = pauli_matrices(n).reshape(len(ptm), -1).T / np.sqrt(2**n)
    is_hit = np.indices((4,) * n).reshape(n, -1) > 0
    return _nearest(ptm[None], (2 ** np.arange(n) @ is_hit)[None], paulis)[0]


def nearest_state(state: Array) -> Array:
    """The nearest physical (4^n,) state, keeping the chance of each bit string; or `state`."""
    if is_physical(ptms := state[None, :, None]):
        return state
    return _nearest(ptms, np.arange(2 ** qubit_count(len(state)))[None])[0, :, 0]


def nearest_effects(effects: Array) -> Array:
    """The nearest physical (2^n, 4^n) effects, or `effects`.

    It keeps the chance of each pattern of wrong bits, averaged over the states.
    """
    if is_physical(effects[:, None]):
        return effects
    strings = np.arange(len(effects))
    return _nearest(effects[:, None], strings[:, None] ^ strings)[:, 0]


def nearest_instrument(maps: Array, position: int) -> Array:
    """The nearest physical (2, 4^n, 4^n) maps of a measurement of one of n qubits, or `maps`.

    It keeps the chances of a wrong record, a changed state and both, averaged over the states.
    """
    if is_physical(maps):
        return maps
    n = qubit_count(maps.shape[1])
    record, after, before = np.indices((2, 2**n, 2**n)).reshape(3, 2, -1)
    after, before = (states >> (n - 1 - position) & 1 for states in (after, before))
    return _nearest(maps, 2 * (record ^ before) + (after ^ before))


def is_physical(ptms: Array) -> bool:
    """Whether (outcomes, 4^a, 4^b) maps are completely positive, and together keep the trace."""
    out_basis, in_basis = map(_basis, ptms.shape[1:])
    trace = ptms[:, 0].sum(axis=0) * np.sqrt(out_basis.shape[1] / in_basis.shape[1])
    if np.abs(trace - np.eye(1, len(trace))[0]).max() > _ROUNDING:
        return False
    return bool(np.linalg.eigvalsh(choi_of(ptms, out_basis, in_basis)).min() > -_ROUNDING)


def choi_distance(first: Array, second: Array) -> float:
    """The trace distance between the Choi states of two sets of (outcomes, 4^a, 4^b) maps.

    For Pauli channels it is the probability that has moved.
    """
    out_basis, in_basis = map(_basis, first.shape[1:])
    values = np.linalg.eigvalsh(choi_of(first - second, out_basis, in_basis))
    return float(np.abs(values).sum() / (2 * in_basis.shape[1]))


@functools.cache
def _basis(size: int) -> Array:
    return pauli_matrices(qubit_count(size)) / size**0.25


def _nearest(ptms: Array, kinds: Array, frame: Array | None = None) -> Array:
    """The nearest physical maps with the same chance of each kind of error, once repaired.

    Args:
        ptms: (outcomes, a², b²).
        kinds: (outcomes, a·b) The kind of error that each column of `frame` is; 0 for none.
        frame: (a·b, a·b) Orthonormal flattened Kraus operators; by default, each |i⟩⟨j|.
    """
    out_basis, in_basis = map(_basis, ptms.shape[1:])
    a, b = out_basis.shape[1], in_basis.shape[1]
    turn = np.eye(a * b) if frame is None else frame
    # Divided by b, the diagonal holds probabilities.
    fitted = turn.conj().T @ choi_of(ptms, out_basis, in_basis) @ turn / b

    def chances_of(choi: Array) -> Array:
        return np.bincount(kinds.ravel(), np.einsum("kii->ki", choi).real.ravel())

    chances = _chances_to_keep(fitted, kinds, chances_of(fitted))
    # What has no chance is left out, since the search would only creep towards that edge.
    is_possible = chances[kinds] > 0
    mask = is_possible[:, :, None] & is_possible[:, None, :]

    def measured(choi: Array) -> Array:
        """The constrained numbers: Σ K†K, and the chance of each kind."""
        whole = (turn @ (choi * mask).sum(axis=0) @ turn.conj().T).reshape(a, b, a, b)
        return np.concatenate([np.einsum("ijik->jk", whole).ravel(), chances_of(choi * mask)])

    def spread(multipliers: Array) -> Array:
        """The adjoint of `measured`."""
        whole = turn.conj().T @ np.kron(np.eye(a), multipliers[: b * b].reshape(b, b)) @ turn
        return (whole + multipliers[b * b :].real[kinds][:, None] * np.eye(a * b)) * mask

    wanted = np.concatenate([np.eye(b).ravel() / b, chances]).astype(complex)
    choi = turn @ _projected(fitted * mask, measured, spread, wanted) @ turn.conj().T * b
    # Dividing by √(Σ K†K) removes what the search has left of a change of trace.
    values, vectors = np.linalg.eigh(np.einsum("nijik->jk", choi.reshape(-1, a, b, a, b)))
    if not np.abs(values - 1).max() < _FAILED:
        raise BridgeError("The fit is too far from any physical model. Choose another estimate.")
    mend = np.kron(np.eye(a), vectors / np.sqrt(values) @ vectors.conj().T)
    units = (mend @ choi @ mend).reshape(-1, a, b, a, b).swapaxes(2, 3).reshape(-1, a * a, b * b)
    return (out_basis.reshape(a * a, -1).conj() @ units @ in_basis.reshape(b * b, -1).T).real


def _chances_to_keep(fitted: Array, kinds: Array, raw: Array) -> Array:
    """The fitted chance of each kind of error, made a distribution with the same total error.

    A rotation is known far better than its square, so its kind keeps at least that square.
    """
    diagonal = np.einsum("kii->ki", fitted).real
    is_main = (kinds == 0) & (diagonal > _LEAST_MAIN_CHANCE)
    squares = np.abs(fitted) ** 2 / np.where(is_main, diagonal, np.inf)[:, :, None]
    least = np.bincount(kinds.ravel(), squares.max(axis=1).ravel())[1:]
    least[least < _CONVERGED] = 0
    total = float(np.clip(1 - raw[0], 0, 1))
    if least.sum() >= total:
        errors = least * (total / least.sum() if total else 0)
    else:
        rest = np.array([1 - total + least.sum(), *(raw[1:] - least)])
        errors = least + nearest_distribution(rest)[0][1:]
    return np.array([1 - total, *errors])


def _projected(
    start: Array,
    measured: Callable[[Array], Array],
    spread: Callable[[Array], Array],
    wanted: Array,
) -> Array:
    """The positive matrices nearest to `start` for which the linear map `measured` gives `wanted`.

    They are the positive part of start + spread(y) for some multipliers y, which are found by the
    semismooth Newton method of Qi and Sun (SIAM J. Matrix Anal. Appl. 28, 360).
    """

    def at(y: Array) -> tuple[Array, Array, Array, Array, float]:
        values, vectors = np.linalg.eigh(start + spread(y))
        positive = vectors * values.clip(0)[:, None] @ vectors.conj().swapaxes(1, 2)
        dual = np.square(values.clip(0)).sum() / 2 - np.vdot(wanted, y).real
        return values, vectors, positive, wanted - measured(positive), dual

    y = np.zeros_like(wanted)
    values, vectors, positive, miss, dual = at(y)
    for _ in range(_MOST_STEPS):
        if (size := float(np.linalg.norm(miss))) < _CONVERGED:
            break
        # The derivative of the positive part, entry by entry in the eigenbasis.
        kept, sizes = values.clip(0), np.abs(values) + 1e-300
        slopes = (kept[:, :, None] + kept[:, None]) / (sizes[:, :, None] + sizes[:, None])
        damping = min(size, 1e-2) / 10 + 1e-12

        def curvature(
            x: Array, vectors: Array = vectors, slopes: Array = slopes, damping: float = damping
        ) -> Array:
            back = vectors.conj().swapaxes(1, 2)
            return measured(vectors @ (slopes * (back @ spread(x) @ vectors)) @ back) + damping * x

        move = _solved(curvature, miss)
        for length in 0.5 ** np.arange(40):
            trial = at(y + length * move)
            # Near the end the dual's gain is below rounding.
            if trial[4] <= dual - 1e-4 * length * np.vdot(miss, move).real + 1e-14:
                break
        y = y + length * move
        values, vectors, positive, miss, dual = trial
    return positive


def _solved(matrix: Callable[[Array], Array], right: Array) -> Array:
    """Roughly the x for which matrix(x) = right, by conjugate gradients."""
    x, residual, direction = np.zeros_like(right), right, right
    square = first = np.vdot(right, right).real
    for _ in range(2 * len(right)):
        image = matrix(direction)
        length = square / np.vdot(direction, image).real
        x, residual = x + length * direction, residual - length * image
        square, earlier = np.vdot(residual, residual).real, square
        if square < 1e-4 * first:
            break
        direction = residual + square / earlier * direction
    return x
