"""Error sources from probability tables and a transform matrix."""

from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array, issparse

from gst_bridge.base import ordered_list, real_array
from gst_bridge.errors import BridgeError, Notice, _warn
from gst_bridge.pauli import SUM_TOLERANCE, Channel, checked_distribution
from gst_bridge.sampling.channels._parity import parity_matrix
from gst_bridge.sampling.channels._sources import ErrorSources, Tables, check_num_outputs


def sources_from_arrays(channel_probs: object, error_transform: object) -> ErrorSources:
    """The checked arguments of `ChannelSampler`. Channels take the error bits in order."""
    channels = ordered_list(channel_probs, name="channel_probs", of="probability tables")
    probs = [_probs_of(channel, index) for index, channel in enumerate(channels)]
    starts = np.cumsum([0, *(len(table).bit_length() - 1 for table in probs)])
    flips = _flips(error_transform)
    if flips.shape[0] != starts[-1]:
        raise BridgeError(
            f"error_transform has shape {flips.shape[::-1]}, but the channels supply {starts[-1]} "
            "error bits. It needs a row for each output and a column for each bit, the channels' "
            "bits taken in order."
        )
    tables = _grouped(probs, starts)
    _warn_of_unused_ids(channels, starts)
    return ErrorSources(tables, [], flips)


def _probs_of(channel: object, index: int) -> NDArray[np.float64]:
    """A channel's (2^k,) table. `_grouped` checks the values of a plain one."""
    if hasattr(channel, "to_channel"):
        channel = channel.to_channel()
    if isinstance(channel, Channel):
        return channel.probs
    table = real_array(channel, name=f"Channel {index}")
    if table.ndim != 1 or table.size.bit_count() != 1:
        checked_distribution(table, name=f"Channel {index}")
    return table


def _grouped(probs: list[NDArray[np.float64]], starts: NDArray[np.int64]) -> list[Tables]:
    """Stack the tables of each size, so that they are checked and compiled together."""
    by_size = defaultdict(list)
    for index, table in enumerate(probs):
        by_size[len(table)].append(index)
    groups = []
    for size, indices in by_size.items():
        stack = np.array([probs[index] for index in indices])
        valid = (stack >= 0).all(axis=1) & (abs(stack.sum(axis=1) - 1) <= SUM_TOLERANCE)
        for row in np.flatnonzero(~valid):
            stack[row] = checked_distribution(stack[row], name=f"Channel {indices[row]}")
        groups.append(Tables(stack, starts[indices, None] + np.arange(size.bit_length() - 1)))
    return groups


def _warn_of_unused_ids(channels: list[object], starts: NDArray[np.int64]) -> None:
    """Warn of the first Channel whose column ids are not the columns that it gets."""
    for index, channel in enumerate(channels):
        if isinstance(channel, Channel):
            used = tuple(range(starts[index], starts[index + 1]))
            if channel.unique_col_ids != used:
                text = (
                    f"Channel {index} has the column ids {channel.unique_col_ids}, but channels "
                    f"take the columns of error_transform in order, so it gets {used}. To go by "
                    "the ids, pass each channel's probs and error_transform[:, all_the_ids]."
                )
                _warn([Notice(text, kind="ignored-input", subject=f"channel {index}")])
                return


def _flips(transform: object) -> csr_array:
    """The transpose of the transform, mod 2."""
    matrix = _numeric_matrix(transform)
    check_num_outputs(matrix.shape[0])
    if issparse(matrix):
        entries = coo_array(matrix, copy=True)
        entries.sum_duplicates()
        outputs, bits, values = entries.row, entries.col, entries.data
    else:
        outputs, bits = np.divmod(np.flatnonzero(matrix != 0), max(matrix.shape[1], 1))
        values = matrix[outputs, bits]
    if values.dtype.kind == "f":
        whole = np.isfinite(values) & (values == np.floor(values))
        if not whole.all():
            raise BridgeError(
                f"error_transform holds {values[~whole][0]}. Its entries must be whole numbers: "
                "1 where an error bit flips an output, and 0 elsewhere."
            )
    odd = values % 2 == 1
    return parity_matrix(bits[odd], outputs[odd], shape=matrix.shape[::-1])


def _numeric_matrix(transform: object) -> Any:
    """The transform as a dense or sparse matrix of real numbers."""
    advice = "error_transform must be a matrix of 0 and 1 with shape (outputs, error bits)"
    try:
        matrix: Any = transform if issparse(transform) else np.asarray(transform)
    except (TypeError, ValueError) as error:
        raise BridgeError(f"{advice}, but its rows do not make one ({error}).") from error
    if matrix.ndim != 2 or matrix.dtype.kind not in "biuf":
        raise BridgeError(f"{advice}, but it has shape {matrix.shape} and type {matrix.dtype}.")
    return matrix
