"""`write_report`."""

import dataclasses
import inspect
import os
import warnings
from collections.abc import Mapping
from typing import Any

from gst_bridge.checks import crosscheck
from gst_bridge.errors import BridgeError, BridgeWarning, _warn
from gst_bridge.files import PathLike, as_path, atomic_writer, is_same_file
from gst_bridge.loading import load
from gst_bridge.model import NOTICE, NoiseModel
from gst_bridge.readers import check_not_a_result, is_results
from gst_bridge.report._check import CheckPart, finished_check, skipped_check
from gst_bridge.report._page import page

TITLE = "GST noise report"


def write_report(
    source: Any,
    path: PathLike,
    *,
    title: str = TITLE,
    check: bool | Mapping[str, Any] = True,
    error_bars: bool | None = None,
    **keywords: Any,
) -> None:
    """Write one HTML page that needs no network: rates, SPAM, the cross-check and stim lines.

    Args:
        source: A NoiseModel, or any source that `load` takes, with its keywords.
        check: False leaves out the cross-check. A mapping holds keywords for `crosscheck`.
        error_bars: By default they are added if the source has its counts. True insists.

    >>> import pathlib, tempfile
    >>> from pygsti.modelpacks import smq1Q_XY
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "report.html")
    ...     write_report(smq1Q_XY.target_model(), path, title="Qubit 3", check=False)
    ...     "<h1>Qubit 3</h1>" in path.read_text("utf-8")
    True
    """
    if isinstance(source, str | os.PathLike) and is_same_file(as_path(path), as_path(source)):
        raise BridgeError(f"Writing {path} would destroy the source. Give the report another name.")
    check_not_a_result(as_path(path))
    # Opened first, so that a path which cannot be written is refused before the long work.
    with atomic_writer(path) as stream:
        text, _ = report(source, title=title, check=check, error_bars=error_bars, **keywords)
        stream.write(text.encode())


def report(
    source: Any,
    *,
    title: str,
    check: bool | Mapping[str, Any],
    error_bars: bool | None = None,
    bootstrap: Any = None,
    **loading: Any,
) -> tuple[str, bool]:
    """The page, and whether its cross-check failed."""
    if not isinstance(check, bool | Mapping):
        raise BridgeError(
            "check must be True, False, or keywords for crosscheck such as {'tolerance': 0.01}."
        )
    if error_bars is None and bootstrap is None:
        noise = _with_any_error_bars(source, loading)
    else:
        noise = load(source, error_bars=bool(error_bars), bootstrap=bootstrap, **loading)
    if error_bars is False and bootstrap is None:
        noise = _without_error_bars(noise)
    part = _checked(source, noise, check, loading)
    return page(noise, title, part), part.has_failed


def _with_any_error_bars(source: Any, loading: Mapping[str, Any]) -> NoiseModel:
    try:
        return load(source, error_bars=is_results(source), **loading)
    except BridgeError as error:
        notice = f"{NOTICE}there are none. {error}"
    # A fault that is not the error bars' own is raised again here.
    noise = load(source, **loading)
    _warn([notice])
    return dataclasses.replace(noise, notices=(*noise.notices, notice))


def _without_error_bars(noise: NoiseModel) -> NoiseModel:
    device = noise._device
    if device and device.default:
        device = dataclasses.replace(device, default=_without_error_bars(device.default))
    return dataclasses.replace(
        noise,
        gates={k: dataclasses.replace(gate, _error_bars=None) for k, gate in noise.gates.items()},
        notices=tuple(notice for notice in noise.notices if NOTICE not in notice),
        provenance={key: value for key, value in noise.provenance.items() if key != "error_bars"},
        _device=device,
        _spam_error_bars=(),
    )


def _checked(
    source: Any, noise: NoiseModel, check: bool | Mapping[str, Any], loading: Mapping[str, Any]
) -> CheckPart:
    if check is False:
        return skipped_check("The cross-check was turned off.")
    settings = check if isinstance(check, Mapping) else {}
    if clashes := [key for key in settings if key in inspect.signature(load).parameters]:
        raise BridgeError(f"Give {clashes[0]}= to write_report itself, so that both parts use it.")
    try:
        # From the source, whose own model and counts are the independent side of the check.
        with warnings.catch_warnings(action="ignore", category=BridgeWarning):
            result = crosscheck(source, **settings, **loading)
    except BridgeError as error:
        if settings:
            raise
        _warn([reason := f"The cross-check could not run. {error}"])
        return skipped_check(reason)
    notices = [notice for notice in result.notices if notice not in noise.notices]
    _warn(notices)
    return finished_check(result, notices)
