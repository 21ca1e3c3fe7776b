"""The plots of a sweep."""

from collections.abc import Sequence
from typing import Any

from gst_bridge.display._table import printable
from gst_bridge.errors import _require
from gst_bridge.studies._jobs import TWIRLED
from gst_bridge.studies._result import Point


def plot_rates(points: Sequence[Point], families: Sequence[str], ax: Any) -> Any:
    ax = _axes(ax)
    by_scale = len({point.scale for point in points}) > 1 or any(not p.distance for p in points)
    curves: dict[tuple[str, str], list[Point]] = {}
    for point, family in zip(points, families, strict=True):
        name = [family] * (len(set(families)) > 1)
        name += [f"d = {point.distance}"] if by_scale and point.distance else []
        curves.setdefault((", ".join(name), point.model), []).append(point)
    names = list(dict.fromkeys(name for name, _ in curves))
    handles, ticks = [], set()
    for number, ((name, model), curve) in enumerate(curves.items()):
        places = {point: point.scale if by_scale else point.distance or 0 for point in curve}
        colour = f"C{names.index(name) if len(names) > 1 else number}"
        handles.append(_draw(ax, places, colour, is_dashed=model == TWIRLED))
        ticks |= set(places.values())
    ax.set(xscale="log" if by_scale else "linear", yscale="log", ylabel="Logical error per round")
    ax.set_xlabel("Scale of the error generators" if by_scale else "Distance")
    if len(ticks) <= 12:
        ax.set_xticks(sorted(ticks), [f"{tick:.3g}" for tick in sorted(ticks)])
        ax.set_xticks([], minor=True)
    if len(set(families)) == 1:
        ax.set_title(_literal(families[0]))
    ax.grid(alpha=0.3)
    labels = [_literal(", ".join(filter(None, key))) for key in curves]
    ax.legend(handles, labels, fontsize="small")
    return ax


def _draw(ax: Any, places: dict[Point, float], colour: str, *, is_dashed: bool) -> Any:
    """A point with no errors is drawn as a triangle at its upper bound."""
    seen = sorted((point for point in places if point.errors), key=places.__getitem__)
    unseen = [point for point in places if not point.errors]
    look = {"color": colour, "markerfacecolor": "white" if is_dashed else colour}
    ax.plot([places[p] for p in unseen], [p.high for p in unseen], "v", **look)
    return ax.errorbar(
        [places[point] for point in seen],
        [point.rate for point in seen],
        [[point.rate - point.low for point in seen], [point.high - point.rate for point in seen]],
        fmt="o--" if is_dashed else "o-",
        capsize=2,
        **look,
    )


def _axes(ax: Any) -> Any:
    if ax is not None:
        return ax
    return _require("matplotlib.pyplot", extra="plot").subplots(layout="constrained")[1]


def _literal(text: str) -> str:
    """matplotlib would read what lies between dollar signs as mathematics."""
    return printable(text).replace("$", r"\$")
