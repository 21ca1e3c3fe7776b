"""Diff and its rows."""

import dataclasses
import math
from typing import Any

from gst_bridge.base import printable
from gst_bridge.display import (
    NEGLIGIBLE,
    Table,
    dataframe,
    notebook_html,
    ranked_bars,
    text_table,
    with_error,
)
from gst_bridge.errors import BridgeError, _warn
from gst_bridge.model import INFIDELITY, PROBABILITY_KINDS, is_number

# The chance that shot noise alone makes any change of a comparison significant.
FALSE_ALARM_RATE = 0.05
_MOST_BARS = 15


@dataclasses.dataclass(frozen=True)
class Change:
    """One number as fitted, before and after. The last three are None without error bars."""

    kind: str
    name: str
    quantity: str
    old: float
    new: float
    change: float
    stderr: float | None
    sigma: float | None
    significant: bool | None


@dataclasses.dataclass(frozen=True, repr=False)
class Diff:
    """What changed between two calibrations. Get one from `gst_bridge.diff`.

    `changes` has every number that both sides hold. `only_old` and `only_new` name the rest.
    """

    changes: tuple[Change, ...]
    only_old: tuple[str, ...]
    only_new: tuple[str, ...]
    notices: tuple[str, ...]
    _lacks_common_gates: bool

    @property
    def significant(self) -> tuple[Change, ...]:
        """The changes that shot noise does not explain, the surest first."""
        found = (change for change in self.changes if change.significant)
        return tuple(sorted(found, key=lambda change: -abs(change.sigma or 0)))

    def above(self, limit: float) -> tuple[Change, ...]:
        """The probabilities and infidelities that moved by more than `limit`, largest first."""
        check_limit(limit)
        if self._lacks_common_gates or not self._probabilities:
            lacking = "gate" if self._lacks_common_gates else "probability"
            raise BridgeError(
                f"The two models have no {lacking} in common, so a limit cannot be checked. "
                "Compare GST runs of the same qubits, with the same gate labels."
            )
        if any(change.kind == "time" and change.change for change in self.changes):
            _warn(["T1, T2 or a duration has changed. The limit applies to probabilities alone."])
        return tuple(change for change in self._probabilities if abs(change.change) > limit)

    def to_dataframe(self) -> Any:
        """A pandas table with a row for each of `changes`."""
        columns: dict[str, type] = {"kind": str, "name": str, "quantity": str}
        columns |= dict.fromkeys(("old", "new", "change", "stderr", "sigma"), float)
        frame = dataframe(map(dataclasses.astuple, self.changes), columns | {"significant": bool})
        return frame.astype({"significant": "boolean"})

    def plot(self, ax: Any = None) -> Any:
        """Draw the largest changes of probability, significant ones in red. Gives the Axes."""
        largest = sorted(self._probabilities, key=lambda change: not change.significant)
        rows = [
            (f"{c.name} {c.quantity}", (c.change, c.stderr), bool(c.significant))
            for c in largest[:_MOST_BARS]
        ]
        return ranked_bars(ax, rows, title=self._verdict(), label="New − old")

    def __repr__(self) -> str:
        sides = ("old", self.only_old), ("new", self.only_new)
        lines = [f"Only in {side}: {', '.join(names)}" for side, names in sides if names]
        ending = "\n".join(map(printable, [*lines, self._verdict()]))
        return f"{text_table(*self._table())}\n\n{ending}"

    def _repr_html_(self) -> str:
        return notebook_html(self._verdict(), [self._table()], self.notices)

    def _as_json(self) -> dict[str, Any]:
        return {
            "changes": [change_as_json(change) for change in self.changes],
            "only_old": self.only_old,
            "only_new": self.only_new,
            "notices": self.notices,
        }

    @property
    def _probabilities(self) -> list[Change]:
        found = (change for change in self.changes if change.kind in PROBABILITY_KINDS)
        return sorted(found, key=lambda change: -abs(change.change))

    def _verdict(self) -> str:
        if not self.changes:
            return "The two models have nothing in common."
        if not (tested := sum(change.sigma is not None for change in self.changes)):
            return "Significance needs error bars on both sides."
        return f"Significant changes: {len(self.significant)} of {tested} numbers."

    def _table(self) -> Table:
        """Each gate's Paulis and rotations are many, so only those that stand out are shown."""
        crowds: dict[tuple[str, str], list[Change]] = {}
        for change in self.changes:
            if change.kind in ("gate", "rotation") and change.quantity != INFIDELITY:
                crowds.setdefault((change.kind, change.name), []).append(change)
        hidden = {change for crowd in crowds.values() for change in crowd if not change.significant}
        leaders = [max(crowd, key=lambda change: abs(change.change)) for crowd in crowds.values()]
        hidden -= {leader for leader in leaders if abs(leader.change) > NEGLIGIBLE}
        hidden |= {change for change in self.changes if change.kind == "time" and not change.change}
        rows = [_cells(change) for change in self.changes if change not in hidden]
        header = ["name", "quantity", "old", "new", "change", "significance"]
        width = len(header) - all(change.sigma is None for change in self.changes)
        return header[:width], [row[:width] for row in rows]


def check_limit(limit: float) -> None:
    if not (is_number(limit) and 0 <= limit < math.inf):
        raise BridgeError(f"The limit must be a probability, such as 0.001; it is {limit!r:.80}.")


def change_as_json(change: Change) -> dict[str, Any]:
    """JSON has no infinity, which T1 and T2 can be."""
    fields = dataclasses.asdict(change).items()
    return {k: None if isinstance(v, float) and math.isinf(v) else v for k, v in fields}


def _cells(c: Change) -> list[str]:
    sigma = "-" if c.sigma is None else f"{c.sigma:+.1f}σ" + " significant" * bool(c.significant)
    if c.kind == "time":
        numbers = [f"{seconds * 1e6:.4g} µs" for seconds in (c.old, c.new, c.change)]
    else:
        numbers = [f"{c.old:.3e}", f"{c.new:.3e}", with_error(c.change, c.stderr)]
    return [c.name, c.quantity, *numbers, sigma]
