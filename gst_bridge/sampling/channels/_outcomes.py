"""Every outcome of every channel in one flat list, with the outputs that it flips."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from gst_bridge.sampling.channels._parity import distinct_rows, parity_matrix, parity_product
from gst_bridge.sampling.channels._sources import Chain, ErrorSources, Tables

# Poisson rates exist up to a total error of 1/2, but they diverge there.
_MAX_POISSON_ERROR = 0.25
# A wide table is usually sparse, and would get a rate for each of its impossible outcomes.
_MAX_POISSON_BITS = 6
_RATE_ROUNDING = 1e-14


class Outcomes(NamedTuple):
    """Arrays with an entry for each outcome, sorted by channel.

    A signature numbers a set of flipped outputs. Signature 0 flips nothing.
    """

    channel: NDArray[np.int64]
    prob: NDArray[np.float64]
    rate: NDArray[np.float64]  # see `poisson_rates`; NaN throughout a channel that has none
    signature: NDArray[np.int64]


class _Part(NamedTuple):
    """The outcomes of some channels, numbered from 0, and the error bits that each sets."""

    sizes: NDArray[np.int64]
    prob: NDArray[np.float64]
    rate: NDArray[np.float64]
    set_outcomes: NDArray[np.int64]
    set_bits: NDArray[np.int64]


def list_outcomes(sources: ErrorSources) -> tuple[Outcomes, csr_array]:
    """The outcomes, and the matrix whose row s is what signature s flips."""
    nothing = Tables(np.ones((1, 1)), np.zeros((1, 0), dtype=np.int64))
    parts = [_table_part(tables) for tables in sources.tables or [nothing]]
    parts += [_chain_part(chain) for chain in sources.chains]
    starts = np.cumsum([0, *(len(part.prob) for part in parts)])
    bits_set = parity_matrix(
        np.concatenate([part.set_outcomes + starts[i] for i, part in enumerate(parts)]),
        np.concatenate([part.set_bits for part in parts]),
        shape=(starts[-1], sources.flips.shape[0]),
    )
    signatures, signature = distinct_rows(parity_product(bits_set, sources.flips))
    sizes = np.concatenate([part.sizes for part in parts])
    channel = np.repeat(np.arange(len(sizes)), sizes)
    prob = np.concatenate([part.prob for part in parts])
    rate = np.concatenate([part.rate for part in parts])
    return Outcomes(channel, prob, rate, signature), signatures


def poisson_rates(probs: NDArray[np.float64]) -> NDArray[np.float64]:
    """Rates r such that XORing in each outcome x Poisson(r[x]) times gives the row of `probs`.

    That process multiplies the mean of parity s by exp(-2 Σ r[x]), summed over the x for which s
    is odd. Equate this with the channel's own factor and invert. A rate can come out negative.
    """
    outcomes = np.arange(probs.shape[1])
    odd = (np.bitwise_count(outcomes[:, None] & outcomes) & 1).astype(np.float64)
    # log1p of a sum of positive terms keeps the digits of tiny probabilities.
    logs = np.log1p(-2 * np.einsum("cx,xs->cs", probs, odd))
    rates = np.einsum("cs,sx->cx", logs, 1 - 2 * odd) / len(outcomes)
    rates[:, 0] = 0
    rounding = _RATE_ROUNDING * probs[:, 1:].sum(axis=1, keepdims=True)
    rates[(probs == 0) & (abs(rates) <= rounding)] = 0
    return rates


def _table_part(tables: Tables) -> _Part:
    """The outcomes of tables that have a chance or a Poisson rate."""
    probs, bits = tables
    rates = np.full(probs.shape, np.nan)
    if bits.shape[1] <= _MAX_POISSON_BITS:
        weak = probs[:, 1:].sum(axis=1) <= _MAX_POISSON_ERROR
        rates[weak] = poisson_rates(probs[weak])
    listed = (probs > 0) | (abs(rates) > 0)
    channel, pattern = np.nonzero(listed)
    with_bit = [np.flatnonzero(pattern >> bit & 1) for bit in range(bits.shape[1])]
    none = np.zeros(0, dtype=np.int64)
    return _Part(
        listed.sum(axis=1),
        probs[listed],
        rates[listed],
        np.concatenate([none, *with_bit]),
        np.concatenate([none, *(bits[channel[rows], bit] for bit, rows in enumerate(with_bit))]),
    )


def _chain_part(chain: Chain) -> _Part:
    """The outcomes of a chain: no error, then each link. It has no Poisson rates."""
    size = len(chain.probs)
    rates = np.full(size, np.nan)
    return _Part(np.array([size]), chain.probs, rates, np.arange(1, size), chain.bits)
