"""A table of text cells, drawn for a terminal or as HTML."""

import html
from collections.abc import Sequence

from gst_bridge.base import printable


def headline(error: Exception) -> str:
    """The first line of a library's message, to quote within a sentence."""
    return printable(str(error).strip().partition("\n")[0])[:300].rstrip(".")


def text_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip()
        for line in lines
    )


def html_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    def line(tag: str, cells: Sequence[object]) -> str:
        inner = "".join(f"<{tag}>{html.escape(printable(cell))}</{tag}>" for cell in cells)
        return f"<tr>{inner}</tr>"

    body = "".join(line("td", row) for row in rows)
    return f"<table><thead>{line('th', header)}</thead><tbody>{body}</tbody></table>"
