"""A sampler's errors as simplified channels and a dense matrix, for `ChannelSampler` to show."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from gst_bridge.base import MAX_SIGNATURE_BYTES, MAX_TABLE_BITS
from gst_bridge.errors import BridgeError
from gst_bridge.pauli import Channel
from gst_bridge.sampling.channels._passes import simplify_channels
from gst_bridge.sampling.channels._sources import ErrorSources

# The outputs that one error bit flips, in ascending order.
Column = tuple[int, ...]


def simplified_channels(sources: ErrorSources) -> list[Channel]:
    columns, col_ids = _distinct_columns(sources.flips)
    channels = [
        Channel._derived(probs, tuple(ids))
        for tables in sources.tables
        for probs, ids in zip(tables.probs, col_ids[tables.bits].tolist(), strict=True)
    ]
    channels += [
        _chain_channel(chain.probs, col_ids[chain.bits].tolist(), columns)
        for chain in sources.chains
    ]
    return simplify_channels(channels, null_col_id=0 if () in columns[:1] else None)


def dense_signatures(sources: ErrorSources) -> NDArray[np.uint8]:
    columns, _ = _distinct_columns(sources.flips)
    if len(columns) * sources.num_outputs > MAX_SIGNATURE_BYTES:
        raise BridgeError(
            f"signature_matrix would have {len(columns):,} by {sources.num_outputs:,} entries, "
            f"more than {MAX_SIGNATURE_BYTES // 2**30} GiB. Inspect a smaller circuit; sampling "
            "does not need this matrix."
        )
    matrix = np.zeros((len(columns), sources.num_outputs), dtype=np.uint8)
    for row, column in zip(matrix, columns, strict=True):
        row[list(column)] = 1
    matrix.flags.writeable = False
    return matrix


def _distinct_columns(flips: csr_array) -> tuple[list[Column], NDArray[np.int64]]:
    """The transform's distinct columns in dictionary order, and each error bit's among them."""
    outputs = flips.indices.tolist()
    of_bit = [tuple(outputs[start:end]) for start, end in pairwise(flips.indptr.tolist())]
    columns = sorted(set(of_bit), key=lambda column: [-output for output in column])
    ids = {column: i for i, column in enumerate(columns)}
    return columns, np.array([ids[column] for column in of_bit], dtype=np.int64)


def _chain_channel(probs: NDArray[np.float64], ids: list[int], columns: list[Column]) -> Channel:
    """A chain as a table over a basis of its columns: 63 errors on three qubits need 6 bits."""
    basis: list[int] = []
    # Reduced columns by their last output, each with the basis bits that sum to it.
    pivots: dict[int, tuple[set[int], int]] = {}
    outcomes = [0]
    for col_id in ids:
        rest, outcome = set(columns[col_id]), 0
        while rest and max(rest) in pivots:
            reduced, bits = pivots[max(rest)]
            rest, outcome = rest ^ reduced, outcome ^ bits
        if rest:
            if len(basis) == MAX_TABLE_BITS:
                raise BridgeError(
                    f"An ELSE chain of {len(ids)} errors would need a table of more than "
                    f"2^{MAX_TABLE_BITS} entries, so `channels` cannot list it. Sampling needs no "
                    "table, and still works."
                )
            pivots[max(rest)] = (rest, outcome ^ 1 << len(basis))
            outcome = 1 << len(basis)
            basis.append(col_id)
        outcomes.append(outcome)
    table = np.bincount(outcomes, weights=probs, minlength=1 << len(basis))
    return Channel._derived(table.astype(np.float64, copy=False), tuple(basis))
