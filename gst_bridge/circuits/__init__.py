"""Words, placement, the schedule and its export to stim. Private."""

from gst_bridge.circuits._add_noise import add_noise, native_words, takes_placing
from gst_bridge.circuits._build import build_schedule
from gst_bridge.circuits._options import Options, Placing, options_for
from gst_bridge.circuits._placement import is_numbered_device
from gst_bridge.circuits._spam_maps import preparation_error, readout_error, remainder_of_effects
from gst_bridge.circuits.parsing._input import CircuitLike, as_circuit
