"""The command's input and output."""

import os
import sys
from pathlib import Path
from typing import Any

from gst_bridge.display._table import printable
from gst_bridge.errors import BridgeError
from gst_bridge.files._atomic import write_text
from gst_bridge.files._text import read_stream
from gst_bridge.model._format_writer import readable_json
from gst_bridge.readers._circuit_text import circuit_of_text, read_circuit


def circuit_at(argument: str) -> Any:
    """The circuit in a file, or on standard input for "-"."""
    if argument != "-":
        return read_circuit(argument)
    name = "Standard input"
    return circuit_of_text(read_stream(sys.stdin.buffer, name=name), name=name)


def check_output(output: str | None, *inputs: str) -> None:
    """Refuse, before any long work, an output that cannot be written or that is an input."""
    if output in (None, "-"):
        return
    path = Path(str(output)).expanduser()
    if os.path.isdir(path) or not os.path.isdir(path.parent):
        raise BridgeError(f"Cannot write {output}. Name a file in a folder that exists.")
    if os.path.isfile(path) and any(os.path.isfile(x) and path.samefile(x) for x in inputs):
        raise BridgeError(f"Writing {output} would destroy an input. Give -o another name.")


def emit(text: str, output: str | None = None) -> None:
    """Write text, ended by a newline, to a file or else to standard output."""
    text = text if text.endswith("\n") else f"{text}\n"
    if output is not None and output != "-":
        write_text(output, text)
        return
    try:
        sys.stdout.flush()
        sys.stdout.buffer.write(text.encode("utf-8", errors="backslashreplace"))
        sys.stdout.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise BridgeError(f"Cannot write to standard output: {error.strerror}.") from error


def emit_json(value: Any, output: str | None = None) -> None:
    emit(readable_json(value), output)


def say(message: str) -> None:
    """Write a message for the user on standard error."""
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr)
