"""Compiling a function with numba."""

from collections.abc import Callable
from typing import Any

import numba

from gst_bridge.errors import _warn


def compiled(function: Callable[..., Any]) -> Any:
    """Compile on first use, without the GIL, and keep the machine code on disk if possible."""
    try:
        return numba.njit(function, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:
        _warn(
            [
                "numba found no writable folder for its cache, so the sampler is compiled again "
                "in every process. Set NUMBA_CACHE_DIR to a writable folder."
            ]
        )
        return numba.njit(function, nogil=True, error_model="numpy")
