"""A Schedule or a model, in the form that another library takes."""

from gst_bridge.exports._notices import inexact_channels, notice_of_largest
from gst_bridge.exports._stim_circuit import export
from gst_bridge.exports._stim_text import circuit_text, tag_text, write_circuit
