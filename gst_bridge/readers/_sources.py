"""Telling what kind of source the user gave, and opening it."""

import os
from pathlib import Path
from typing import Any

from gst_bridge.errors import BridgeError
from gst_bridge.files._text import parse_json, read_text
from gst_bridge.model._format_reader import from_document, is_saved_noise
from gst_bridge.model._noise_model import NoiseModel
from gst_bridge.readers._calibration import is_calibration, noise_of_calibration
from gst_bridge.readers._estimates import choose
from gst_bridge.readers._gate_set import Choice
from gst_bridge.readers._pygsti_calls import is_pygsti
from gst_bridge.readers._pygsti_json import from_serialised
from gst_bridge.readers._results_folder import estimates_in_folder
from gst_bridge.readers._results_objects import estimates_in_object


def open_source(
    source: Any, *, estimate: str | None = None, model: str | None = None
) -> Choice | NoiseModel:
    """A model that is still to be converted, or noise that is ready."""
    if isinstance(source, str | os.PathLike):
        opened = _open_path(Path(source).expanduser(), estimate, model)
        name = os.fspath(source)
    else:
        opened = _open_object(source, estimate, model)
        name = f"a pyGSTi {type(source).__name__}"
    if isinstance(opened, Choice):
        opened.provenance = {"source": name, **opened.provenance}
    if (estimate, model) != (None, None) and getattr(opened, "estimate", None) is None:
        raise BridgeError(
            "estimate= and model= (--estimate, --model) pick from GST results, but this source "
            "is a single model. Leave them out."
        )
    return opened


def _open_object(source: Any, estimate: str | None, model: str | None) -> Choice | NoiseModel:
    if isinstance(source, NoiseModel):
        return source
    if is_pygsti(source, "Model"):
        return Choice(source)
    if is_pygsti(source, "Estimate", "ModelEstimateResults", "ProtocolResultsDir"):
        return choose(estimates_in_object(source), estimate=estimate, model=model)
    hint = " For one error map, use pauli_channel." if hasattr(source, "to_dense") else ""
    raise BridgeError(
        f"Cannot load noise from a {type(source).__name__}. Give a path, a NoiseModel, or a "
        f"pyGSTi Model, Estimate, ModelEstimateResults or ProtocolResultsDir.{hint}"
    )


def _open_path(path: Path, estimate: str | None, model: str | None) -> Choice | NoiseModel:
    if path.is_dir():
        return choose(estimates_in_folder(path), estimate=estimate, model=model)
    if path.suffix.lower() == ".toml":
        # A device file opens sources of its own.
        from gst_bridge.readers._device_file import read_device_file

        return read_device_file(path)
    text = read_text(path)
    if not text.lstrip().startswith("{") and is_calibration(text):
        return noise_of_calibration(text, name=str(path))
    document = parse_json(text, name=str(path))
    if is_saved_noise(document):
        return from_document(document, name=str(path))
    return Choice(from_serialised(document, name=str(path)))
