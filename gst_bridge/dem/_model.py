"""`detector_error_model`."""

from typing import Any

import stim

from gst_bridge.circuits._build import build_schedule
from gst_bridge.circuits._schedule import Schedule
from gst_bridge.dem._twirled import twirled_model
from gst_bridge.errors import BridgeError, _warn


def detector_error_model(
    circuit: Any,
    noise: Any,
    coherent: bool = False,
    decompose: bool = True,
    *,
    independent: bool = True,
    **keywords: Any,
) -> stim.DetectorErrorModel:
    """The detector error model of the circuit under this noise. It takes add_noise's keywords.

    Args:
        coherent: Add the amplitudes of coherent errors, where the twirl adds probabilities.
        decompose: Split errors into edges, as PyMatching needs.
        independent: Write each twirled channel as independent errors of the same distribution.
            False leaves that to stim's `approximate_disjoint_errors`.
    """
    schedule = build_schedule(circuit, noise, **keywords)
    model, notices = model_of_schedule(
        schedule, coherent=coherent, decompose=decompose, independent=independent
    )
    _warn(notices)
    return model


def model_of_schedule(
    schedule: Schedule, *, coherent: bool, decompose: bool, independent: bool = True
) -> tuple[stim.DetectorErrorModel, list[str]]:
    """The model and all its notices."""
    for name, value in (("coherent", coherent), ("decompose", decompose)):
        if value not in (True, False):
            raise BridgeError(f"{name} must be True or False, not {value!r}.")
    if not coherent:
        return twirled_model(schedule, decompose=decompose, independent=independent)
    from gst_bridge.dem._coherent import coherent_model

    return coherent_model(schedule, decompose=decompose)
