"""From an opened source to its noise, for `load` and for each run of a device file."""

import os
from collections.abc import Mapping

from gst_bridge.errors import BridgeError
from gst_bridge.loading._convert import convert
from gst_bridge.loading._options import Conversion
from gst_bridge.loading.error_bars._confidence_region import with_resolution
from gst_bridge.model import NoiseModel
from gst_bridge.pauli import check_method
from gst_bridge.readers import (
    Fit,
    GateSet,
    MatrixOptions,
    ProcessMatrix,
    gate_set_of,
    is_pygsti,
    read_source,
    settle_matrix,
)


def noise_from(opened: Fit | NoiseModel, how: Conversion) -> NoiseModel:
    """The noise of an opened source, with no new error bars but hidden ones.

    A fit is converted. Noise that is ready can only change its method.
    """
    target, method, optimize_gauge = how.get("target"), how.get("method"), how.get("optimize_gauge")
    if method is not None:
        check_method(method)
    if isinstance(optimize_gauge, str) and optimize_gauge not in ("gates", "full"):
        raise BridgeError(
            f"optimize_gauge must be 'gates', True, False or 'full', not {optimize_gauge!r:.80}."
        )
    options = MatrixOptions(
        how.get("representation"),
        how.get("transpose", False),
        how.get("make_trace_preserving", False),
        how.get("convention"),
    )
    if isinstance(opened, Fit) and isinstance(opened.model, ProcessMatrix):
        settle_matrix(opened, target, options)
        target = None
    elif options != MatrixOptions():
        raise BridgeError(
            "representation=, transpose=, make_trace_preserving= and convention= are for a process "
            "matrix, which this source is not. Leave them out."
        )
    if isinstance(opened, Fit):
        noise = convert(opened, _read_target(target), how)
        will_get_bars = how.get("error_bars") or how.get("bootstrap") is not None
        return noise if will_get_bars else with_resolution(noise, opened)
    if target is not None or optimize_gauge or how.get("preparation_flip") is not None:
        raise BridgeError(
            "This noise is already converted, so its target and gauge are fixed. "
            "Load the GST results with target=, optimize_gauge= or preparation_flip= instead."
        )
    return opened._with_method(method or opened.method)


def _read_target(target: object) -> GateSet | Mapping[str, object] | None:
    """The user's `target=` as a gate set, or as their own mapping from labels to ideal gates."""
    if is_pygsti(target, "Model"):
        return gate_set_of(target)
    if target is None or isinstance(target, Mapping):
        return target
    if isinstance(target, str) and target.isidentifier() and not os.path.exists(target):
        raise BridgeError(
            f"The target {target!r} is no file. To name the ideal of a model's gate, give its "
            f"label too: target={{'Gx': {target!r}}} (--target Gx={target})."
        )
    if isinstance(target, str | os.PathLike) and isinstance(opened := read_source(target), Fit):
        return gate_set_of(opened.model if opened.target is None else opened.target)
    raise BridgeError(
        "The target must be a pyGSTi model, the path of one, or a mapping such as "
        f"{{'Gx': 'SQRT_X'}}; it is {target if isinstance(target, str) else type(target).__name__}."
    )
