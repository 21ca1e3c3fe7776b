"""pyGSTi's JSON files."""

from pathlib import Path
from typing import Any

from gst_bridge.errors import BridgeError
from gst_bridge.files._text import read_json
from gst_bridge.readers._pygsti_calls import calling_pygsti


def read_serialised(path: Path) -> Any:
    return from_serialised(read_json(path), name=str(path))


def from_serialised(document: Any, *, name: str) -> Any:
    if not isinstance(document, dict) or not {"module", "class"} <= document.keys():
        raise BridgeError(
            f"{name} is neither a pyGSTi model nor a saved noise file. "
            "Pass a file written by model.write() or noise.save(), or a results folder."
        )
    _check_modules(document, name)
    with calling_pygsti(f"read {name}", "The file may be damaged; write it again from pyGSTi."):
        from pygsti.baseobjs.nicelyserializable import NicelySerializable

        return NicelySerializable.from_nice_serialization(document)


def _check_modules(document: Any, name: str) -> None:
    """pyGSTi imports whatever module a file names."""
    pending = [document]
    while pending:
        value = pending.pop()
        if isinstance(value, dict):
            if "module" in value and not str(value["module"]).startswith("pygsti."):
                raise BridgeError(f"{name} names the module {value['module']!r}, not pyGSTi's.")
            pending += value.values()
        elif isinstance(value, list):
            pending += value
