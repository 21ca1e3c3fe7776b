"""The tables of readers: one for paths, and one for Python objects.

A reader gives what the source holds, or None if the source is not of its kind. It raises a
BridgeError for one of its kind that cannot be used. The first reader to answer wins.
A new kind of source is one file with its reader, and one line in a table here.
"""

import dataclasses
import re
from collections.abc import Callable
from pathlib import Path

from gst_bridge.errors import BridgeError
from gst_bridge.files import PICKLE_SUFFIXES, pickle_refusal
from gst_bridge.model import NoiseModel, from_document, is_saved_noise
from gst_bridge.readers._gate_set import Fit
from gst_bridge.readers._source_file import SourceFile
from gst_bridge.readers.calibration._sources import (
    read_calibration_table,
    read_vendor_json,
    read_vendor_object,
)
from gst_bridge.readers.matrices._files import read_matrix_text, read_npy
from gst_bridge.readers.matrices._objects import read_matrix_object
from gst_bridge.readers.matrices._process_matrix import ProcessMatrix
from gst_bridge.readers.pygsti._calls import is_pygsti
from gst_bridge.readers.pygsti._json import check_names, class_of, model_of
from gst_bridge.readers.results._checkpoints import read_checkpoint_file, read_checkpoint_object
from gst_bridge.readers.results._data import is_dataset
from gst_bridge.readers.results._estimates import Results
from gst_bridge.readers.results._folder import (
    COUNTS_WAY_OUT,
    REPORT_WAY_OUT,
    read_results_path,
    results_around,
)
from gst_bridge.readers.results._layout import enclosing_results
from gst_bridge.readers.results._objects import read_results_object
from gst_bridge.readers.text._model import read_text_model


@dataclasses.dataclass(frozen=True)
class DeviceFile:
    """A device file, not yet opened. It names further sources, so `loading` builds it."""

    path: Path


Content = Results | Fit | NoiseModel | DeviceFile

KINDS_OF_FILE = (
    "Give a GST results folder, a checkpoint, a model as JSON or text, saved noise, a device "
    "file (.toml), a process matrix, IBM's or Google's calibration, or a table with columns for "
    "the qubit, T1 and T2."
)
_HTML = re.compile(r"\s*+<(!doctype html|html|head|!--)", re.I)
_STIM = re.compile(r"^(QUBIT_COORDS|DETECTOR|TICK|REPEAT|(H|R|M|CX|CZ) \d)", re.M)
_NESTED_LIST = re.compile(r"\s*+\[\s*+\[")


def _refuse_pickle(file: SourceFile) -> None:
    if file.suffix in PICKLE_SUFFIXES and file.path.exists():
        raise pickle_refusal(file.name)


def _refuse_html(file: SourceFile) -> None:
    if file.suffix in (".html", ".htm") or _HTML.match(file.data[:1000].decode("latin-1")):
        raise BridgeError(f"{file.name} is an HTML report or page. {REPORT_WAY_OUT}")


def _refuse_stim_circuit(file: SourceFile) -> None:
    if _STIM.search(file.text, 0, 2**16):
        raise BridgeError(
            f"{file.name} is a stim circuit, not noise. Check the order of the arguments."
        )


def _read_counts(file: SourceFile) -> Results | None:
    """A file of counts stands for the results around it, and is refused if there are none."""
    refusal = f"{file.name} holds counts, but no GST results. {COUNTS_WAY_OUT}"
    return results_around(file.path, refusal) if is_dataset(file.text) else None


def _read_saved_noise(file: SourceFile) -> NoiseModel | None:
    return from_document(file.json, name=file.name) if is_saved_noise(file.json_object) else None


def _read_pygsti_json(file: SourceFile) -> Fit | Results | None:
    """A model. Any other pyGSTi object stands for the results that it is a part of."""
    if (held := class_of(file.json_object)) is None:
        return None
    if "modelmembers" in file.json:
        return Fit(model_of(file.json, name=file.name))
    check_names(file.json, file.name)
    refusal = f"{file.name} holds a pyGSTi {held[:60]}, not a model with gates. {KINDS_OF_FILE}"
    return results_around(file.path, refusal)


def _read_other_json(file: SourceFile) -> Fit | Results:
    """A list is a process matrix, unless it is a part of results."""
    if isinstance(file.json, list) and enclosing_results(file.path.resolve()) is None:
        return Fit(ProcessMatrix(file.json, file.name))
    refusal = f"{file.name} is neither a pyGSTi model nor saved noise. {KINDS_OF_FILE}"
    return results_around(file.path, refusal)


FILE_READERS: tuple[Callable[[SourceFile], Content | None], ...] = (
    # Known by the path alone.
    read_results_path,
    lambda file: DeviceFile(file.path) if file.suffix == ".toml" else None,
    _refuse_pickle,
    # By the first bytes.
    read_npy,
    _refuse_html,
    # JSON objects. The last reader of these takes all that are left.
    _read_saved_noise,
    read_checkpoint_file,
    _read_pygsti_json,
    read_vendor_json,
    lambda file: None if file.json_object is None else _read_other_json(file),
    # Other text. A matrix comes late, since many files have rows of numbers.
    read_text_model,
    read_calibration_table,
    _read_counts,
    _refuse_stim_circuit,
    lambda f: _read_other_json(f) if f.suffix == ".json" and _NESTED_LIST.match(f.text) else None,
    read_matrix_text,
    lambda file: _read_other_json(file) if file.suffix == ".json" else None,
)

# Each with the source's name in messages and provenance; {} is the object's class.
OBJECT_READERS: tuple[tuple[str, Callable[[object], Content | None]], ...] = (
    ("a NoiseModel", lambda source: source if isinstance(source, NoiseModel) else None),
    ("a pyGSTi {}", lambda source: Fit(source) if is_pygsti(source, "Model") else None),
    ("a pyGSTi {}", read_results_object),
    ("a pyGSTi {}", read_checkpoint_object),
    ("a {}", read_vendor_object),
    ("an array", read_matrix_object),
)
