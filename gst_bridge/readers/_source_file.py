"""A path that the user gave, as the readers of files look at it."""

import functools
import re
from pathlib import Path
from typing import Any

from gst_bridge.errors import BridgeError
from gst_bridge.files import decode, parse_json, read_bytes

_JSON_OBJECT = re.compile(r'\s*+\{\s*+("|\}\s*+$|$)')


class SourceFile:
    """A file whose bytes, text and JSON are each read once, when a reader first asks."""

    def __init__(self, path: Path) -> None:
        self.path, self.name, self.suffix = path, str(path), path.suffix.lower()

    @functools.cached_property
    def data(self) -> bytes:
        return read_bytes(self.path)

    @functools.cached_property
    def text(self) -> str:
        text = decode(self.data, name=self.name)
        del self.data  # A large file is not held twice.
        if not text or text.isspace():
            raise BridgeError(f"{self.name} is empty. Copy or save it again.")
        return text

    @functools.cached_property
    def json(self) -> Any:
        return parse_json(self.text, name=self.name)

    @property
    def json_object(self) -> dict[str, Any] | None:
        """The document, if the text begins as a JSON object does."""
        return self.json if _JSON_OBJECT.match(self.text) else None
