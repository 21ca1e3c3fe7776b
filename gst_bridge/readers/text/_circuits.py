"""Circuits in text: stim's language, or one pyGSTi circuit string."""

import re
from typing import Any

import stim

from gst_bridge.base import printable
from gst_bridge.errors import BridgeError
from gst_bridge.files import PathLike, check_nesting, read_text, tidied
from gst_bridge.readers.pygsti._circuits import circuits_of_text, looks_like_pygsti_circuit

_TAG_OR_COMMENT = re.compile(r"\[[^\]\n]*+\]?|#.*")
_FIRST_LINE = re.compile(r"^[^\S\n]*+([^#\s][^#\n]*)", re.M)


def read_circuit(path: PathLike) -> Any:
    return circuit_of_text(read_text(path), name=str(path))


def circuit_of_text(text: str, *, name: str) -> Any:
    """A stim.Circuit, or a pyGSTi Circuit."""
    text = tidied(text, name=name)
    if (first := _FIRST_LINE.search(text)) and looks_like_pygsti_circuit(first[1]):
        circuit, *others = circuits_of_text(text, name=name)
        if others:
            raise BridgeError(f"{name} lists {len(others) + 1} pyGSTi circuits. Give one.")
        return circuit
    if len(circuit := _stim_circuit(text, name=name)) == 0:
        raise BridgeError(f"{name} holds no instructions. Check the command that made it.")
    return circuit


def _stim_circuit(text: str, *, name: str) -> stim.Circuit:
    # stim's parser recurses into each block, and overflows the stack on a deep one.
    check_nesting(_TAG_OR_COMMENT.sub("", text), b"{", b"}", name=name, what="REPEAT blocks")
    try:
        return _parsed(text)
    except (ValueError, IndexError) as error:
        cause = printable(" ".join(str(error).split()))[:300]
        raise BridgeError(f"{name} is not a stim circuit: {cause}{_place(text)}") from None


def _parsed(text: str) -> stim.Circuit:
    # stim 1.16 crashes on a tag that the end of the text cuts off.
    return stim.Circuit(text + "\n")


def _place(text: str) -> str:
    """stim's messages give no line, so each is tried alone."""
    for number, line in enumerate(text.split("\n"), start=1):
        try:
            if not {"{", "}"} & set(_TAG_OR_COMMENT.sub("", line)):
                _parsed(line)
        except (ValueError, IndexError):
            return f"\nCorrect line {number}: {line.strip()[:80]!r}"
    return "\nCheck its REPEAT blocks; it may be cut off."
