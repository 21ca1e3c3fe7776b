"""The types that every part uses."""

from typing import Any

import numpy as np
import numpy.typing as npt

Array = npt.NDArray[Any]
# A qubit of a model, as pyGSTi labels it: 0 or "Q0". A stim qubit is a plain int.
Qubit = int | str


def frozen(values: npt.ArrayLike, dtype: npt.DTypeLike = float) -> Array:
    """A read-only copy."""
    array = np.array(values, dtype=dtype)
    array.flags.writeable = False
    return array
