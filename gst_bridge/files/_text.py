"""The one place where bytes from a user's file become text."""

import codecs
import collections
import json
import re
from typing import Any, BinaryIO

from gst_bridge.base import MAX_FILE_BYTES
from gst_bridge.errors import BridgeError
from gst_bridge.files._binary import refuse_known_binary
from gst_bridge.files._nesting import check_nesting
from gst_bridge.files._paths import PathLike, as_path, reading

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# With no mark, UTF-16 shows in the zero byte beside each ASCII character.
_UNMARKED = ((rb"([^\0]\0){2}", "utf-16-le"), (rb"(\0[^\0]){2}", "utf-16-be"))
# In a code page that is not known, a byte past ASCII becomes U+FFFD, which is in no number or
# unit. Only a micro sign before an s (in Windows's, DOS's, Greek, Japanese, Chinese and Korean
# pages, and UTF-8), a no-break space and a dash are read, where they stand apart from such bytes.
_ODD_BYTE = re.compile(
    r"(?:(?<![A-Za-z\x80-\xff])|(?<=[ -~]\xa0))"
    r"(?P<micro>[\xb5\xe6\xec]|\x83\xca|\xa6\xcc|\xa3g|\xa5\xec|\xc2\xb5|\xce\xbc)(?=[sS])"
    r"|(?<![\x80-\xff])(?:(?P<space>\xa0)(?![\x80-\xb4\xb6-\xff])|(?P<dash>\x96)(?![@-\xff]))"
    # The second byte of a Japanese or Chinese character may be a backslash, which is no escape.
    r'|[\x80-\xff](?:\\(?!["\\/bfnrtu]))?'
)
_KNOWN_BYTES = {"micro": "µ", "space": " ", "dash": "–"}
UNKNOWN_CHARACTER = "\ufffd"
_HALF_CHARACTER = re.compile("[\ud800-\udfff]")
# Possessive, and content with a missing last quote, so that it stays linear on a cut-off file.
_JSON_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?')


def read_text(path: PathLike) -> str:
    """The text of a file, without a byte-order mark and with plain newlines."""
    return decode(read_bytes(path), name=str(path))


def read_bytes(path: PathLike) -> bytes:
    """The content of a file that is within the limit on size."""
    file = as_path(path)
    with reading(path):
        _check_size(file.stat().st_size, str(path))
        with file.open("rb") as stream:
            return _drained(stream, str(path))


def read_stream(stream: BinaryIO, *, name: str) -> str:
    """The text of a stream, such as standard input. Messages call it `name`."""
    with reading(name):
        return decode(_drained(stream, name), name=name)


def _drained(stream: BinaryIO, name: str) -> bytes:
    """All of a stream, read in pieces so that an endless one meets the limit."""
    chunks, size = [], 0
    while chunk := stream.read(2**20):
        chunks.append(chunk)
        size += len(chunk)
        _check_size(size, name)
    return b"".join(chunks)


def decode(data: bytes, *, name: str) -> str:
    """Bytes in Unicode or in a code page as `tidied` text. Messages call the file `name`."""
    refuse_known_binary(data, name=name)
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            line = data.count(b"\n", 0, error.start) + 1
            raise BridgeError(
                f"{name} is not UTF-8 or UTF-16 text: line {line} has the byte "
                f"0x{data[error.start]:02X}. It is in another encoding, or cut off. "
                "Save it as UTF-8."
            ) from None
        text = _ODD_BYTE.sub(
            lambda match: _KNOWN_BYTES.get(match.lastgroup or "", UNKNOWN_CHARACTER),
            data.removeprefix(codecs.BOM_UTF8).decode("latin-1"),
        )
    return tidied(text, name=name)


def tidied(text: str, *, name: str) -> str:
    """Text with plain newlines, whether it came from a file or was pasted."""
    if not text.isascii() and _HALF_CHARACTER.search(text):
        raise BridgeError(f"{name} has bytes that are not text. Read it as UTF-8.")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise BridgeError(
            f"{name} is not text: line {line} has a zero byte. It is binary or damaged, or mixes "
            "two encodings. Save it again as UTF-8."
        )
    # Joined files have a mark in the middle, and DOS tools end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    # Text copied from a chat or a README may keep its code fence.
    if text.startswith("```") and text.rstrip().endswith("\n```"):
        return text[text.index("\n") : text.rindex("```")]
    return text


def _encoding(data: bytes) -> str:
    marked = (codec for mark, codec in _MARKS if data.startswith(mark))
    unmarked = (codec for pattern, codec in _UNMARKED if re.match(pattern, data))
    return next(marked, None) or next(unmarked, "utf-8")


def read_json(path: PathLike) -> Any:
    """The value in a JSON file, checked as in `parse_json`."""
    return parse_json(read_text(path), name=str(path))


def parse_json(text: str, *, name: str) -> Any:
    """The value of JSON text. Repeated keys and deep nesting are refused."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(table := dict(pairs)) < len(pairs):
            [(key, _)] = collections.Counter(key for key, _ in pairs).most_common(1)
            raise BridgeError(f"{name} has the key {key[:60]!r} twice in one place. Keep one.")
        return table

    check_nesting(_JSON_STRING.sub("", text), b"[{", b"]}", name=name, what="lists and tables")
    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except BridgeError:
        raise
    except (ValueError, RecursionError) as error:
        raise BridgeError(
            f"{name} is not valid JSON ({error}). It may be cut off: copy or save it again."
        ) from None


def _check_size(size: int, name: str) -> None:
    if size > MAX_FILE_BYTES:
        raise BridgeError(
            f"{name} is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB for one file. "
            "Check that it is the file you meant."
        )
