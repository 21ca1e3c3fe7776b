"""`load`: the one way in."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

from gst_bridge.base import passes_keywords_to
from gst_bridge.errors import BridgeError, _warn
from gst_bridge.files import PathLike
from gst_bridge.loading._convert import as_gate_set, convert
from gst_bridge.loading.error_bars._bootstrap import with_bootstrap
from gst_bridge.loading.error_bars._confidence_region import with_confidence_region
from gst_bridge.loading.gauge._optimize import Optimize
from gst_bridge.model import NoiseModel, is_repair_notice, repair_notices
from gst_bridge.pauli import check_method
from gst_bridge.readers import (
    Choice,
    GateSet,
    MatrixOptions,
    ProcessMatrix,
    is_pygsti,
    open_source,
    settle_matrix,
)

# What `load` takes as a source, and so what every function takes as its noise. pyGSTi's objects
# have no types of their own, which makes the union open.
Source = NoiseModel | PathLike | Any


class Loading(TypedDict, total=False):
    """The keywords that say how a source is read. `load` describes each."""

    estimate: str | None
    model: str | None
    target: Source | Mapping[str, Any] | None
    method: str | None
    optimize_gauge: Optimize
    error_bars: bool
    bootstrap: Sequence[Source] | PathLike | None
    representation: str | None
    transpose: bool
    make_trace_preserving: bool


def load(
    source: Any,
    estimate: str | None = None,
    model: str | None = None,
    target: Any = None,
    method: str | None = None,
    *,
    optimize_gauge: Optimize = None,
    error_bars: bool = False,
    bootstrap: Any = None,
    representation: str | None = None,
    transpose: bool = False,
    make_trace_preserving: bool = False,
) -> NoiseModel:
    """Read a GST result as a noise model.

    Args:
        source: The path of a results folder (or anything in one), checkpoint, model, saved noise
            file, device file, calibration table or process matrix; a pyGSTi Model, Estimate,
            ModelEstimateResults or ProtocolResultsDir; a process matrix or a list of Kraus
            operators; or a NoiseModel.
        estimate: The estimate's name, or "protocol/name". By default CPTPLND or CPTP, else H+S,
            else full TP or TP.
        model: The model's name in that estimate. By default the gauge-optimised one.
        target: The ideal gates: a pyGSTi model or its path, or a mapping from gate labels to
            stim names, pyGSTi names or unitaries. For a process matrix, one such name or unitary.
        method: "twirl", "stochastic" or "rates". By default "twirl", or what a saved model has.
        optimize_gauge: True optimises the gauge to the target and False never does. By default
            only results with no gauge-optimised model are optimised. "full" also fixes the
            non-unitary gauge of a CPTPLND or H+S fit, so that runs can be compared.
        error_bars: Add standard errors from the fit's confidence region. The source must be
            results that hold their dataset.
        bootstrap: Add standard errors from these refits of resampled data instead: a list of
            sources, or a folder of them.
        representation: What a process matrix is: "ptm" (the default), "chi" or "choi".
        transpose: Transpose a process matrix first.
        make_trace_preserving: Reset the first row of a process matrix's PTM to (1, 0, …, 0).

    Every repair and assumption is issued as a BridgeWarning, and kept in `notices`.

    >>> from pygsti.modelpacks import smq1Q_XYI
    >>> noise = load(smq1Q_XYI.target_model().depolarize(op_noise=0.004))
    >>> round(noise.gates["Gxpi2:0"].channel["Z"], 12)
    0.001
    >>> import numpy as np
    >>> noise = load(np.diag([1, 1, -0.5, -0.5]), target="X")
    >>> noise.gates["Gxpi:0"].channel
    PauliChannel({'I': 0.75, 'X': 0.25})
    """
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
    if bootstrap is not None:
        noise = with_bootstrap(noise, bootstrap, optimize_gauge=optimize_gauge)
    elif error_bars:
        noise = with_confidence_region(noise, opened)
    _warn(noise.notices)
    return noise


takes_loading = passes_keywords_to(load, Loading.__annotations__)


def as_noise(source: Any) -> NoiseModel:
    """For functions that take noise: a NoiseModel as it is, anything else through `load`."""
    return source if isinstance(source, NoiseModel) else load(source)


def noise_from(
    opened: Choice | NoiseModel,
    *,
    target: Any = None,
    method: str | None = None,
    optimize_gauge: Optimize = None,
    **matrix_options: Any,
) -> NoiseModel:
    if method is not None:
        check_method(method)
    if isinstance(optimize_gauge, str) and optimize_gauge != "full":
        raise BridgeError(
            f"optimize_gauge must be True, False or 'full', not {optimize_gauge!r:.80}."
        )
    options = MatrixOptions(**matrix_options)
    if isinstance(opened, Choice) and isinstance(opened.model, ProcessMatrix):
        settle_matrix(opened, target, options)
        target = None
    elif options != MatrixOptions():
        raise BridgeError(
            "representation=, transpose= and make_trace_preserving= are for a process matrix, "
            "which this source is not. Leave them out."
        )
    if isinstance(opened, Choice):
        return convert(
            opened, target=_target(target), method=method or "twirl", optimize_gauge=optimize_gauge
        )
    if target is not None or optimize_gauge:
        raise BridgeError(
            "This noise is already converted, so its target and gauge are fixed. "
            "Load the GST results with target= or optimize_gauge= instead."
        )
    if method in (None, opened.method):
        return opened
    noise = dataclasses.replace(opened, method=method or opened.method)
    kept = [notice for notice in noise.notices if not is_repair_notice(notice)]
    return dataclasses.replace(noise, notices=(*kept, *repair_notices(noise)))


def _target(target: Any) -> GateSet | Mapping[str, Any] | None:
    if is_pygsti(target, "Model"):
        return as_gate_set(target)
    if target is None or isinstance(target, Mapping):
        return target
    if isinstance(target, str) and target.isidentifier() and not os.path.exists(target):
        raise BridgeError(
            f"The target {target!r} is no file. To name the ideal of a model's gate, give its "
            f"label too: target={{'Gx': {target!r}}} (--target Gx={target})."
        )
    if isinstance(target, str | os.PathLike) and isinstance(opened := open_source(target), Choice):
        return as_gate_set(opened.model if opened.target is None else opened.target)
    raise BridgeError(
        "The target must be a pyGSTi model, the path of one, or a mapping such as "
        f"{{'Gx': 'SQRT_X'}}; it is {target if isinstance(target, str) else type(target).__name__}."
    )
