"""`detector_error_model`."""

from typing import Any

import stim

from gst_bridge.circuits._build import build_schedule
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
    if coherent:
        raise BridgeError("The coherent model is not available. Pass coherent=False.")
    schedule = build_schedule(circuit, noise, **keywords)
    model, notices = twirled_model(schedule, decompose=decompose, independent=independent)
    _warn(notices)
    return model
