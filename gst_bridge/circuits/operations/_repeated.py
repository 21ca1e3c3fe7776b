"""An error repeated any number of times, whole or not."""

import numpy as np

from gst_bridge.base import Array
from gst_bridge.errors import BridgeError
from gst_bridge.pauli import Generator, logarithm

# No entry of a physical map is above 1. Shot noise takes a fitted one a little past it.
_LARGEST_ENTRY = 1.01


def repeated(ptm: Array, count: float) -> tuple[Array, bool]:
    """The (4ⁿ, 4ⁿ) PTM to this power, and whether its negative rates had to be removed first.

    They are removed, with the total rate kept, only where they would make the power grow.
    """
    from scipy.linalg import expm

    whole, part = divmod(count, 1)
    try:
        generator = logarithm(ptm)
    except BridgeError:  # No generator: the last, partial repeat happens with that chance.
        last = (1 - part) * np.eye(len(ptm)) + part * ptm
        return last @ np.linalg.matrix_power(ptm, int(whole)), False
    with np.errstate(all="ignore"):
        power = expm(count * generator)
    if np.abs(power).max() <= _LARGEST_ENTRY:
        return power, False
    terms = Generator.of_matrix(generator)
    rates, jumps = np.linalg.eigh(terms.block)
    kept = rates.clip(0)
    kept *= max(rates.sum(), 0) / (kept.sum() or 1)
    return expm(count * Generator(terms.h, (jumps * kept) @ jumps.conj().T).matrix()), True
