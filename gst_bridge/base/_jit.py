"""Compiling functions with numba, which is imported only when the first one is defined."""

import functools
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gst_bridge.errors import Notice, _warn

_PACKAGE = Path(__file__).parent.parent
_NO_CACHE = Notice(
    "numba found no writable folder for its cache, so the sampler is compiled again "
    "in every process. Set NUMBA_CACHE_DIR to a writable folder.",
    kind="speed",
)


def compiled(function: Callable[..., Any], *, allocates: bool = True) -> Any:
    """The function as machine code that runs without the GIL, kept on disk after its first use."""
    import numba

    # numba's cache sees a change to the function's own file, but not to those of its callees.
    folder = Path(function.__code__.co_filename).parent
    function.__qualname__ += f"_{_checksum_of_part(folder):08x}"
    dispatcher = numba.njit(function, nogil=True, error_model="numpy", _nrt=allocates)
    try:
        dispatcher.enable_caching()
    except RuntimeError:
        _warn([_NO_CACHE])
    except AttributeError:
        pass  # NUMBA_DISABLE_JIT leaves a plain function.
    return dispatcher


def compiled_in_place(function: Callable[..., Any]) -> Any:
    """`compiled`, for a function that makes no array: it runs faster, counting no references."""
    return compiled(function, allocates=False)


def inlined(function: Callable[..., Any]) -> Any:
    """The function compiled as part of each caller, which lets it return a slice."""
    import numba

    return numba.njit(function, inline="always")


@functools.cache
def _checksum_of_part(folder: Path) -> int:
    """A checksum of the part that holds this folder. Compiled functions call none outside it."""
    if _PACKAGE not in folder.parents:
        return 0
    part = _PACKAGE / folder.relative_to(_PACKAGE).parts[0]
    return zlib.crc32(b"".join(map(Path.read_bytes, sorted(part.rglob("_*.py")))))
