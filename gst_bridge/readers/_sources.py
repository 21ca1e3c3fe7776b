"""Opening whatever source the user gave."""

import os
from typing import Any

from gst_bridge.errors import BridgeError
from gst_bridge.files import as_path, reading
from gst_bridge.model import NoiseModel
from gst_bridge.readers._gate_set import Fit
from gst_bridge.readers._source_files import Content, DeviceFile, content_of_path
from gst_bridge.readers.matrices._process_matrix import ProcessMatrix
from gst_bridge.readers.pygsti._calls import is_pygsti
from gst_bridge.readers.results._checkpoints import (
    CHECKPOINT_CLASSES,
    estimates_in_checkpoint_object,
)
from gst_bridge.readers.results._estimates import Results, choose, listing
from gst_bridge.readers.results._objects import estimates_in_object

_RESULTS_CLASSES = ("Estimate", "ModelEstimateResults", "ProtocolResultsDir", "MultiPassResults")


def read_source(
    source: Any, *, estimate: str | None = None, model: str | None = None, has_target: bool = False
) -> Fit | NoiseModel | DeviceFile:
    """A model that is still to be converted, or noise that is ready."""
    opened, name = _content(source)
    if isinstance(opened, Results):
        with reading(name):
            opened = choose(opened, estimate=estimate, model=model, has_target=has_target)
    elif (estimate, model) != (None, None):
        raise BridgeError(
            "estimate= and model= (--estimate, --model) pick from GST results, but this source "
            "is a single model. Leave them out."
        )
    if isinstance(opened, Fit):
        opened.provenance = {"source": name, **opened.provenance}
    return opened


def open_source(source: Any, **picks: Any) -> Fit | NoiseModel:
    """`read_source`, with a device file built."""
    opened = read_source(source, **picks)
    if isinstance(opened, DeviceFile):
        from gst_bridge.loading.devices._device_file import read_device_file

        with reading(opened.path):
            return read_device_file(opened.path)
    return opened


def list_source(source: Any, *, estimate: str | None = None) -> list[dict[str, Any]]:
    """The estimates and models that can be picked; none for a source that is one model."""
    content, name = _content(source)
    with reading(name):
        return listing(content, estimate) if isinstance(content, Results) else []


def is_results(source: Any) -> bool:
    """Whether the source has estimates. A file can stand for the results that it is part of."""
    return isinstance(_content(source)[0], Results)


def _content(source: Any) -> tuple[Content, str]:
    """What the source holds, and its name."""
    if isinstance(source, str | os.PathLike):
        return content_of_path(as_path(source)), os.fsdecode(source)
    name = f"a pyGSTi {type(source).__name__}"
    if isinstance(source, NoiseModel):
        return source, "a NoiseModel"
    if is_pygsti(source, "Model"):
        return Fit(source), name
    if is_pygsti(source, *_RESULTS_CLASSES):
        return Results(estimates_in_object(source)), name
    if is_pygsti(source, *CHECKPOINT_CLASSES):
        return Results(estimates_in_checkpoint_object(source)), name
    is_operator = hasattr(source, "to_dense")
    if not is_operator and (isinstance(source, list | tuple) or hasattr(source, "__array__")):
        return Fit(ProcessMatrix(source, "The matrix")), "an array"
    raise BridgeError(
        f"Cannot load noise from a {type(source).__name__}. Give a path, a NoiseModel, a process "
        "matrix, or a pyGSTi Model, Estimate, ModelEstimateResults or ProtocolResultsDir."
        + (" For one error map, use pauli_channel." if is_operator else "")
    )
