"""Twirled and coherent detector error models. Private."""

from gst_bridge.dem._model import (
    compare_with_twirl,
    detector_error_model,
    lost_coherence,
    model_of_schedule,
)
from gst_bridge.dem._twirled import analysed
from gst_bridge.dem.coherent._comparison import TwirlComparison
