"""Device files: TOML that places GST runs on a machine. docs/devices.md describes them."""

import dataclasses
import functools
import re
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gst_bridge.base import MAX_NESTING
from gst_bridge.display import progress
from gst_bridge.errors import BridgeError
from gst_bridge.files import Field, as_path, check_nesting, read_text, reading
from gst_bridge.loading._opened import noise_from
from gst_bridge.loading.devices._device import device_of
from gst_bridge.loading.devices._runs import Run
from gst_bridge.loading.gauge._optimize import Optimize
from gst_bridge.model import RELAX, Device, NoiseModel, canonical_durations
from gst_bridge.pauli import METHODS
from gst_bridge.readers import (
    REPRESENTATIONS,
    DeviceFile,
    Fit,
    MatrixOptions,
    ProcessMatrix,
    parse_calibration,
    parse_time,
    read_source,
)

_SOURCE_KEYS = (
    "source", "estimate", "model", "target", "optimize_gauge", "representation", "transpose",
    "make_trace_preserving",
)  # fmt: skip
_STRING_OR_COMMENT = re.compile(r""""(?:[^"\\\n]++|\\.)*+"?|'[^'\n]*+'?|#.*""")


def open_source(
    source: object,
    *,
    estimate: str | None = None,
    model: str | None = None,
    has_target: bool = False,
) -> Fit | NoiseModel:
    """A fit that is still to be converted, or noise that is ready. A device file is built here."""
    opened = read_source(source, estimate=estimate, model=model, has_target=has_target)
    if isinstance(opened, DeviceFile):
        with reading(opened.path):
            return read_device_file(opened.path)
    return opened


def read_device_file(path: Path) -> NoiseModel:
    text = read_text(path)
    _check_nesting(text, str(path))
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
    root.only_keys("run", "default", "calibration", "durations", "fallback", "method")
    entries = [] if (listed := root.get("run")) is None else listed.elements()
    for entry in entries:
        entry.only_keys("qubits", *_SOURCE_KEYS)
    if (default := root.get("default")) is not None:
        default.only_keys(*_SOURCE_KEYS)
    placements = [_placements(entry["qubits"]) for entry in entries]
    method = None if (field := root.get("method")) is None else field.choice(METHODS)
    relaxation: dict[Any, Any] = {}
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
    read = functools.cache(functools.partial(_read_run, path.parent, method))
    runs = [
        Run(qubits, _source(entry, read))
        for entry, places in progress(
            list(zip(entries, placements, strict=True)), label="Reading runs", unit="run"
        )
        for qubits in places
    ]
    if default is not None:
        device = dataclasses.replace(device, default=_source(default, read))
    noise = device_of(runs, device, source=str(path))[0]
    canonical_durations(device.durations, noise)
    return dataclasses.replace(noise, notices=(*notices, *noise.notices))


def _placements(entry: Field) -> list[tuple[int | str, ...]]:
    """From `[0, 1]`, or from `[[0, 1], [2, 3]]` for one run in several places."""
    places = entry.elements()
    is_nested = places and all(isinstance(place.value, list) for place in places)
    return [place.qubits() for place in (places if is_nested else [entry])]


def _source(entry: Field, read: Callable[..., NoiseModel]) -> NoiseModel:
    estimate, model = (
        None if f is None else f.of_type(str) for f in map(entry.get, ("estimate", "model"))
    )
    target: Any = None
    if (field := entry.get("target")) is not None:
        is_table = isinstance(field.value, dict)
        target = (
            tuple((k, v.of_type(str)) for k, v in field.items()) if is_table else field.of_type(str)
        )
    form = None if (field := entry.get("representation")) is None else field.choice(REPRESENTATIONS)
    is_full = entry.value.get("optimize_gauge") == "full"
    optimize = "full" if is_full else _flag(entry, "optimize_gauge")
    transpose, repair = (_flag(entry, key) for key in ("transpose", "make_trace_preserving"))
    matrix = MatrixOptions(form, bool(transpose), bool(repair))
    source = entry["source"].of_type(str)
    try:
        return read(source, estimate, model, target, optimize, matrix)
    except BridgeError as error:
        raise entry.error(f"cannot be read. {error}") from None


def _flag(entry: Field, key: str) -> bool | None:
    if not isinstance(value := entry.value.get(key), bool | None):
        raise entry[key].error("must be true or false.")
    return value


def _read_run(
    folder: Path,
    method: str | None,
    source: str,
    estimate: str | None,
    model: str | None,
    target: str | tuple[tuple[str, str], ...] | None,
    optimize_gauge: Optimize,
    matrix: MatrixOptions,
) -> NoiseModel:
    def beside(name: str) -> Path:
        path = folder / as_path(name)
        if path.suffix.lower() == ".toml":
            raise BridgeError(f"{name} is a device file. List its runs here instead.")
        return path

    given = target if isinstance(target, str) else dict(target or ()) or None
    opened = open_source(beside(source), estimate=estimate, model=model, has_target=bool(given))
    is_matrix = isinstance(getattr(opened, "model", None), ProcessMatrix)
    ideals = beside(given) if isinstance(given, str) and not is_matrix else given
    return noise_from(
        opened, target=ideals, method=method, optimize_gauge=optimize_gauge, **vars(matrix)
    )
