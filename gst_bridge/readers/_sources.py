"""Opening whatever source the user gave."""

import os
from typing import Any

from gst_bridge.errors import BridgeError
from gst_bridge.files import as_path, read_text, reading
from gst_bridge.model import NoiseModel
from gst_bridge.readers._gate_set import Fit
from gst_bridge.readers._reader_table import (
    FILE_READERS,
    KINDS_OF_FILE,
    OBJECT_READERS,
    Content,
    DeviceFile,
)
from gst_bridge.readers._source_file import SourceFile
from gst_bridge.readers.results._estimates import Results, choose, list_estimates
from gst_bridge.readers.results._folder import results_around


def read_source(
    source: object,
    *,
    estimate: str | None = None,
    model: str | None = None,
    has_target: bool = False,
) -> Fit | NoiseModel | DeviceFile:
    """The fit in a source; or noise that is already converted, or a device file to build.

    Args:
        source: A path or an object that a reader in `_reader_table` knows.
        estimate: The estimate to pick from GST results; None for the default.
        model: The model to pick from that estimate; None for the default.
        has_target: The user gives ideal gates, so an unreadable target in the results is no error.

    >>> read_source([[1, 0], [0, 1]]).provenance
    {'source': 'an array'}
    """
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


def list_source(source: object, *, estimate: str | None = None) -> list[dict[str, Any]]:
    """A row for each estimate that can be picked; none for a source that is one model.

    A row has "estimate", "models", "default_model", and "is_default", which says whether
    `estimate` would pick it.
    """
    content, name = _content(source)
    if isinstance(content, DeviceFile):
        read_text(content.path)  # One that is not there is refused.
    with reading(name):
        return list_estimates(content, estimate) if isinstance(content, Results) else []


def is_results(source: object) -> bool:
    """Whether the source has estimates. A file can stand for the results that it is part of."""
    return isinstance(_content(source)[0], Results)


def _content(source: object) -> tuple[Content, str]:
    """What the source holds, and its name."""
    if isinstance(source, str | os.PathLike):
        return _file_content(SourceFile(as_path(source))), os.fsdecode(source)
    for name, read in OBJECT_READERS:
        if (content := read(source)) is not None:
            return content, name.format(type(source).__name__)
    raise BridgeError(
        f"Cannot load noise from a {type(source).__name__}. Give a path, a NoiseModel, a process "
        "matrix, or a pyGSTi Model, Estimate, ModelEstimateResults or ProtocolResultsDir."
        + (" For one error map, use pauli_channel." if hasattr(source, "to_dense") else "")
    )


def _file_content(file: SourceFile) -> Content:
    """What the first reader that knows the file makes of it."""
    with reading(file.path):
        for read in FILE_READERS:
            if (content := read(file)) is not None:
                return content
        refusal = f"{file.name} is not a kind of file that can be read. {KINDS_OF_FILE}"
        return results_around(file.path, refusal)
