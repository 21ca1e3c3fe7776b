"""SweepResult and its rows."""

import dataclasses
import html
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from gst_bridge.display._table import html_table, printable, text_table
from gst_bridge.errors import _require
from gst_bridge.studies._jobs import Job
from gst_bridge.studies._rates import Counts, rate_per_round, suppression

Table = tuple[str, list[str], list[list[object]]]  # a title, a header and rows


@dataclasses.dataclass(frozen=True)
class Point:
    """`rate` is the logical error rate per round, and `low` to `high` its 95% interval."""

    circuit: str
    distance: int | None
    rounds: int
    scale: float
    model: str
    shots: int
    errors: int
    rate: float
    low: float
    high: float


@dataclasses.dataclass(frozen=True)
class Suppression:
    """Λ: the factor by which the rate per round falls when the distance grows by 2.

    `low` to `high` is its 95% interval. What the counts do not determine is None.
    """

    circuit: str
    distances: tuple[int, ...]
    scale: float
    model: str
    value: float | None
    low: float | None
    high: float | None


@dataclasses.dataclass(frozen=True, repr=False)
class SweepResult:
    """Logical error rates. Get one from `gst_bridge.sweep`."""

    points: tuple[Point, ...]
    suppression: tuple[Suppression, ...]
    notices: tuple[str, ...]
    _families: tuple[str, ...]

    def to_dataframe(self) -> Any:
        """A pandas table with a row for each point. `pandas.DataFrame` takes the other rows."""
        return _require("pandas", extra="plot").DataFrame(self.points)

    def plot(self, ax: Any = None) -> Any:
        """Draw the rates against the scale, or else against the distance. Gives the Axes."""
        from gst_bridge.studies._plot import plot_rates

        return plot_rates(self.points, self._families, ax)

    def __repr__(self) -> str:
        tables = (f"{title}\n{text_table(header, rows)}" for title, header, rows in self._tables())
        return "\n\n".join(tables)

    def _repr_html_(self) -> str:
        return "".join(
            f"<p><b>{html.escape(title)}</b></p>{html_table(header, rows)}"
            for title, header, rows in self._tables()
        )

    def _as_json(self) -> dict[str, Any]:
        return {
            "points": [dataclasses.asdict(point) for point in self.points],
            "suppression": [dataclasses.asdict(factor) for factor in self.suppression],
            "notices": list(self.notices),
        }

    def _tables(self) -> Iterator[Table]:
        yield titled(
            "Logical error per round",
            ["circuit", "d", "rounds", "scale", "model", "shots", "errors", "rate", "95% interval"],
            [_point_cells(point) for point in self.points],
        )
        if self.suppression:
            yield titled(
                "Suppression for each step of 2 in distance",
                ["circuit", "distances", "scale", "model", "Λ", "95% interval"],
                [_suppression_cells(factor) for factor in self.suppression],
            )


def titled(title: str, header: list[str], rows: list[list[object]]) -> Table:
    """The first column moves into the title if it is the same in every row."""
    if len({row[0] for row in rows}) > 1:
        return title, header, rows
    return f"{title}: {printable(rows[0][0])}", header[1:], [row[1:] for row in rows]


def result_of(totals: Mapping[Job, Any], notices: Sequence[str]) -> SweepResult:
    counts = {
        job: Counts(total.shots, total.errors, job.metadata["rounds"], job.num_observables)
        for job, total in totals.items()
    }
    points = tuple(_point(job, counts[job]) for job in counts)
    families = tuple(job.family for job in counts)
    return SweepResult(points, tuple(_suppressions(counts)), tuple(notices), families)


def _point(job: Job, counts: Counts) -> Point:
    place = (job.metadata[key] for key in ("circuit", "d", "rounds", "scale", "model"))
    return Point(*place, counts.shots, counts.errors, *rate_per_round(counts))  # type: ignore[call-arg]


def _suppressions(counts: Mapping[Job, Counts]) -> Iterator[Suppression]:
    """For each two neighbouring distances, and then for all of them together."""
    curves: dict[tuple[str, float, str], dict[int, Counts]] = {}
    for job in counts:
        curve = curves.setdefault((job.family, job.metadata["scale"], job.metadata["model"]), {})
        curve[job.metadata["d"]] = counts[job]
    for (family, scale, model), curve in curves.items():
        every = tuple(sorted(curve))
        for distances in (*itertools.pairwise(every), *[every] * (len(every) > 2)):
            estimate = suppression(distances, [curve[distance] for distance in distances])
            yield Suppression(family, distances, scale, model, *estimate)


def _point_cells(point: Point) -> list[object]:
    return [
        point.circuit,
        point.distance or "-",
        point.rounds,
        f"{point.scale:g}",
        point.model,
        f"{point.shots:,}",
        f"{point.errors:,}",
        f"{point.rate:.2e}" if point.errors else "-",
        f"{point.low:.2e} to {point.high:.2e}" if point.errors else f"below {point.high:.2e}",
    ]


def _suppression_cells(factor: Suppression) -> list[object]:
    if factor.low is not None:
        interval = (
            f"{factor.low:.3g} to {factor.high:.3g}" if factor.high else f"above {factor.low:.3g}"
        )
    else:
        interval = f"below {factor.high:.3g}" if factor.high else "-"
    return [
        factor.circuit,
        ", ".join(map(str, factor.distances)),
        f"{factor.scale:g}",
        factor.model,
        "-" if factor.value is None else f"{factor.value:.3g}",
        interval,
    ]
