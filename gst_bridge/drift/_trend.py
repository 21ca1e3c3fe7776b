"""`trend`: a device's numbers over several calibrations."""

import dataclasses
import math
import os
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar, Unpack

from gst_bridge.base import nearest_hint
from gst_bridge.display import (
    Measured,
    Table,
    dataframe,
    lines,
    notebook_html,
    text_table,
    with_error,
)
from gst_bridge.drift._runs import Rows, aligned, comparable, load_runs
from gst_bridge.errors import BridgeError, _warn
from gst_bridge.loading import Loading, Source, takes_loading
from gst_bridge.model import COLUMNS, INFIDELITY, Quantity
from gst_bridge.readers import is_pygsti

Label = TypeVar("Label")

_RUNS_SHOWN = 6


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class Trend:
    """A device's numbers over the `runs` of these labels. Get one from `gst_bridge.trend`."""

    runs: tuple[Any, ...]
    notices: tuple[str, ...]
    _tables: tuple[Rows, ...]

    def to_dataframe(self) -> Any:
        """Every run's `NoiseModel.to_dataframe`, with its label in the column `run`."""
        tables = zip(self.runs, self._tables, strict=True)
        rows = ((run, *row.cells) for run, table in tables for row in table.values())
        return dataframe(rows, {"run": object, **COLUMNS})

    def plot(self, ax: Any = None, *, quantity: str | None = None) -> Any:
        """Draw a line for each gate or qubit, with any error bars, and give matplotlib's Axes.

        `quantity` is one of the table's, such as "XZ", "H(Z)", "read_1_given_0" or "T1". By
        default it is the infidelity.
        """
        quantity = self._chosen(quantity)
        curves: dict[str, list[Measured]] = {
            name: [(math.nan, None) if row is None else (row.raw, row.stderr) for row in rows]
            for name, rows in self._series(quantity).items()
        }
        return lines(ax, self.runs, curves, label=quantity)

    def __repr__(self) -> str:
        return f"{self._caption()}\n{text_table(*self._table())}"

    def _repr_html_(self) -> str:
        return notebook_html(self._caption(), [self._table()], self.notices)

    def _chosen(self, quantity: str | None) -> str:
        known = dict.fromkeys(row.quantity for table in self._tables for row in table.values())
        if quantity is None:
            return INFIDELITY if INFIDELITY in known else next(iter(known), INFIDELITY)
        if not isinstance(quantity, str) or quantity not in known:
            raise BridgeError(
                f"No run has the quantity {quantity!r}. {nearest_hint(quantity, known)}"
            )
        return quantity

    def _series(self, quantity: str) -> dict[str, list[Quantity | None]]:
        keys = {key: None for table in self._tables for key in table if key[2] == quantity}
        return {key[1]: [table.get(key) for table in self._tables] for key in keys}

    def _caption(self) -> str:
        latest = f"the last {_RUNS_SHOWN} of " * (len(self.runs) > _RUNS_SHOWN)
        return f"{self._chosen(None)} in {latest}{len(self.runs)} run(s)"

    def _table(self) -> Table:
        rows = [
            [name, *(with_error(r.raw, r.stderr) if r else "-" for r in series[-_RUNS_SHOWN:])]
            for name, series in self._series(self._chosen(None)).items()
        ]
        return ["name", *map(str, self.runs[-_RUNS_SHOWN:])], rows


@takes_loading
def trend(runs: Mapping[Label, Source] | Iterable[Source], **loading: Unpack[Loading]) -> Trend:
    """Several calibrations of one device, for a table and a plot.

    `runs` maps labels, such as dates, to NoiseModels or to any sources that `load` takes, with
    its keywords. In a list, paths are labelled by themselves and the rest by their place.

    >>> from pygsti.modelpacks import smq1Q_XY
    >>> ideal = smq1Q_XY.target_model()
    >>> trend({"Mon": ideal.depolarize(op_noise=0.004), "Tue": ideal.depolarize(op_noise=0.008)})
    infidelity in 2 run(s)
    name     Mon        Tue
    Gxpi2:0  3.000e-03  6.000e-03
    Gypi2:0  3.000e-03  6.000e-03
    """
    is_one = isinstance(runs, str | bytes) or is_pygsti(runs, "Model", "ProtocolResultsDir")
    if is_one or not isinstance(runs, Iterable):
        raise BridgeError("trend takes a list of runs, or a mapping such as {date: run}.")
    if isinstance(runs, Mapping):
        labels, sources = list(runs), list(runs.values())
    else:
        sources = list(runs)
        labels = [
            os.fspath(source) if isinstance(source, str | os.PathLike) else place
            for place, source in enumerate(sources)
        ]
    if not sources:
        raise BridgeError("There are no runs. Give trend at least one.")
    models = load_runs(sources, loading)
    notices = comparable(models)
    _warn(notices)
    return Trend(tuple(labels), tuple(notices), tuple(aligned(models)))
