"""Circuits in text: stim's language, or one pyGSTi circuit string."""

from typing import Any

import stim

from gst_bridge.display._table import printable
from gst_bridge.errors import BridgeError
from gst_bridge.files._atomic import PathLike
from gst_bridge.files._text import read_text
from gst_bridge.readers._pygsti_circuits import looks_like_pygsti_circuit, parse_pygsti_circuit


def read_circuit(path: PathLike) -> Any:
    return circuit_of_text(read_text(path), name=str(path))


def circuit_of_text(text: str, *, name: str) -> Any:
    """A stim.Circuit, or a pyGSTi Circuit."""
    if looks_like_pygsti_circuit(text):
        return parse_pygsti_circuit(text)
    try:
        # stim 1.16 crashes on a tag that the end of the text cuts off.
        circuit = stim.Circuit(text + "\n")
    except (ValueError, IndexError) as error:
        cause = printable(" ".join(str(error).split()))[:300]
        raise BridgeError(f"{name} is not a stim circuit: {cause}") from None
    if len(circuit) == 0:
        raise BridgeError(f"{name} holds no instructions. Check the command that made it.")
    return circuit
