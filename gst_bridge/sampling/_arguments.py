"""Checks of the arguments that several sampling functions share."""

from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np

from gst_bridge.errors import BridgeError
from gst_bridge.pauli._bit_channel import Channel


def whole_number(value: object, *, name: str, minimum: int = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < minimum:
        raise BridgeError(f"{name} must be an integer, {minimum} or more, not {value!r:.80}.")
    return int(value)


def ordered_list(values: Any, *, name: str, of: str) -> list[Any]:
    """The items of an argument whose order matters."""
    if isinstance(values, str | bytes | Set | Mapping) or not np.iterable(values):
        raise BridgeError(f"{name} must be a list of {of}, not a {type(values).__name__}.")
    return list(values)


def channel_list(channels: Iterable[Channel]) -> list[Channel]:
    if not np.iterable(channels):
        raise BridgeError(f"Expected a list of Channel objects, not a {type(channels).__name__}.")
    listed = list(channels)
    for channel in listed:
        if not isinstance(channel, Channel):
            raise BridgeError(
                f"Expected a gst_bridge Channel, not {channel!r:.80}. "
                "Make one with Channel(probs, unique_col_ids) or PauliChannel.to_channel()."
            )
    return listed
