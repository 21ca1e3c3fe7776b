"""Paths as users give them."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from gst_bridge.errors import BridgeError

PathLike = str | os.PathLike[str]


def as_path(path: PathLike) -> Path:
    """A user's path, with ~ expanded. What cannot name a file is refused."""
    if not isinstance(path, str | os.PathLike):
        raise BridgeError(f"Expected a path, not a {type(path).__name__}.")
    text = os.fsdecode(path)
    # An unset shell variable gives "", which pathlib would take as the current folder.
    if not text or not _is_possible(text):
        raise BridgeError(f"{text[:200]!r} is not a path. Give the name of a file or folder.")
    return Path(os.path.expanduser(text))


def _is_possible(text: str) -> bool:
    try:
        return b"\0" not in os.fsencode(text)
    except UnicodeError:
        return False


@contextlib.contextmanager
def reading(path: PathLike) -> Iterator[None]:
    """Turn the system's refusal to read `path`, or anything within it, into a BridgeError."""
    try:
        yield
    except OSError as error:
        raise BridgeError(
            f"Cannot read {str(error.filename or path)[:500]}: {error.strerror or error}. "
            "Check the path."
        ) from error


def is_same_file(first: PathLike, second: PathLike) -> bool:
    """Whether both paths lead to one existing file, through links too."""
    return os.path.isfile(first) and os.path.isfile(second) and os.path.samefile(first, second)


def inside(path: Path, folder: Path) -> Path:
    """`path`, unless a link takes it out of `folder`, which may have come from anyone."""
    if not Path(os.path.realpath(path)).is_relative_to(os.path.realpath(folder)):
        raise BridgeError(
            f"{path} is a link to somewhere outside {folder}, so it is not read. If you trust "
            "it, copy the folder with its links replaced by files (cp -rL)."
        )
    return path
