"""The one place where bytes from a user's file become text."""

import codecs
import json
from pathlib import Path
from typing import Any, BinaryIO

from gst_bridge.errors import BridgeError
from gst_bridge.files._atomic import PathLike
from gst_bridge.files._limits import MAX_FILE_BYTES

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: PathLike) -> str:
    """The text of a file, without a byte-order mark and with plain newlines."""
    try:
        file = Path(path).expanduser()
        _check_size(file.stat().st_size, str(path))
        with file.open("rb") as stream:
            return read_stream(stream, name=str(path))
    except OSError as error:
        raise BridgeError(
            f"Cannot read {path}: {error.strerror or error}. Check the path."
        ) from error


def read_stream(stream: BinaryIO, *, name: str) -> str:
    data = bytearray()
    while chunk := stream.read(2**20):
        data += chunk
        _check_size(len(data), name)
    return decode(bytes(data), name=name)


def decode(data: bytes, *, name: str) -> str:
    encoding = next((codec for mark, codec in _MARKS if data.startswith(mark)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise BridgeError(
            f"{name} is not UTF-8 or UTF-16 text (line {line}). Save it as UTF-8."
        ) from error
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_json(path: PathLike) -> Any:
    return parse_json(read_text(path), name=str(path))


def parse_json(text: str, *, name: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise BridgeError(
            f"{name} is not valid JSON ({error}). It may be cut off: copy or save it again."
        ) from error


def _check_size(size: int, name: str) -> None:
    if size > MAX_FILE_BYTES:
        raise BridgeError(
            f"{name} is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB for one file. "
            "Check that it is the file you meant."
        )
