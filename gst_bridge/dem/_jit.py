"""Compiling a function with numba."""

import contextlib
import functools
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba


def compiled(function: Callable[..., Any]) -> Any:
    """Compile on first use. The function may not allocate, and so counts no references."""
    # numba's cache sees a change to the function's own file, but not to those of its callees.
    function.__qualname__ += f"_{_sources_checksum():08x}"
    dispatcher = numba.njit(function, nogil=True, error_model="numpy", _nrt=False)
    # With no writable folder for the machine code, each process compiles it anew.
    with contextlib.suppress(RuntimeError, AttributeError):
        dispatcher.enable_caching()
    return dispatcher


def inlined(function: Callable[..., Any]) -> Any:
    """Compile as part of each caller, which lets the function return a slice."""
    return numba.njit(function, inline="always")


@functools.cache
def _sources_checksum() -> int:
    return zlib.crc32(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py")))))
