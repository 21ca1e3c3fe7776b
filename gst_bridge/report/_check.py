"""The cross-check, as the report shows it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from gst_bridge.checks import ROUNDING, CheckResult, CheckRow
from gst_bridge.report._markup import Markup, joined, note, section, table, tag

_TITLE = "Cross-check"
_WORST_SHOWN = 6
# The chart's plotting area, and how many powers of ten it spans at most.
_LEFT, _RIGHT, _TOP, _BOTTOM = 58, 410, 10, 200
_MOST_DECADES = 6


class CheckPart(NamedTuple):
    """What the page says of the cross-check.

    Attributes:
        verdict: "passed", "failed" or "not run", for the card at the head of the page.
        detail: The line under the verdict.
        has_failed: Whether it ran and failed.
        section: The full account.
    """

    verdict: str
    detail: str
    has_failed: bool
    section: Markup


def skipped_check(reason: str) -> CheckPart:
    """The part for a check that did not run, with the reason."""
    return CheckPart("not run", "the export is not tested", False, section(_TITLE, note(reason)))


def finished_check(result: CheckResult, notices: Sequence[str]) -> CheckPart:
    """The findings, a chart and the worst circuits. `notices` are those of the check alone."""
    worst = result._worst_first
    findings = tag("div", *map(_finding, result.summary.split("\n")))
    every = (
        tag("summary", f"All {len(worst)} circuits"),
        table(*result._table(result.rows), css="circuits"),
    )
    content = section(
        _TITLE,
        tag("div", findings, _chart(result.rows), css="beside"),
        *_logical_rates(result),
        table(*result._table(worst[:_WORST_SHOWN]), css="circuits"),
        note(
            "The circuits that lose most, each with its worst outcome: by a density matrix "
            "(exact), by pyGSTi's path sum (term), and by the exported stim circuit (pauli). An "
            "estimate is of how the path sum converges, and is no bound."
        ),
        *map(note, notices),
        *[tag("details", *every)] * (len(worst) > _WORST_SHOWN),
    )
    verdict = "passed" if result.passed else "failed"
    return CheckPart(verdict, _detail(result), not result.passed, content)


def _logical_rates(result: CheckResult) -> list[Markup]:
    """Each model's logical rate against the exact one, and what was assumed for that code."""
    if not (logical := result._logical) or not logical.memories:
        return []
    assumed = tag("details", tag("summary", "Assumed for this code"), *map(note, logical.notices))
    return [table(*logical.table(), css="narrow"), *[assumed] * bool(logical.notices)]


def _detail(result: CheckResult) -> str:
    """The gravest finding, in a few words."""
    if any(row.export_failures for row in result.rows):
        return "the stim export is wrong"
    if result.passed and result._logical and (headline := result._logical.headline):
        return headline
    worst = max(result.rows, key=lambda row: -1 if row.loss is None else row.loss)
    if worst.loss is None:
        return "the Pauli approximation's loss is not known"
    if worst.loss <= ROUNDING:
        return "the Pauli approximation loses nothing"
    return f"the Pauli approximation loses up to {worst.loss:.2g}, at depth {worst.depth}"


def _finding(line: str) -> Markup:
    """A line of the check's summary, with its topic in bold."""
    topic, colon, text = line.partition(":")
    return tag("p", tag("b", topic, colon), text, css="bad" * (topic == "FAILED"))


def _chart(rows: Sequence[CheckRow]) -> Markup:
    """An SVG plot of each circuit's loss against its depth, both logarithmic."""
    points = [(row, row.loss) for row in rows if row.loss is not None and row.loss > ROUNDING]
    if not points:
        return Markup()
    top = math.floor(math.log10(max(loss for _, loss in points))) + 1
    bottom = max(math.floor(math.log10(min(loss for _, loss in points))), top - _MOST_DECADES)
    doublings = max(1, math.ceil(math.log2(max(1, *(row.depth for row, _ in points)))))

    def x(depth: int) -> int:
        return round(_LEFT + 10 + (_RIGHT - _LEFT - 20) * math.log2(max(depth, 1)) / doublings)

    def y(exponent: float) -> int:
        return round(_BOTTOM + (_TOP - _BOTTOM) * max(exponent - bottom, 0) / (top - bottom))

    marks = []
    for exponent in range(bottom, top + 1):
        power = tag("tspan", str(exponent).replace("-", "−"), dy=-5, css="power")
        marks.append(tag("line", x1=_LEFT, x2=_RIGHT, y1=y(exponent), y2=y(exponent)))
        marks.append(tag("text", "10", power, x=_LEFT - 18, y=y(exponent) + 5))
    depths = (2**step for step in range(0, doublings + 1, 1 + doublings // 10))
    marks += [tag("text", depth, x=x(depth), y=_BOTTOM + 17) for depth in depths]
    marks += [
        tag("circle", tag("title", row.circuit[:200]), cx=x(row.depth), cy=y(math.log10(loss)), r=3)
        for row, loss in points
    ]
    marks.append(tag("text", "circuit depth", x=(_LEFT + _RIGHT) // 2, y=_BOTTOM + 35))
    turned = f"translate(12 {(_TOP + _BOTTOM) // 2}) rotate(-90)"
    marks.append(tag("text", "loss (total variation distance)", transform=turned))
    label = tag("title", "Loss to the Pauli approximation against depth")
    return tag("svg", label, joined(marks), viewBox=f"0 0 {_RIGHT} {_BOTTOM + 42}", role="img")
