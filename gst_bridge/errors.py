"""How gst_bridge refuses input and reports assumptions."""

import importlib
import os
import sys
import warnings
from collections.abc import Iterable
from types import FrameType, ModuleType

__all__ = ["BridgeError", "BridgeWarning"]


class BridgeError(ValueError):
    """A refusal. The message says what is wrong, where, and what to do."""


class BridgeWarning(UserWarning):
    """A repair or an assumption. Those made in loading are also kept in `noise.notices`."""


def _warn(notices: Iterable[str]) -> None:
    """Issue each notice as a BridgeWarning that points at the user's own line."""
    package = os.path.dirname(__file__) + os.sep
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    for notice in notices:
        warnings.warn(notice, BridgeWarning, stacklevel=level)


def _require(module: str, *, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise BridgeError(
            f"This needs {package}, which could not be imported ({error}). Install the extra in "
            f"gst_bridge's folder with: pip install '.[{extra}]' (or: pip install {package})."
        ) from error
