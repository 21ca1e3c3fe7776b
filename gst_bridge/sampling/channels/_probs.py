"""Probability tables for stim's noise channels, in the bit order of `Channel`."""

import functools

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gst_bridge.base import MAX_TABLE_BITS, real_array
from gst_bridge.errors import BridgeError
from gst_bridge.pauli import ROUNDING, SUM_TOLERANCE, pauli_labels


@functools.cache
def outcome_of(pauli: str, is_heralded: bool = False) -> int:
    """A Pauli's place in a table. Its bits, from the lowest: any herald, then each z and x."""
    outcome = sum("IZXY".index(letter) << 2 * qubit for qubit, letter in enumerate(pauli))
    return 2 * outcome + 1 if is_heralded else outcome


def table_of(outcomes: list[int], chances: ArrayLike) -> NDArray[np.float64]:
    """The least table of 2^k entries that has these chances at `outcomes`, and zeros elsewhere."""
    table = np.zeros(1 << max(outcomes).bit_length())
    table[outcomes] = chances
    return table


def error_probs(p: float) -> NDArray[np.float64]:
    """The table of one bit that is set with probability `p`.

    Args:
        p: A probability, from 0 to 1.

    Examples:
        >>> error_probs(0.25).tolist()
        [0.75, 0.25]
    """
    return _disjoint_probs([p], [1], "error_probs")


def pauli_channel_1_probs(px: float, py: float, pz: float) -> NDArray[np.float64]:
    """The table of PAULI_CHANNEL_1. Bit 0 is z and bit 1 is x, so it runs I, Z, X, Y.

    Args:
        px, py, pz: The chances of X, Y and Z, which exclude one another.

    Examples:
        >>> pauli_channel_1_probs(0.125, 0.25, 0.0625).tolist()
        [0.5625, 0.0625, 0.125, 0.25]
    """
    return _disjoint_probs([px, py, pz], [*map(outcome_of, "XYZ")], "pauli_channel_1_probs")


def pauli_channel_2_probs(
    pix: float, piy: float, piz: float,
    pxi: float, pxx: float, pxy: float, pxz: float,
    pyi: float, pyx: float, pyy: float, pyz: float,
    pzi: float, pzx: float, pzy: float, pzz: float,
) -> NDArray[np.float64]:  # fmt: skip
    """The table of PAULI_CHANNEL_2. Bits 0 to 3 are z and x of the first qubit, then the second.

    Args:
        pix, piy, piz, pxi, pxx, pxy, pxz, pyi, pyx, pyy, pyz, pzi, pzx, pzy, pzz: The chance of
            each Pauli, in stim's order. The first letter is on the first qubit.

    Examples:
        >>> only_ix = pauli_channel_2_probs(0.25, *[0] * 14)
        >>> float(only_ix[0b1000])
        0.25
    """
    given = [pix, piy, piz, pxi, pxx, pxy, pxz, pyi, pyx, pyy, pyz, pzi, pzx, pzy, pzz]
    return _disjoint_probs(given, [*map(outcome_of, pauli_labels(2)[1:])], "pauli_channel_2_probs")


def heralded_pauli_channel_1_probs(
    pi: float, px: float, py: float, pz: float
) -> NDArray[np.float64]:
    """The table of HERALDED_PAULI_CHANNEL_1. Bit 0 is the herald, bit 1 is z and bit 2 is x.

    Args:
        pi, px, py, pz: The chances that the herald fires with I, X, Y and Z.

    Examples:
        >>> heralded_pauli_channel_1_probs(0.125, 0.25, 0, 0).tolist()
        [0.625, 0.125, 0.0, 0.0, 0.0, 0.25, 0.0, 0.0]
    """
    outcomes = [outcome_of(pauli, is_heralded=True) for pauli in "IXYZ"]
    return _disjoint_probs([pi, px, py, pz], outcomes, "heralded_pauli_channel_1_probs")


def correlated_error_probs(probabilities: ArrayLike) -> NDArray[np.float64]:
    """The table of a CORRELATED_ERROR and the ELSE_CORRELATED_ERRORs after it.

    Outcome 2^i is the i-th error.

    Args:
        probabilities: The chance of each error, given that no earlier one fired.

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
    return table_of([0, *(1 << i for i in range(len(conditional)))], chain_probs(conditional))


def chain_probs(conditional: NDArray[np.float64]) -> NDArray[np.float64]:
    """The chance that no link of an ELSE chain fires, then the chance of each link."""
    reached = np.concatenate([[1.0], np.cumprod(1 - conditional)])
    return np.concatenate([reached[-1:], reached[:-1] * conditional])


def _disjoint_probs(given: list[float], outcomes: list[int], name: str) -> NDArray[np.float64]:
    """The table in which `outcomes` have the `given` probabilities and outcome 0 has the rest."""
    probabilities = _checked(given, name=name)
    total = probabilities.sum()
    if total > 1 + SUM_TOLERANCE:
        raise BridgeError(
            f"The probabilities of {name} sum to {total:.12g}. "
            "Its errors exclude one another, so they must sum to 1 at most."
        )
    return table_of([0, *outcomes], [max(1 - total, 0.0), *probabilities])


def _checked(given: ArrayLike, *, name: str) -> NDArray[np.float64]:
    """A flat list of probabilities, with rounding past 0 or 1 clipped off."""
    values = real_array(given, name=name)
    if values.ndim != 1:
        raise BridgeError(f"{name} needs one number for each error, but got {given!r:.80}.")
    invalid = ~((values >= -ROUNDING) & (values <= 1 + ROUNDING))
    if invalid.any():
        raise BridgeError(
            f"{name} got the probability {values[invalid][0]}. Each must be a number from 0 to 1."
        )
    return values.clip(0.0, 1.0)
