"""Deviation from the exact result against depth."""

from collections.abc import Sequence
from typing import Any

from gst_bridge.checks._export_test import ROUNDING
from gst_bridge.checks._row import CheckRow
from gst_bridge.display import axes


def plot_deviations(rows: Sequence[CheckRow], tolerance: float | None, ax: Any) -> Any:
    ax = axes(ax, (7.5, 4.2))
    series = {
        "Pauli approximation": ("o", "C0", [row.loss for row in rows]),
        "measured": ("s", "C2", [row._misfit for row in rows]),
        "path sum": (".", "C1", [row._term_error for row in rows]),
        "bound on the path sum": ("_", "C1", [row.term_bound for row in rows]),
        "failed export": ("x", "C3", [r._least_loss if r.export_failures else None for r in rows]),
    }
    for label, (marker, colour, values) in series.items():
        # Exact agreement is drawn on the floor, where a logarithmic axis can show it.
        points = [
            (row.depth, max(value, ROUNDING))
            for row, value in zip(rows, values, strict=True)
            if value is not None
        ]
        if points:
            ax.plot(*zip(*points, strict=True), marker, color=colour, ms=5, alpha=0.7, label=label)
    if tolerance:
        ax.axhline(tolerance, color="C3", linestyle="--", linewidth=1, label="tolerance")
    ax.set_xscale("symlog", base=2, linthresh=1, linscale=0.5)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set(yscale="log", xlabel="depth (layers)", ylabel="deviation from the exact result")
    ax.set_xlim(-0.2, 1.3 * max(2, *(row.depth for row in rows)))
    ax.grid(alpha=0.3)
    if ax.lines:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return ax
