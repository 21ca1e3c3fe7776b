"""stim circuits as text that keeps every digit; stim's own `str` keeps six."""

from collections.abc import Iterator, Sequence

import stim

from gst_bridge.errors import BridgeError
from gst_bridge.files import PathLike, write_text
from gst_bridge.pauli import number_list
from gst_bridge.schedule import split_text

_TAG_ESCAPES = str.maketrans({"\\": r"\B", "]": r"\C", "\r": r"\r", "\n": r"\n"})


def write_circuit(circuit: stim.Circuit, path: PathLike) -> None:
    """Write a stim circuit with every digit kept, whole or not at all.

    stim's own `to_file`, `str` and pickle round each argument to six digits.

    Args:
        circuit: The circuit, such as the result of `add_noise`.
        path: The file to write. One that exists is replaced.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "noisy.stim")
    ...     write_circuit(stim.Circuit("X_ERROR(0.123456789) 0"), path)
    ...     print(path.read_text(), end="")
    X_ERROR(0.123456789) 0
    """
    if not isinstance(circuit, stim.Circuit):
        raise BridgeError(
            f"write_circuit takes a stim.Circuit and then a path, not a {type(circuit).__name__}."
        )
    write_text(path, circuit_text(circuit))


def circuit_text(circuit: stim.Circuit) -> str:
    """The circuit's text, with every digit kept."""
    return "".join(f"{line}\n" for line in _lines(circuit, ""))


def instruction_text(
    instruction: stim.CircuitInstruction, arguments: Sequence[float] | None = None
) -> str:
    """The instruction, with these arguments in place of its own if they are given."""
    if arguments is None:
        arguments = instruction.gate_args_copy()
        if all(-1e5 < value < 1e5 and value.is_integer() for value in arguments):
            return str(instruction)
    head, targets = split_text(instruction)
    return head + (f"({number_list(arguments)})" if arguments else "") + targets


def repeat_text(count: int, tag: str) -> str:
    """The line that opens a REPEAT block."""
    return f"REPEAT{tag_text(tag)} {count} {{"


def tag_text(tag: str) -> str:
    """The tag in its brackets, escaped as stim writes it, or "" for no tag."""
    return f"[{tag.translate(_TAG_ESCAPES)}]" if tag else ""


def _lines(circuit: stim.Circuit, indent: str) -> Iterator[str]:
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            yield indent + repeat_text(item.repeat_count, item.tag)
            yield from _lines(item.body_copy(), indent + "    ")
            yield indent + "}"
        else:
            yield indent + instruction_text(item)
