"""Telling what a file holds, by its content and not by its name."""

import dataclasses
import re
from pathlib import Path
from typing import Any

from gst_bridge.errors import BridgeError
from gst_bridge.files import (
    PICKLE_SUFFIXES,
    decode,
    parse_json,
    pickle_refusal,
    read_bytes,
    reading,
)
from gst_bridge.model import NoiseModel, from_document, is_saved_noise
from gst_bridge.readers._gate_set import Fit
from gst_bridge.readers.calibration._table import is_calibration, noise_of_calibration
from gst_bridge.readers.matrices import _files as _matrix_files
from gst_bridge.readers.matrices._process_matrix import ProcessMatrix
from gst_bridge.readers.pygsti._json import check_names, class_of, model_of
from gst_bridge.readers.results import _folder as _results_folder
from gst_bridge.readers.results._checkpoints import CHECKPOINT_CLASSES, estimates_in_checkpoint
from gst_bridge.readers.results._data import is_dataset
from gst_bridge.readers.results._estimates import Results
from gst_bridge.readers.results._layout import holder_of
from gst_bridge.readers.text._model import gate_set_of_text
from gst_bridge.readers.text._syntax import is_text_model


@dataclasses.dataclass(frozen=True)
class DeviceFile:
    """A device file, not yet opened. It names further sources, so `loading` builds it."""

    path: Path


Content = Results | Fit | NoiseModel | DeviceFile

_KINDS = (
    "Give a GST results folder, a checkpoint, a model as JSON or text, saved noise, a device "
    "file (.toml), a process matrix, or a table with columns for the qubit, T1 and T2."
)
_JSON = re.compile(r'\s*+\{\s*+("|\}\s*+$|$)')
_HTML = re.compile(r"\s*+<(!doctype html|html|head|!--)", re.I)
_STIM = re.compile(r"^(QUBIT_COORDS|DETECTOR|TICK|REPEAT|(H|R|M|CX|CZ) \d)", re.M)


def content_of_path(path: Path) -> Content:
    with reading(path):
        if path.is_dir():
            return _results_folder.results_in_folder(path)
        if path.is_file() and (results := _results_folder.results_of_model_file(path)):
            return results
        return _content_of_file(path)


def _content_of_file(path: Path) -> Content:
    name = str(path)
    if path.suffix.lower() == ".toml":
        return DeviceFile(path)
    if path.suffix.lower() in PICKLE_SUFFIXES and path.exists():
        raise pickle_refusal(name)
    data = read_bytes(path)
    if data.startswith(_matrix_files.NPY_MARK):
        return Fit(ProcessMatrix(_matrix_files.array_of_npy(data, name=name), name))
    if path.suffix.lower() in (".html", ".htm") or _HTML.match(data[:1000].decode("latin-1")):
        raise BridgeError(f"{name} is an HTML report or page. {_results_folder.REPORT_WAY_OUT}")
    text = decode(data, name=name)
    del data
    if not text or text.isspace():
        raise BridgeError(f"{name} is empty. Copy or save it again.")
    if _JSON.match(text):
        return _content_of_json(parse_json(text, name=name), path)
    if is_text_model(text):
        return Fit(gate_set_of_text(text, name=name))
    if is_calibration(text):
        return noise_of_calibration(text, name=name)
    if is_dataset(text):
        way_out = _results_folder.COUNTS_WAY_OUT
        return _results_around(path, f"{name} holds counts, but no GST results. {way_out}")
    if _STIM.search(text, 0, 2**16):
        raise BridgeError(f"{name} is a stim circuit, not noise. Check the order of the arguments.")
    if re.match(r"\s*+\[\s*+\[", text) and path.suffix.lower() == ".json":
        return _content_of_json(parse_json(text, name=name), path)
    if separator := _matrix_files.matrix_separator(text):
        return Fit(ProcessMatrix(_matrix_files.matrix_of_text(text, separator, name=name), name))
    if path.suffix.lower() == ".json":
        return _content_of_json(parse_json(text, name=name), path)
    return _results_around(path, f"{name} is not a kind of file that can be read. {_KINDS}")


def _content_of_json(document: Any, path: Path) -> Content:
    name = str(path)
    if is_saved_noise(document):
        return from_document(document, name=name)
    if class_of(document) in CHECKPOINT_CLASSES:
        return Results(estimates_in_checkpoint(document, name=name))
    if class_of(document) is not None:
        if "modelmembers" in document:
            return Fit(model_of(document, name=name))
        check_names(document, name)
        held = f"a pyGSTi {str(class_of(document))[:60]}"
        return _results_around(path, f"{name} holds {held}, not a model with gates. {_KINDS}")
    if isinstance(document, list) and holder_of(path.resolve()) is None:
        return Fit(ProcessMatrix(document, name))
    return _results_around(path, f"{name} is neither a pyGSTi model nor saved noise. {_KINDS}")


def _results_around(path: Path, refusal: str) -> Results:
    """A file that is no source by itself stands for the results that it is a part of."""
    if (folder := holder_of(path.resolve())) is None:
        raise BridgeError(refusal)
    return _results_folder.results_in_folder(folder)
