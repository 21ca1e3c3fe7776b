"""The model of a device: its joined runs, with their notices and provenance."""

import collections
import dataclasses

from gst_bridge.base import some_of
from gst_bridge.errors import BridgeError, Notice
from gst_bridge.loading._convert import versions
from gst_bridge.loading.devices._overlay import is_vendor_device, laid_over
from gst_bridge.loading.devices._runs import Run, joined
from gst_bridge.model import Device, NoiseModel


def device_of(runs: list[Run], device: Device, *, source: str) -> tuple[NoiseModel, list[str]]:
    """The device, and those of its notices that are not its runs' own.

    `device` holds the times, fallback and default run, and `source` goes in the provenance.
    If that default is a vendor's calibration, the runs are laid over it.
    """
    if (vendor := device.default) and is_vendor_device(vendor):
        over, own = _of_runs_alone(runs, dataclasses.replace(device, default=None), source)
        provenance = {**over.provenance, "calibration": _origin(vendor)}
        noise, news = laid_over(dataclasses.replace(over, provenance=provenance), vendor)
        return noise, [*own, *news]
    if not (runs or device.default or device.relaxation):
        raise BridgeError("The device is empty. Give it a GST run, a default or a calibration.")
    return _of_runs_alone(runs, device, source)


def _of_runs_alone(runs: list[Run], device: Device, source: str) -> tuple[NoiseModel, list[str]]:
    named = [(str(run.qubits), run.noise) for run in runs]
    named += [("the default", device.default)] if device.default else []
    if any(noise._device is not None for _, noise in named):
        raise BridgeError(
            "A run must be one GST result, not a device or a table. Give a table as the "
            "calibration (relaxation=) and a vendor's figures as the default, and list another "
            "device's runs one by one."
        )
    if any(noise._times for _, noise in named):
        raise BridgeError("A run has its own times. Give them to the device, not to its runs.")
    if len(methods := {noise.method for _, noise in named}) > 1:
        raise BridgeError(
            f"The runs use the methods {some_of(sorted(methods))}. Load all with one."
        )
    noise = joined(runs, device)
    places = collections.defaultdict(list)
    for place, run in named:
        for notice in run.notices:
            places[notice].append(place)
    inherited = [_of_runs(notice, where) for notice, where in places.items()]
    origins = {f"run {place}": _origin(run) for place, run in named}
    return dataclasses.replace(
        noise,
        method=next(iter(methods), "twirl"),
        notices=(*noise.notices, *inherited),
        provenance={"source": source, **origins, **versions("gst-bridge")},
    ), list(noise.notices)


def _of_runs(notice: str, places: list[str]) -> Notice:
    """A run's notice as the device gives it, after the places of the runs that have it."""
    text = f"Run {some_of(places, most=6)}: {notice}"
    return notice._reworded(text) if isinstance(notice, Notice) else Notice(text)


def _origin(noise: NoiseModel) -> str:
    """Where a run came from and how it was changed, in one line."""
    parts = (noise.provenance.get(key) for key in ("source", "estimate", "model", "changes"))
    return ", ".join(str(part) for part in parts if part)
