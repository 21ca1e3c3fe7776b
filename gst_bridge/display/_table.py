"""A table of text cells, drawn for a terminal; and a library's message, cut to a line."""

from collections.abc import Sequence

from gst_bridge.base import printable


def headline(error: Exception) -> str:
    """The first line of a library's message, to quote within a sentence."""
    return printable(str(error).strip().partition("\n")[0])[:300].rstrip(".")


def text_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """The header and rows as lines, in columns that are aligned on the left."""
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip()
        for line in lines
    )
