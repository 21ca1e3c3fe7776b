"""Checks of the kinds of argument that many functions take. `name` is the one the user typed."""

import numbers
from collections.abc import Mapping, Set
from typing import Any

import numpy as np

from gst_bridge.base._types import Array
from gst_bridge.errors import BridgeError


def whole_number(value: object, *, name: str, minimum: int = 0) -> int:
    """The argument as an int, if it is a Python or numpy integer of at least `minimum`."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < minimum:
        raise BridgeError(f"{name} must be an integer, {minimum} or more, not {value!r:.80}.")
    return int(value)


def ordered_list(values: object, *, name: str, of: str) -> list[Any]:
    """The unchecked items of an argument whose order matters. `of` says what they should be."""
    if isinstance(values, str | bytes | Set | Mapping) or not np.iterable(values):
        raise BridgeError(f"{name} must be a list of {of}, not a {type(values).__name__}.")
    return list(values)


def check_switch(name: str, value: object) -> None:
    """Refuse all but a bool or an integer: the text "False" would count as true."""
    if not isinstance(value, numbers.Integral | np.bool_):
        raise BridgeError(f"{name} must be True or False, not {value!r:.80}.")


def real_array(values: object, *, name: str) -> Array:
    """A new array of doubles. Unlike numpy's cast, it refuses text and complex numbers."""
    try:
        array = np.asarray(values)
        if array.dtype.kind in "biufO":
            return array.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        pass
    raise BridgeError(f"{name} needs real numbers as probabilities, not {values!r:.80}.")
