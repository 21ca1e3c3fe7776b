"""add_noise: from a circuit and a NoiseModel to a Schedule. `build_schedule` shows the passes."""

from gst_bridge.circuits._add_noise import add_noise, build_schedule, native_words, takes_placing
from gst_bridge.circuits._options import Options, Placing, options_for
from gst_bridge.circuits._placement import is_numbered_device
from gst_bridge.circuits.operations._spam_maps import (
    preparation_error,
    readout_error,
    remainder_of_effects,
)
from gst_bridge.circuits.parsing._input import CircuitLike, as_circuit
