"""`crosscheck`."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from gst_bridge.checks import _summary
from gst_bridge.checks._causes import Cause, causes_in
from gst_bridge.checks._export_test import ROUNDING
from gst_bridge.checks._exporter import Export, Exporter
from gst_bridge.checks._result import CheckResult
from gst_bridge.checks._routes import Routes
from gst_bridge.checks._row import CheckRow
from gst_bridge.checks._settings import Settings
from gst_bridge.checks.cases._cases import given_cases
from gst_bridge.checks.cases._experiment import Experiment
from gst_bridge.checks.cases._selection import own_cases
from gst_bridge.checks.simulators._density import SourceModel
from gst_bridge.display import progress
from gst_bridge.errors import _warn
from gst_bridge.loading import Optimize, noise_from
from gst_bridge.model import NoiseModel
from gst_bridge.readers import open_source


def crosscheck(
    source: Any,
    circuits: Any = None,
    *,
    tolerance: float | None = None,
    mode: str = "pruned",
    max_order: int | None = None,
    desired_perr: float = 1e-4,
    allowed_perr: float = 0.1,
    max_paths_per_outcome: int | None = None,
    shots: int = 100_000,
    seed: int = 0,
    max_depth: int = 64,
    max_circuits: int = 200,
    estimate: str | None = None,
    model: str | None = None,
    target: Any = None,
    method: str | None = None,
    optimize_gauge: Optimize = None,
    representation: str | None = None,
    transpose: bool = False,
    make_trace_preserving: bool = False,
    **placing: Any,
) -> CheckResult:
    """Test the stim export, and measure what the Pauli approximation loses.

    Args:
        source: Anything that `load` takes.
        circuits: pyGSTi or small stim circuits, their text, or a file of them; "experiment" for
            the circuits that were fitted; or None for a seeded set that amplifies errors.
        tolerance: Fail if a circuit's loss, a total variation distance, is above this, or is
            not known.
        mode: The term simulator's: "pruned" or "taylor-order".
        max_order: The highest Taylor order. By default 4 for each error if pruned, else 2 in all.
        desired_perr: Pruning stops adding paths at this gap.
        allowed_perr: A term result whose bound is above this is None.
        max_paths_per_outcome: The cap on paths. By default about 60,000 are shared among a
            circuit's outcomes if pruned, and else a million.
        shots: For each circuit, from each sampler.
        seed: Of the default circuits and of the shots.
        max_depth: The greatest length of the default germ powers and random circuits.
        max_circuits: The most to take from the default set or the experiment.
        estimate, model, target, method, optimize_gauge: As for `load`.
        representation, transpose, make_trace_preserving: As for `load`, of a process matrix.
        placing: `add_noise`'s keywords, but for `independent`.

    >>> import pygsti
    >>> device = pygsti.processors.QubitProcessorSpec(1, ["Gi"])
    >>> rotating = {"Gi": {("H", "X"): 0.01}}
    >>> source = pygsti.models.create_crosstalk_free_model(device, lindblad_error_coeffs=rotating)
    >>> check = crosscheck(source, "Gi:0^10", tolerance=0.001)
    >>> row = check.rows[0]
    >>> check.passed, round(row.exact["1"], 5), round(row.pauli["1"], 5)
    (False, 0.00997, 0.001)
    """
    settings = Settings(
        *(tolerance, mode, max_order, desired_perr, allowed_perr, max_paths_per_outcome),
        *(shots, seed, max_depth, max_circuits),
    )
    wants_experiment = isinstance(circuits, str) and circuits == "experiment"
    given = None if circuits is None or wants_experiment else given_cases(circuits)
    opened = open_source(source, estimate=estimate, model=model, has_target=target is not None)
    noise = noise_from(
        opened,
        target=target,
        method=method,
        optimize_gauge=optimize_gauge,
        representation=representation,
        transpose=transpose,
        make_trace_preserving=make_trace_preserving,
    )
    if not isinstance(source, NoiseModel):
        _warn(noise.notices)

    notices: list[str] = []
    experiment = Experiment(opened, noise, notices)
    cases = given or own_cases(noise, experiment, wants_experiment, settings, notices)
    original = SourceModel(getattr(opened, "model", None), noise.qubits)
    exporter = Exporter(noise, original, placing, notices)
    # All are exported first, so that a circuit which cannot be is refused at once.
    exports = [exporter.export(case) for case in progress(cases, label="Exporting", unit="circuit")]
    routes = Routes(original, experiment, settings, notices)
    work = progress(
        zip(cases, exports, strict=True), label="Checking", total=len(cases), unit="circuit"
    )
    unjudged, evidence = zip(*(routes.run(case, export) for case, export in work), strict=True)

    comparisons = sum(each.comparisons for each in evidence)
    rows = tuple(
        dataclasses.replace(row, export_failures=tuple(each.failures(comparisons)))
        for row, each in zip(unjudged, evidence, strict=True)
    )
    if tolerance is not None and (unknown := sum(row.loss is None for row in rows)):
        notices.append(
            f"The loss of {unknown} circuit(s) is not known, since they are too large for a "
            "density matrix."
        )
    passed, verdict = _summary.verdict(rows, settings.tolerance)
    causes, examined = _causes(rows, exports)
    lines = (
        verdict,
        _summary.export_findings(rows, evidence),
        _summary.loss_findings(rows, causes, examined),
        *_summary.placement_findings(evidence),
        _summary.term_findings(rows),
        *_summary.data_findings(rows),
    )
    own = _one_of_each_kind(notices)
    _warn(own)
    all_notices = (*noise.notices, *own)
    return CheckResult(passed, rows, "\n".join(lines), all_notices, settings.tolerance, (*causes,))


def _one_of_each_kind(notices: Sequence[str]) -> list[str]:
    """Each circuit's export says much the same, of its own gates. The fullest wording is kept."""
    fullest: dict[tuple[str, ...], str] = {}
    for notice in notices:
        kind = tuple(filter(str.isalpha, notice.partition(": ")[0].split()))
        fullest[kind] = max(fullest.get(kind, ""), notice, key=len)
    return list(fullest.values())


def _causes(
    rows: Sequence[CheckRow], exports: Sequence[Export]
) -> tuple[list[Cause], CheckRow | None]:
    """Those of the worst circuit that is small enough to run once for each of its errors."""
    ranked = sorted(zip(rows, exports, strict=True), key=lambda pair: -(pair[0].loss or 0.0))
    for row, export in ranked:
        if (row.loss or 0.0) > ROUNDING and (causes := causes_in(export.whole)) is not None:
            return causes, row
    return [], None
