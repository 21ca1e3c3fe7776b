"""CheckResult: the verdict of a cross-check, and its table and plot."""

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING

from gst_bridge.checks._causes import Cause
from gst_bridge.checks._export_test import ROUNDING
from gst_bridge.checks._row import CheckRow
from gst_bridge.checks._summary import short_name
from gst_bridge.checks.logical._rates import LogicalRates
from gst_bridge.display import axes, dataframe, notebook_html, text_table

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

_COLUMNS: dict[str, type] = {
    "circuit": str,
    "kind": str,
    "depth": int,
    "outcome": str,
    **dict.fromkeys(("exact", "term", "term_bound", "term_gap", "term_paths"), float),
    **dict.fromkeys(("pauli", "pauli_low", "pauli_high", "measured", "loss"), float),
    "export_passed": bool,
    "term_estimate": float,
}
_MOST_IN_NOTEBOOK = 12


@dataclasses.dataclass(frozen=True, repr=False)
class CheckResult:
    """What `crosscheck` found. Printing it gives the table and then the summary.

    Attributes:
        passed: False if the export test failed, or if a loss is, or may be, above the tolerance.
        rows: One CheckRow for each circuit, in the order given.
        summary: The findings in plain words, one to a line.
        notices: The repairs and assumptions that were made.
    """

    passed: bool
    rows: tuple[CheckRow, ...]
    summary: str
    notices: tuple[str, ...]
    _tolerance: float | None
    _causes: tuple[Cause, ...]
    _logical: LogicalRates | None = None  # Only with the default circuits.

    @property
    def loss(self) -> float | None:
        """The largest loss of any row, or None if no row has one.

        >>> import numpy as np
        >>> from gst_bridge import crosscheck
        >>> damping = [np.diag([1, 0.99**0.5]), np.array([[0, 0.1], [0, 0]])]
        >>> round(crosscheck(damping, "Gi:0", target="I").loss, 6)
        0.005
        """
        return max((row.loss for row in self.rows if row.loss is not None), default=None)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each route's deviation from the exact result against depth, and give the Axes.

        Args:
            ax: matplotlib's Axes to draw on. By default a new figure is made.

        >>> import numpy as np
        >>> from matplotlib.figure import Figure
        >>> from gst_bridge import crosscheck
        >>> check = crosscheck(np.diag([1, 0.9, 0.9, 0.9]), "Gi:0", target="I")
        >>> check.plot(Figure().subplots()).get_xlabel()
        'depth (layers)'
        """
        return _plot_deviations(self.rows, self._tolerance, axes(ax, (7.5, 4.2)))

    def to_dataframe(self) -> "pandas.DataFrame":
        """A pandas frame with one row for each circuit and outcome; NaN where there is no value.

        >>> import numpy as np
        >>> from gst_bridge import crosscheck
        >>> check = crosscheck(np.diag([1, 0.9, 0.9, 0.9]), "Gi:0", target="I")
        >>> check.to_dataframe()["exact"].round(6).tolist()
        [0.95, 0.05]
        """
        records = (
            (
                *(row.circuit, row.kind, row.depth, outcome, _at(row.exact, outcome)),
                *(_at(row.term, outcome), row.term_bound, row.term_gap, row.term_paths, value),
                *(row.pauli_interval or {}).get(outcome, (None, None)),
                *(_at(row.measured, outcome), row.loss, not row.export_failures),
                row.term_estimate,
            )
            for row in self.rows
            for outcome, value in row.pauli.items()
        )
        return dataframe(records, _COLUMNS)

    def __repr__(self) -> str:
        verdict = "passed" if self.passed else "FAILED"
        return f"<CheckResult of {len(self.rows)} circuit(s): {verdict}>"

    def __str__(self) -> str:
        return f"{text_table(*self._table(self.rows))}\n\n{self.summary}"

    def _repr_html_(self) -> str:
        worst = self._worst_first
        verdict, *findings = self.summary.split("\n")
        if len(worst) > _MOST_IN_NOTEBOOK:
            verdict += f" These are the worst {_MOST_IN_NOTEBOOK} of {len(worst)} circuits."
        return notebook_html(verdict, [self._table(worst[:_MOST_IN_NOTEBOOK])], findings)

    @property
    def _worst_first(self) -> list[CheckRow]:
        """The rows whose export failed, then the others by falling loss."""
        return sorted(self.rows, key=lambda row: (not row.export_failures, -row._least_loss))

    def _table(self, rows: Sequence[CheckRow]) -> tuple[list[str], list[list[str]]]:
        """The header, and one line of cells for each of these rows."""
        lines = [_cells(row) for row in rows]
        empty = [name for name in ("estimate", "measured") if all(c[name] == "-" for c in lines)]
        header = [name for name in lines[0] if name not in empty]
        return header, [[cells[name] for name in header] for cells in lines]

    def _document(self) -> dict[str, object]:
        """The result as plain values, for `gst-bridge check --json`."""
        return {
            "passed": self.passed,
            "loss": self.loss,
            "tolerance": self._tolerance,
            "summary": self.summary,
            "causes": [dataclasses.asdict(cause) for cause in self._causes],
            "logical": self._logical and self._logical.document(),
            "notices": list(self.notices),
            "rows": [{**dataclasses.asdict(row), "loss": row.loss} for row in self.rows],
        }


def _plot_deviations(rows: Sequence[CheckRow], tolerance: float | None, ax: "Axes") -> "Axes":
    series = {
        "Pauli approximation": ("o", "C0", [row.loss for row in rows]),
        "measured": ("s", "C2", [row._misfit for row in rows]),
        "path sum": (".", "C1", [row._term_error for row in rows]),
        "bound on the path sum": ("_", "C1", [row.term_bound for row in rows]),
        "its convergence estimate": ("1", "C4", [row.term_estimate for row in rows]),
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


def _cells(row: CheckRow) -> dict[str, str]:
    """A row's cells by column, for the outcome that is most wrong, or else the likeliest."""
    misses = {o: abs((row.exact or {}).get(o, p) - p) for o, p in row.pauli.items()}
    outcome = max(row.pauli, key=lambda o: (round(misses[o], 9), row.pauli[o]))
    pauli = _text(row.pauli[outcome], ".6f")
    if row.pauli_interval:
        pauli = "{:.4f} to {:.4f}".format(*row.pauli_interval[outcome])
    return {
        "circuit": short_name(row),
        "depth": str(row.depth),
        "outcome": outcome,
        "exact": _text(_at(row.exact, outcome), ".6f"),
        "term": _text(_at(row.term, outcome), ".6f"),
        "bound": _text(row.term_bound, ".1e"),
        "estimate": _text(row.term_estimate, ".1e"),
        "paths": _text(row.term_paths, "d"),
        "pauli": pauli,
        "loss": _text(row.loss, ".6f"),
        "measured": _text(_at(row.measured, outcome), ".4f"),
        "export": "FAILED" if row.export_failures else "ok",
    }


def _at(values: dict[str, float] | None, outcome: str) -> float | None:
    return None if values is None else values.get(outcome)


def _text(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)
