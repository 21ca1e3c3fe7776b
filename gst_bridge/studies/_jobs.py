"""Job: one point of a sweep, holding all that a worker needs and all that identifies it."""

import dataclasses
import functools
import hashlib
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from gst_bridge.circuits._build import build_schedule
from gst_bridge.circuits._export import export
from gst_bridge.circuits._options import Options
from gst_bridge.circuits._schedule import Schedule
from gst_bridge.circuits._text import circuit_text
from gst_bridge.dem._model import detector_error_model
from gst_bridge.dem._twirled import analysed
from gst_bridge.display._progress import progress
from gst_bridge.display._table import printable
from gst_bridge.errors import BridgeError
from gst_bridge.model._noise_model import NoiseModel
from gst_bridge.studies._cases import Case
from gst_bridge.studies._scaling import scaled_model, scaled_options

TWIRLED, COHERENT = "twirled", "coherent"


@dataclasses.dataclass(frozen=True, eq=False)
class Job:
    """Circuits and models are text, because pickling a stim circuit rounds its arguments.

    Shots come from `noisy` if there is one, and else from `dem`, which is also the decoder's.
    """

    strong_id: str
    metadata: dict[str, Any]
    decoder: str
    dem: str
    noisy: str | None
    family: str
    num_observables: int


def build_jobs(
    noise: NoiseModel,
    options: Options,
    cases: Sequence[Case],
    scales: Sequence[float],
    models: Sequence[str],
    *,
    decoder: str,
) -> tuple[list[Job], list[str]]:
    """A job for each case, model and scale, and their notices."""
    fingerprint = _fingerprint(noise, options)
    scaled = {s: (scaled_model(noise, s), scaled_options(options, s)) for s in scales}
    jobs, notices = [], list(_unscaled_noise(cases, scales, options))
    grid = [(case, scale) for case in cases for scale in scales]
    for case, scale in progress(grid, label="Building models", unit="circuit"):
        scaled_noise, keywords = scaled[scale]
        schedule = build_schedule(case.circuit, scaled_noise, **keywords)
        coherent = functools.partial(
            detector_error_model, case.circuit, scaled_noise, True, **keywords
        )
        for model in models:
            metadata = {
                "circuit": case.name,
                "d": case.distance,
                "rounds": case.rounds,
                "scale": scale,
                "model": model,
                "noise": fingerprint[:12],
            }
            dem, noisy, found = _analysis(schedule, model, case, coherent)
            notices += found
            identity = _digest(
                metadata, fingerprint, circuit_text(case.circuit), decoder, dem, noisy
            )
            observables = case.circuit.num_observables
            jobs.append(Job(identity, metadata, decoder, dem, noisy, case.family, observables))
    return jobs, _one_of_each_kind(notices)


def _analysis(
    schedule: Schedule, model: str, case: Case, coherent: Any
) -> tuple[str, str | None, list[str]]:
    try:
        if model == COHERENT:
            return str(coherent()), None, []
        noisy, notices = export(schedule)
        return str(analysed(noisy, decompose=True)), circuit_text(noisy), notices
    except BridgeError as error:
        cause, advice, _ = str(error).partition(" Pass decompose=False")
        instead = (
            " Sweeps decode by matching: for this code, give `dem`'s model to another decoder."
        )
        raise BridgeError(f"{printable(case.name)}: {cause}{instead * bool(advice)}") from None


def _unscaled_noise(
    cases: Sequence[Case], scales: Sequence[float], options: Options
) -> Iterable[str]:
    is_noisy = any(case.circuit.without_noise() != case.circuit for case in cases)
    if is_noisy and not options.replace_noise and list(scales) != [1]:
        yield "The circuit's own noise is not scaled. Remove it with replace_noise=True."


def _one_of_each_kind(notices: Iterable[str]) -> list[str]:
    """Of notices that differ only in their figures, the last: that of the largest scale."""
    figures = re.compile(r"\([-+.\de]+\)|rate of [-+.\de]+")
    return list({figures.sub("", notice): notice for notice in notices}.values())


def _fingerprint(noise: NoiseModel, options: Options) -> str:
    """Covers the model's numbers and every option, but not where the model was read from."""
    return _digest(_without_history(noise)._json(), _plain(options))


def _without_history(noise: NoiseModel) -> NoiseModel:
    device = noise._device
    if device and device.default:
        device = dataclasses.replace(device, default=_without_history(device.default))
    return dataclasses.replace(noise, notices=(), provenance={}, _device=device)


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        return _plain(vars(value))
    if isinstance(value, Mapping):
        return {repr(key): _plain(item) for key, item in value.items()}
    return list(map(_plain, value)) if isinstance(value, list | tuple) else str(value)


def _digest(*values: Any) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()
