"""Bars, heat maps and lines, drawn with matplotlib. Each gives back its Axes."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gst_bridge.base import Array, printable
from gst_bridge.display._numbers import NEGLIGIBLE
from gst_bridge.errors import BridgeError, _require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A value and its standard error, if it has one.
Measured = tuple[float, float | None]

_DECADES_SHOWN = 3
_MOST_LABELS = 60
_MOST_IN_LEGEND = 12


def axes(ax: Axes | None = None, size: tuple[float, float] | None = None) -> Axes:
    """The user's Axes, or those of a new figure whose (width, height) in inches is `size`."""
    if ax is not None:
        if not hasattr(ax, "set_xlabel"):
            raise BridgeError(
                f"plot's first argument is matplotlib's Axes, not {ax!r:.80}. Give any other "
                "option by name, as in trend.plot(quantity='XZ')."
            )
        return ax
    pyplot = _require("matplotlib.pyplot", extra="plot")
    return pyplot.subplots(layout="constrained", figsize=size)[1]


def literal(text: object) -> str:
    """Text to draw as it is: matplotlib reads what is between dollar signs as mathematics."""
    return printable(text).replace("$", r"\$")


def colour_range(values: Sequence[float]) -> tuple[float, float]:
    """The ends of a logarithmic colour scale."""
    top = max([value for value in values if value > NEGLIGIBLE], default=1e-3)
    return top / 10**_DECADES_SHOWN, top


def bars(ax: Axes | None, heights: Mapping[str, Measured], *, title: str, label: str) -> Axes:
    """An upright bar for each name, with its error bar. `label` names the vertical axis."""
    ax = axes(ax, (min(12, max(4.5, 1.5 + 0.35 * len(heights))), 3.2))
    values, errors = _columns(list(heights.values()))
    ax.bar(range(len(heights)), values, yerr=errors, capsize=2)
    is_long = len(heights) > 16 or any(len(name) > 3 for name in heights)
    ax.set_xticks(range(len(heights)), [*map(literal, heights)], rotation=90 * is_long)
    ax.axhline(0, color="black", linewidth=0.6)
    ax.set(title=literal(title), ylabel=label)
    return ax


def ranked_bars(
    ax: Axes | None, rows: Sequence[tuple[str, Measured, bool]], *, title: str, label: str
) -> Axes:
    """Horizontal bars, the first at the top. The last of each row says to stress it."""
    ax = axes(ax, (7, 1.4 + 0.28 * len(rows)))
    values, errors = _columns([row[1] for row in rows])
    colours = ["C3" if row[2] else "C7" for row in rows]
    ax.barh(range(len(rows)), values, xerr=errors, color=colours, capsize=2)
    ax.set_yticks(range(len(rows)), [literal(row[0]) for row in rows])
    ax.axvline(0, color="black", linewidth=0.6)
    ax.ticklabel_format(axis="x", scilimits=(-2, 3))
    ax.set(title=literal(title), xlabel=label, ylim=(max(len(rows), 1) - 0.4, -0.6))
    return ax


def heat_map(
    ax: Axes | None, rows: Mapping[str, Mapping[str, float]], columns: Sequence[str], *, label: str
) -> Axes:
    """A grid of `rows[row][column]` on a logarithmic colour scale, which `label` names.

    A cell with no value is grey. One below the scale, or negative, is white.
    """
    ax = axes(ax, (3.2 + 0.36 * len(columns), min(14, max(2.6, 1.2 + 0.32 * len(rows)))))
    colors = _require("matplotlib.colors", extra="plot")
    grid = np.array([[row.get(name, math.nan) for name in columns] for row in rows.values()])
    low, high = colour_range(grid.ravel().tolist())
    palette = _require("matplotlib", extra="plot").colormaps["Blues"]
    image = ax.imshow(
        np.maximum(grid, low / 10),
        norm=colors.LogNorm(low, high),
        cmap=palette.with_extremes(under="white", bad="0.8"),
        aspect="auto",
        interpolation="nearest",
    )
    is_long = any(len(name) > 3 for name in columns)
    ax.set_xticks(range(len(columns)), [*map(literal, columns)], rotation=90 * is_long)
    step = math.ceil(len(rows) / _MOST_LABELS)
    ax.set_yticks(range(0, len(rows), step), [*map(literal, list(rows)[::step])])
    ax.figure.colorbar(image, ax=ax, label=label, extend="min")
    return ax


def lines(
    ax: Axes | None, places: Sequence[Any], curves: Mapping[str, Sequence[Measured]], *, label: str
) -> Axes:
    """A curve for each name, with a point at each of `places`. `label` names the vertical axis.

    Numbers and dates go on a true axis, and other places in their order. NaN leaves a gap.
    """
    ax = axes(ax, (7.5, 3.8))
    are_dates = all(hasattr(p, "toordinal") or isinstance(p, np.datetime64) for p in places)
    if are_dates:
        dates = _require("matplotlib.dates", extra="plot")
        positions = np.array([dates.date2num(place) for place in places])
        ax.xaxis.set_major_locator(dates.AutoDateLocator(minticks=2, maxticks=8))
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(ax.xaxis.get_major_locator()))
    elif all(isinstance(place, numbers.Real) for place in places):
        positions = np.array(places, float)
        ax.locator_params(axis="x", integer=all(isinstance(place, int) for place in places))
    else:
        positions = np.arange(len(places))
        ax.set_xticks(positions, [*map(literal, places)], rotation=30, ha="right")
    order = np.argsort(positions, kind="stable")
    handles = []
    for curve in curves.values():
        values, errors = _columns([curve[index] for index in order])
        handles.append(ax.errorbar(positions[order], values, errors, fmt="o-", ms=4, capsize=2))
    if len(curves) <= _MOST_IN_LEGEND:
        ax.legend(handles, [*map(literal, curves)], loc="upper left", bbox_to_anchor=(1, 1))
    ax.set_ylabel(literal(label))
    ax.grid(alpha=0.3)
    return ax


def _columns(measured: Sequence[Measured]) -> tuple[Array, Array | None]:
    """The (n,) values, and their (n,) standard errors or None if none has one."""
    values, errors = np.array(measured, float).reshape(-1, 2).T
    return values, None if np.isnan(errors).all() else errors
