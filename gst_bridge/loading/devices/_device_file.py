"""Device files: TOML that places GST runs on a machine. docs/devices.md describes them."""

import dataclasses
import functools
import re
import tomllib
from pathlib import Path
from typing import cast

from gst_bridge.base import MAX_NESTING, Qubit
from gst_bridge.display import progress
from gst_bridge.errors import BridgeError
from gst_bridge.files import UNKNOWN_CHARACTER, Field, as_path, check_nesting, read_text, reading
from gst_bridge.loading._opened import noise_from
from gst_bridge.loading._options import Conversion
from gst_bridge.loading.devices._device import device_of
from gst_bridge.loading.devices._runs import Run
from gst_bridge.model import RELAX, Device, NoiseModel, Relaxation, canonical_durations
from gst_bridge.pauli import METHODS
from gst_bridge.readers import (
    CONVENTIONS,
    REPRESENTATIONS,
    DeviceFile,
    Fit,
    ProcessMatrix,
    parse_calibration,
    parse_time,
    read_source,
)

_SOURCE_KEYS = (
    "source", "estimate", "model", "target", "optimize_gauge", "representation", "transpose",
    "make_trace_preserving", "convention", "preparation_flip",
)  # fmt: skip
_STRING_OR_COMMENT = re.compile(r""""(?:[^"\\\n]++|\\.)*+"?|'[^'\n]*+'?|#.*""")


def open_source(source: object, how: Conversion) -> Fit | NoiseModel:
    """A fit that is still to be converted, or noise that is ready. A device file is built here."""
    estimate, model, target = how.get("estimate"), how.get("model"), how.get("target")
    opened = read_source(source, estimate=estimate, model=model, has_target=target is not None)
    if isinstance(opened, DeviceFile):
        with reading(opened.path):
            return read_device_file(opened.path)
    return opened


def read_device_file(path: Path) -> NoiseModel:
    """The device that a TOML file describes. Paths in it are relative to the file."""
    text = read_text(path)
    _check_nesting(text, str(path))
    for piece in _STRING_OR_COMMENT.findall(text):
        if UNKNOWN_CHARACTER in piece and piece[0] != "#":
            raise BridgeError(f"{path} has {piece!r:.80} in some code page. Save it as UTF-8.")
    try:
        root = Field(tomllib.loads(text))
    except (ValueError, RecursionError) as error:
        raise BridgeError(f"{path} is not valid TOML ({error}). Correct that line.") from None
    try:
        return _device(root, path)
    except BridgeError as error:
        raise BridgeError(f"In the device file {path}: {error}") from None


def _check_nesting(text: str, name: str) -> None:
    """tomllib recurses into lists, and takes quadratic time over the parts of a dotted key."""
    bare = _STRING_OR_COMMENT.sub("s", text)
    check_nesting(bare, b"[{", b"]}", name=name, what="lists and tables")
    if any(run[0].count(".") > MAX_NESTING for run in re.finditer(r"[^\n=,]++", bare)):
        raise BridgeError(f"{name} has a key past the limit of {MAX_NESTING} parts. Correct it.")


def _device(root: Field, path: Path) -> NoiseModel:
    """Check the file's own fields, then read its runs, which is the slow part, and join them."""
    root.only_keys("run", "default", "calibration", "durations", "fallback", "method")
    entries = [] if (listed := root.get("run")) is None else listed.elements()
    for entry in entries:
        entry.only_keys("qubits", *_SOURCE_KEYS)
    if (default := root.get("default")) is not None:
        default.only_keys(*_SOURCE_KEYS)
    placements = [_placements(entry["qubits"]) for entry in entries]
    method = None if (field := root.get("method")) is None else field.choice(METHODS)
    relaxation: dict[Qubit, Relaxation] = {}
    notices: list[str] = []
    if (calibration := root.get("calibration")) is not None:
        table = path.parent / as_path(calibration.of_type(str))
        relaxation, notices = parse_calibration(read_text(table), name=str(table))
    times = () if (durations := root.get("durations")) is None else durations.items()
    device = Device(
        relaxation,
        durations={name: parse_time(time.value, what=time.place) for name, time in times},
        fallback=root.value.get("fallback", None if entries or default else RELAX),
    )
    read = functools.partial(_read_run, folder=path.parent, method=method, known={})
    work = progress(list(zip(entries, placements, strict=True)), label="Reading runs", unit="run")
    runs = [Run(qubits, read(entry)) for entry, places in work for qubits in places]
    if default is not None:
        device = dataclasses.replace(device, default=read(default))
    noise = device_of(runs, device, source=str(path))[0]
    canonical_durations(device.durations, noise)
    return dataclasses.replace(noise, notices=(*notices, *noise.notices))


def _placements(entry: Field) -> list[tuple[Qubit, ...]]:
    """The qubits of each copy of a run: from `[0, 1]`, or `[[0, 1], [2, 3]]` for several."""
    places = entry.elements()
    is_nested = places and all(isinstance(place.value, list) for place in places)
    return [place.qubits() for place in (places if is_nested else [entry])]


def _setting(key: str, field: Field) -> object:
    """The checked value of one of `_SOURCE_KEYS`."""
    if key == "representation":
        return field.choice(REPRESENTATIONS)
    if key == "convention":
        return field.choice(CONVENTIONS)
    if key == "target" and isinstance(field.value, dict):
        return {label: ideal.of_type(str) for label, ideal in field.items()} or None
    if key in ("source", "estimate", "model", "target"):
        return field.of_type(str)
    if key == "preparation_flip":
        is_table = isinstance(field.value, dict)
        return {q: float(x.array()) for q, x in field.items()} if is_table else float(field.array())
    if key == "optimize_gauge" and isinstance(field.value, str):
        return field.choice(("full", "gates"))
    if not isinstance(field.value, bool):
        raise field.error("must be true or false.")
    return field.value


def _read_run(
    entry: Field, folder: Path, method: str | None, known: dict[str, NoiseModel]
) -> NoiseModel:
    """The noise of a [[run]] or [default] table. `known` keeps a source from being read twice."""

    def beside(name: str) -> Path:
        path = folder / as_path(name)
        if path.suffix.lower() == ".toml":
            raise BridgeError(f"{name} is a device file. List its runs here instead.")
        return path

    given = {key: _setting(key, entry[key]) for key in _SOURCE_KEYS if key in entry.value}
    how, source = cast(Conversion, {**given, "method": method}), entry["source"].value
    if (key := repr(given)) not in known:
        try:
            opened = open_source(beside(source), how)
            # The target of a process matrix is a gate's name, and any other text is a path.
            is_matrix = isinstance(opened, Fit) and isinstance(opened.model, ProcessMatrix)
            if isinstance(target := how.get("target"), str) and not is_matrix:
                how["target"] = beside(target)
            known[key] = noise_from(opened, how)
        except BridgeError as error:
            raise entry.error(f"cannot be read. {error}") from None
    return known[key]
