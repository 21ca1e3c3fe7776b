"""Circuits in text: stim's language, or one pyGSTi circuit string."""

import re
from pathlib import Path
from typing import Any

import stim

from gst_bridge.base import printable
from gst_bridge.errors import BridgeError
from gst_bridge.files import PathLike, check_nesting, read_text, tidied
from gst_bridge.readers.pygsti._circuits import circuits_of_text, looks_like_pygsti_circuit
from gst_bridge.readers.pygsti._json import read_circuits

_TAG_OR_COMMENT = re.compile(r"\[[^\]\n]*+\]?|#.*")
_FIRST_WORD = re.compile(r"^[^\S\n]*+([^#\s]++)([^#\n]*)", re.M)
# stim's names may be in any case, and these then begin as a pyGSTi instrument's does.
_STIM_NAME = re.compile(r"(ii|ii_error|iswap|iswap_dag)\b", re.I)


def read_circuit(path: PathLike) -> Any:
    """The one circuit in a text file: a stim.Circuit, or a pyGSTi Circuit."""
    return circuit_of_text(read_text(path), name=str(path))


def circuit_of_text(text: str, *, name: str) -> Any:
    """The one circuit in the text: a stim.Circuit, or a pyGSTi Circuit."""
    circuit, *others = circuits_in_text(text, name=name)
    if others:
        raise BridgeError(f"{name} lists {len(others) + 1} pyGSTi circuits. Give one.")
    return circuit


def circuits_in_file(path: PathLike) -> list[Any]:
    """The circuits in a text file, or in the JSON of a pyGSTi circuit list."""
    if Path(path).suffix.lower() == ".json":
        return read_circuits(Path(path))
    return circuits_in_text(read_text(path), name=str(path))


def circuits_in_text(text: str, *, name: str) -> list[Any]:
    """One stim circuit, or pyGSTi circuits one to a line. `name` is the text's, for messages."""
    text = tidied(text, name=name)
    word, rest = first.groups() if (first := _FIRST_WORD.search(text)) else ("", "")
    if looks_like_pygsti_circuit(word) and not (_STIM_NAME.match(word) and rest.strip()):
        return circuits_of_text(text, name=name)
    if len(circuit := _stim_circuit(text, name=name)) == 0:
        raise BridgeError(f"{name} holds no instructions. Check the command that made it.")
    return [circuit]


def _stim_circuit(text: str, *, name: str) -> stim.Circuit:
    """stim's reading of the text. A refusal names the line at fault."""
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
