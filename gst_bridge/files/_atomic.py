"""Writing a file so that it is either whole or untouched."""

import contextlib
import os
import secrets
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from gst_bridge.errors import BridgeError
from gst_bridge.files._paths import PathLike, as_path


@contextlib.contextmanager
def atomic_writer(path: PathLike) -> Iterator[BinaryIO]:
    """A binary stream whose content replaces `path` only if the block ends without an error."""
    given = as_path(path)
    try:
        if given.exists() and not given.is_file():
            # A pipe or a device such as /dev/null must be written to, never replaced.
            with given.open("wb") as stream:
                yield stream
        else:
            with _replacing(Path(os.path.realpath(given))) as stream:
                yield stream
    except BrokenPipeError:
        raise
    except OSError as error:
        raise BridgeError(
            f"Cannot write {path}: {error.strerror or error}. "
            "Give the name of a file in a folder that exists and is writable."
        ) from error


@contextlib.contextmanager
def _replacing(destination: Path) -> Iterator[BinaryIO]:
    """A stream to a file beside `destination`, which then takes its place and permissions."""
    partial = destination.with_name(f".gst-bridge-{secrets.token_hex(6)}.partial")
    try:
        with partial.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if destination.exists():
            partial.chmod(stat.S_IMODE(destination.stat().st_mode))
        partial.replace(destination)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    """Write the text as UTF-8, whole or not at all."""
    with atomic_writer(path) as stream:
        stream.write(text.encode("utf-8", errors="backslashreplace"))
