"""Compiling a function with numba."""

import contextlib
from collections.abc import Callable
from typing import Any

import numba


def compiled(function: Callable[..., Any]) -> Any:
    """Compile on first use. The function may not allocate, and so counts no references."""
    dispatcher = numba.njit(function, nogil=True, error_model="numpy", _nrt=False)
    # With no writable folder for the machine code, each process compiles it anew.
    with contextlib.suppress(RuntimeError, AttributeError):
        dispatcher.enable_caching()
    return dispatcher


def inlined(function: Callable[..., Any]) -> Any:
    """Compile as part of each caller, which lets the function return a slice."""
    return numba.njit(function, inline="always")
