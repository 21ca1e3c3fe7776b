"""A sweep's tables: tuples of rows that show themselves."""

import dataclasses
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from gst_bridge.base import printable
from gst_bridge.display import dataframe, for_console, notebook_html, text_table
from gst_bridge.sweeps._scales import scale_text
from gst_bridge.sweeps.tables import _plot
from gst_bridge.sweeps.tables._rows import Point, Share, Suppression

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

Row = TypeVar("Row", Point, Suppression, Share)


class Table(tuple[Row, ...]):
    """A tuple of rows of the dataclass `_ROW`, shown under `_TITLE` and `_HEADER`."""

    _ROW: ClassVar[Any]
    _TITLE: ClassVar[str]
    _HEADER: ClassVar[tuple[str, ...]]

    def to_dataframe(self) -> "pd.DataFrame":
        """A pandas table with a column for each field of the rows."""
        columns: dict[str, type] = {
            field.name: float if field.type == float | None else object
            for field in dataclasses.fields(self._ROW)
        }
        return dataframe(map(dataclasses.astuple, self), columns)

    def __repr__(self) -> str:
        title, header, rows = self._layout()
        return for_console(f"{title}\n{text_table(header, rows)}")

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        """IPython would else list the rows, as it does any tuple's."""
        printer.text(repr(self))

    def _repr_html_(self, notes: Iterable[str] = ()) -> str:
        title, header, rows = self._layout()
        return notebook_html(title, [(list(header), [list(map(str, row)) for row in rows])], notes)

    def _layout(self) -> tuple[str, tuple[str, ...], list[list[object]]]:
        """The title, header and cells. A circuit that all rows share goes in the title."""
        if len({row.circuit for row in self}) == 1:
            title = f"{self._TITLE}: {printable(self[0].circuit)}"
            return title, self._HEADER, [self._cells(row) for row in self]
        return self._TITLE, ("circuit", *self._HEADER), list(map(self._named_cells, self))

    def _named_cells(self, row: Row) -> list[object]:
        return [row.circuit, *self._cells(row)]

    def _cells(self, row: Row) -> list[object]:
        raise NotImplementedError


class Points(Table[Point]):
    """The logical error rate of each circuit, scale and model."""

    _ROW, _TITLE = Point, "Logical error per round"
    _HEADER = ("d", "rounds", "scale", "model", "shots", "errors", "rate", "95% interval")
    # The code that each circuit is one distance of.
    _families: dict[str, str]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the rates against the scale, or else against the distance. Gives the Axes."""
        return _plot.plot_rates(self, self._families, ax)

    def _cells(self, row: Point) -> list[object]:
        counts = (f"{row.shots:,}", f"{row.errors:,}")
        rate = _number(row.rate or None, ".2e"), _interval(row.low or None, row.high, ".2e")
        return [row.distance or "-", row.rounds, scale_text(row.scale), row.model, *counts, *rate]


class Suppressions(Table[Suppression]):
    """Λ for each two neighbouring distances of a code, and for all of them together."""

    _ROW, _TITLE = Suppression, "Suppression for each step of 2 in distance"
    _HEADER = ("distances", "scale", "model", "Λ", "95% interval")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw Λ, fitted over all the distances, against the scale. Gives the Axes."""
        return _plot.plot_suppression(self, ax)

    def _cells(self, row: Suppression) -> list[object]:
        factor = _number(row.value, ".3g"), _interval(row.low, row.high, ".3g")
        return [", ".join(map(str, row.distances)), scale_text(row.scale), row.model, *factor]


class Budget(Table[Share]):
    """Each source's share of each point's logical error, the largest first."""

    _ROW, _TITLE = Share, "Error budget"
    _HEADER = ("d", "scale", "model", "source", "share", "95% interval", "sensitivity")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the shares at the scale nearest 1 and the largest distance. Gives the Axes."""
        return _plot.plot_budget(self, ax)

    def _cells(self, row: Share) -> list[object]:
        share = _number(row.share, "z.1%"), _interval(row.low, row.high, "z.1%")
        place = (row.distance or "-", scale_text(row.scale), row.model)
        return [*place, row.source, *share, _number(row.sensitivity, "z.2f")]


def _number(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)


def _interval(low: float | None, high: float | None, form: str) -> str:
    if low is None:
        return "-" if high is None else f"below {high:{form}}"
    return f"above {low:{form}}" if high is None else f"{low:{form}} to {high:{form}}"
