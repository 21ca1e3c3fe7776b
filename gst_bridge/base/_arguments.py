"""Checks of the arguments that several sampling functions share."""

from collections.abc import Mapping, Set
from typing import Any

import numpy as np

from gst_bridge.errors import BridgeError


def whole_number(value: object, *, name: str, minimum: int = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < minimum:
        raise BridgeError(f"{name} must be an integer, {minimum} or more, not {value!r:.80}.")
    return int(value)


def ordered_list(values: Any, *, name: str, of: str) -> list[Any]:
    """The items of an argument whose order matters."""
    if isinstance(values, str | bytes | Set | Mapping) or not np.iterable(values):
        raise BridgeError(f"{name} must be a list of {of}, not a {type(values).__name__}.")
    return list(values)


def check_switch(name: str, value: Any) -> None:
    if not isinstance(value, int | np.bool_) or value not in (True, False):
        raise BridgeError(f"{name} must be True or False, not {value!r}.")
