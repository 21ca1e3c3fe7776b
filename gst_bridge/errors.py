"""How gst_bridge refuses input and reports assumptions."""

import importlib
import os
import sys
import warnings
from collections.abc import Iterable
from types import FrameType, ModuleType
from typing import Self

__all__ = ["BridgeError", "BridgeWarning", "Notice"]


class BridgeError(ValueError):
    """A refusal. The message says what is wrong, where, and what to do."""


class BridgeWarning(UserWarning):
    """A repair or an assumption. Those made in loading are also kept in `noise.notices`."""


class Notice(str):
    """A repair or an assumption: its sentence, with the fields that a program can act on.

    It is a `str`, and compares, prints and saves as its sentence. The notice of a caught
    BridgeWarning is `warning.args[0]`.

    Attributes:
        kind: What it is about, such as "negative-rates" or "gauge". The wording of a notice may
            change between releases; its kind does not.
        subject: The gate, qubit or file that it concerns, or "" for the whole result.
        size: How large the effect is, as the sentence states it, or None if it has no size.

    >>> notice = Notice("Gi:0 has negative rates.", kind="negative-rates", subject="Gi:0")
    >>> notice == "Gi:0 has negative rates.", notice.kind, notice.size
    (True, 'negative-rates', None)
    """

    kind: str
    subject: str
    size: float | None

    def __new__(
        cls, text: str, kind: str = "other", subject: object = "", size: float | None = None
    ) -> Self:
        notice = super().__new__(cls, text)
        vars(notice).update(
            kind=kind, subject=str(subject), size=None if size is None else float(size)
        )
        return notice

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A Notice cannot be changed.")

    def _reworded(self, text: str) -> "Notice":
        """The same notice in other words, as when a device names the run that it comes from."""
        return Notice(text, self.kind, self.subject, self.size)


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
