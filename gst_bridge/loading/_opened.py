"""From an opened source to its noise, for `load` and for each run of a device file."""

import dataclasses
import os
from collections.abc import Mapping
from typing import Any

from gst_bridge.errors import BridgeError
from gst_bridge.loading._convert import as_gate_set, convert
from gst_bridge.loading.gauge._optimize import Optimize
from gst_bridge.model import NoiseModel, is_repair_notice, repair_notices
from gst_bridge.pauli import check_method
from gst_bridge.readers import (
    Fit,
    GateSet,
    MatrixOptions,
    ProcessMatrix,
    is_pygsti,
    read_source,
    settle_matrix,
)


def noise_from(
    opened: Fit | NoiseModel,
    *,
    target: Any = None,
    method: str | None = None,
    optimize_gauge: Optimize = None,
    representation: str | None = None,
    transpose: bool = False,
    make_trace_preserving: bool = False,
) -> NoiseModel:
    """The noise of an opened source, with no new error bars. The keywords are `load`'s."""
    if method is not None:
        check_method(method)
    if isinstance(optimize_gauge, str) and optimize_gauge != "full":
        raise BridgeError(
            f"optimize_gauge must be True, False or 'full', not {optimize_gauge!r:.80}."
        )
    options = MatrixOptions(representation, transpose, make_trace_preserving)
    if isinstance(opened, Fit) and isinstance(opened.model, ProcessMatrix):
        settle_matrix(opened, target, options)
        target = None
    elif options != MatrixOptions():
        raise BridgeError(
            "representation=, transpose= and make_trace_preserving= are for a process matrix, "
            "which this source is not. Leave them out."
        )
    if isinstance(opened, Fit):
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
    if isinstance(target, str | os.PathLike) and isinstance(opened := read_source(target), Fit):
        return as_gate_set(opened.model if opened.target is None else opened.target)
    raise BridgeError(
        "The target must be a pyGSTi model, the path of one, or a mapping such as "
        f"{{'Gx': 'SQRT_X'}}; it is {target if isinstance(target, str) else type(target).__name__}."
    )
