"""CheckResult: the verdict of a cross-check, and its table and plot."""

import dataclasses
from typing import Any

from gst_bridge.checks._causes import Cause
from gst_bridge.checks._plot import plot_deviations
from gst_bridge.checks._row import CheckRow
from gst_bridge.checks._summary import short_name
from gst_bridge.display import dataframe, notebook_html, text_table

_HEADER = ["circuit", "depth", "outcome", "exact", "term", "bound", "paths", "pauli", "loss"]
_COLUMNS: dict[str, type] = {
    "circuit": str,
    "kind": str,
    "depth": int,
    "outcome": str,
    **dict.fromkeys(("exact", "term", "term_bound", "term_gap", "term_paths"), float),
    **dict.fromkeys(("pauli", "pauli_low", "pauli_high", "measured", "loss"), float),
    "export_passed": bool,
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

    @property
    def loss(self) -> float | None:
        """The largest loss of any row, or None if no row has one."""
        return max((row.loss for row in self.rows if row.loss is not None), default=None)

    def plot(self, ax: Any = None) -> Any:
        """Draw each route's deviation from the exact result against depth. Gives the Axes."""
        return plot_deviations(self.rows, self._tolerance, ax)

    def to_dataframe(self) -> Any:
        """A pandas frame with one row for each circuit and outcome; NaN where there is no value."""
        records = (
            (
                *(row.circuit, row.kind, row.depth, outcome, _at(row.exact, outcome)),
                *(_at(row.term, outcome), row.term_bound, row.term_gap, row.term_paths, value),
                *(row.pauli_interval or {}).get(outcome, (None, None)),
                *(_at(row.measured, outcome), row.loss, not row.export_failures),
            )
            for row in self.rows
            for outcome, value in row.pauli.items()
        )
        return dataframe(records, _COLUMNS)

    def __repr__(self) -> str:
        return (
            f"<CheckResult of {len(self.rows)} circuit(s): {'passed' if self.passed else 'FAILED'}>"
        )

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
        return sorted(self.rows, key=lambda row: (not row.export_failures, -row._least_loss))

    def _table(self, rows: Any) -> tuple[list[str], list[list[str]]]:
        has_data = any(row.measured for row in rows)
        header = [*_HEADER, *["measured"] * has_data, "export"]
        return header, [_cells(row, has_data) for row in rows]

    def _document(self) -> dict[str, Any]:
        return {
            "passed": self.passed,
            "loss": self.loss,
            "tolerance": self._tolerance,
            "summary": self.summary,
            "causes": [dataclasses.asdict(cause) for cause in self._causes],
            "notices": list(self.notices),
            "rows": [row._document() for row in self.rows],
        }


def _cells(row: CheckRow, has_data: bool) -> list[str]:
    """For the outcome that the approximation gets most wrong, or else the likeliest."""
    other = row.exact or {}
    outcome = max(
        row.pauli,
        key=lambda o: (round(abs(other.get(o, row.pauli[o]) - row.pauli[o]), 9), row.pauli[o]),
    )
    pauli = _text(row.pauli[outcome], ".6f")
    if row.pauli_interval:
        pauli = "{:.4f} to {:.4f}".format(*row.pauli_interval[outcome])
    return [
        *(short_name(row), str(row.depth), outcome),
        *(_text(_at(values, outcome), ".6f") for values in (row.exact, row.term)),
        *(_text(row.term_bound, ".1e"), _text(row.term_paths, "d"), pauli, _text(row.loss, ".6f")),
        *[_text(_at(row.measured, outcome), ".4f")] * has_data,
        "FAILED" if row.export_failures else "ok",
    ]


def _at(values: dict[str, float] | None, outcome: str) -> float | None:
    return None if values is None else values.get(outcome)


def _text(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)
