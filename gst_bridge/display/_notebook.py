"""What a notebook shows: HTML tables, and pandas frames."""

import html
from collections.abc import Iterable, Sequence
from typing import Any

from gst_bridge.base import printable
from gst_bridge.display._table import html_table
from gst_bridge.errors import _require

Table = tuple[list[str], list[list[str]]]

_MOST_ROWS = 40


def escaped(text: object) -> str:
    return html.escape(printable(text))


def notebook_html(caption: str, tables: Iterable[Table], notes: Iterable[str] = ()) -> str:
    parts = [f"<p>{escaped(caption)}</p>"]
    for header, rows in tables:
        parts.append(html_table(header, rows[:_MOST_ROWS]))
        if len(rows) > _MOST_ROWS:
            parts.append(f"<p>{len(rows) - _MOST_ROWS} more rows are in to_dataframe().</p>")
    if items := "".join(f"<li>{escaped(note)}</li>" for note in notes):
        parts.append(f"<ul>{items}</ul>")
    # The classes keep MathJax from typesetting a label that holds dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def dataframe(rows: Iterable[Sequence[object]], columns: dict[str, type]) -> Any:
    """In a column of floats, None becomes NaN."""
    pandas = _require("pandas", extra="plot")
    frame = pandas.DataFrame([tuple(row) for row in rows], columns=list(columns))
    return frame.astype({name: kind for name, kind in columns.items() if kind is float})
