"""What a notebook shows: HTML tables, and pandas frames."""

import html
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from gst_bridge.base import printable
from gst_bridge.errors import _require

if TYPE_CHECKING:
    from pandas import DataFrame

# A header, and rows of as many cells.
Table = tuple[list[str], list[list[str]]]

_MOST_ROWS = 40


def escaped(text: object) -> str:
    """A user's text, safe to put in HTML."""
    return html.escape(printable(text))


def notebook_html(caption: str, tables: Iterable[Table], notes: Iterable[str] = ()) -> str:
    """A caption, the first rows of each table, and a list of notes, all escaped."""
    parts = [f"<p>{escaped(caption)}</p>"]
    for header, rows in tables:
        body = "".join(_row("td", row) for row in rows[:_MOST_ROWS])
        parts.append(f"<table><thead>{_row('th', header)}</thead><tbody>{body}</tbody></table>")
        if len(rows) > _MOST_ROWS:
            parts.append(f"<p>{len(rows) - _MOST_ROWS} more rows are in to_dataframe().</p>")
    if items := "".join(f"<li>{escaped(note)}</li>" for note in notes):
        parts.append(f"<ul>{items}</ul>")
    # The classes keep MathJax from typesetting a label that holds dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _row(tag: str, cells: Sequence[object]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escaped(cell)}</{tag}>" for cell in cells) + "</tr>"


def dataframe(rows: Iterable[Sequence[object]], columns: dict[str, type]) -> "DataFrame":
    """A pandas frame with these column names and types. Among floats, None becomes NaN."""
    pandas = _require("pandas", extra="plot")
    frame = pandas.DataFrame([tuple(row) for row in rows], columns=list(columns))
    return frame.astype({name: kind for name, kind in columns.items() if kind is float})
