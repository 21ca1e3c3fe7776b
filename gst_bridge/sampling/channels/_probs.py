"""Probability tables for stim's noise channels, in the bit order of `Channel`."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gst_bridge.errors import BridgeError
from gst_bridge.pauli import ROUNDING, SUM_TOLERANCE, real_array

MAX_TABLE_BITS = 24

# The outcome index of each of stim's arguments. stim's order is I, X, Y, Z; ours is I, Z, X, Y.
_INDEX = (0, 2, 3, 1)
ONE_QUBIT_OUTCOMES = _INDEX[1:]
TWO_QUBIT_OUTCOMES = tuple(first + 4 * second for first in _INDEX for second in _INDEX)[1:]
HERALDED_OUTCOMES = tuple(1 + 2 * index for index in _INDEX)


def error_probs(p: float) -> NDArray[np.float64]:
    """The table of one bit that is set with probability `p`.

    Examples:
        >>> error_probs(0.25).tolist()
        [0.75, 0.25]
    """
    return disjoint_probs([p], outcomes=(1,), name="error_probs")


def pauli_channel_1_probs(px: float, py: float, pz: float) -> NDArray[np.float64]:
    """The table of PAULI_CHANNEL_1. Bit 0 is z and bit 1 is x, so it runs I, Z, X, Y.

    Examples:
        >>> pauli_channel_1_probs(0.125, 0.25, 0.0625).tolist()
        [0.5625, 0.0625, 0.125, 0.25]
    """
    return disjoint_probs([px, py, pz], outcomes=ONE_QUBIT_OUTCOMES, name="pauli_channel_1_probs")


def pauli_channel_2_probs(
    pix: float, piy: float, piz: float,
    pxi: float, pxx: float, pxy: float, pxz: float,
    pyi: float, pyx: float, pyy: float, pyz: float,
    pzi: float, pzx: float, pzy: float, pzz: float,
) -> NDArray[np.float64]:  # fmt: skip
    """The table of PAULI_CHANNEL_2. Bits 0 to 3 are z and x of the first qubit, then the second.

    Examples:
        >>> only_ix = pauli_channel_2_probs(0.25, *[0] * 14)
        >>> float(only_ix[0b1000])
        0.25
    """
    given = [pix, piy, piz, pxi, pxx, pxy, pxz, pyi, pyx, pyy, pyz, pzi, pzx, pzy, pzz]
    return disjoint_probs(given, outcomes=TWO_QUBIT_OUTCOMES, name="pauli_channel_2_probs")


def heralded_pauli_channel_1_probs(
    pi: float, px: float, py: float, pz: float
) -> NDArray[np.float64]:
    """The table of HERALDED_PAULI_CHANNEL_1. Bit 0 is the herald, bit 1 is z and bit 2 is x.

    Examples:
        >>> heralded_pauli_channel_1_probs(0.125, 0.25, 0, 0).tolist()
        [0.625, 0.125, 0.0, 0.0, 0.0, 0.25, 0.0, 0.0]
    """
    return disjoint_probs(
        [pi, px, py, pz], outcomes=HERALDED_OUTCOMES, name="heralded_pauli_channel_1_probs"
    )


def correlated_error_probs(probabilities: ArrayLike) -> NDArray[np.float64]:
    """The table of a CORRELATED_ERROR and the ELSE_CORRELATED_ERRORs after it.

    Each of `probabilities` applies if no earlier error fired. Outcome 2^i is the i-th error.

    Examples:
        >>> correlated_error_probs([0.5, 0.25]).tolist()
        [0.375, 0.5, 0.125, 0.0]
    """
    conditional = _checked(probabilities, name="correlated_error_probs")
    if len(conditional) > MAX_TABLE_BITS:
        raise BridgeError(
            f"A chain of {len(conditional)} errors needs a table of 2^{len(conditional)} entries, "
            f"and the limit is 2^{MAX_TABLE_BITS}. Write it as a stim circuit and use "
            "ChannelSampler.from_circuit, which needs no table."
        )
    table = np.zeros(1 << len(conditional))
    table[[0, *(1 << i for i in range(len(conditional)))]] = chain_probs(conditional)
    return table


def chain_probs(conditional: NDArray[np.float64]) -> NDArray[np.float64]:
    """The chance that no link of an ELSE chain fires, then the chance of each link."""
    reached = np.concatenate([[1.0], np.cumprod(1 - conditional)])
    return np.concatenate([reached[-1:], reached[:-1] * conditional])


def disjoint_probs(
    given: Sequence[float], *, outcomes: Sequence[int], name: str
) -> NDArray[np.float64]:
    """The table in which `outcomes` have the `given` probabilities and outcome 0 has the rest."""
    probabilities = _checked(given, name=name)
    total = probabilities.sum()
    if total > 1 + SUM_TOLERANCE:
        raise BridgeError(
            f"The probabilities of {name} sum to {total:.12g}. "
            "Its errors exclude one another, so they must sum to 1 at most."
        )
    table = np.zeros(1 << max(outcomes).bit_length())
    table[list(outcomes)] = probabilities
    table[0] = max(1 - total, 0.0)
    return table


def _checked(given: ArrayLike, *, name: str) -> NDArray[np.float64]:
    values = real_array(given, name=name)
    if values.ndim != 1:
        raise BridgeError(f"{name} needs one number for each error, but got {given!r:.80}.")
    invalid = ~((values >= -ROUNDING) & (values <= 1 + ROUNDING))
    if invalid.any():
        raise BridgeError(
            f"{name} got the probability {values[invalid][0]}. Each must be a number from 0 to 1."
        )
    return values.clip(0.0, 1.0)
