"""Turn pyGSTi's gate set tomography results into noise for stim."""

from gst_bridge.checks import CheckResult, CheckRow, crosscheck
from gst_bridge.circuits import add_noise, native_words
from gst_bridge.dem import TwirlComparison, compare_with_twirl, detector_error_model
from gst_bridge.drift import Diff, Trend, diff, trend
from gst_bridge.errors import BridgeError, BridgeWarning, Notice
from gst_bridge.exports import write_circuit
from gst_bridge.loading import combine, load, pauli_channel
from gst_bridge.model import GateNoise, NoiseModel, Relaxation
from gst_bridge.pauli import PauliChannel
from gst_bridge.readers import read_calibration
from gst_bridge.report import write_report
from gst_bridge.sampling import Channel, ChannelSampler, DampingSampler, ExactSampler, FrameSampler
from gst_bridge.sweeps import SweepResult, sinter_samplers, sweep

__all__ = [
    "BridgeError",
    "BridgeWarning",
    "Channel",
    "ChannelSampler",
    "CheckResult",
    "CheckRow",
    "DampingSampler",
    "Diff",
    "ExactSampler",
    "FrameSampler",
    "GateNoise",
    "NoiseModel",
    "Notice",
    "PauliChannel",
    "Relaxation",
    "SweepResult",
    "Trend",
    "TwirlComparison",
    "add_noise",
    "combine",
    "compare_with_twirl",
    "crosscheck",
    "detector_error_model",
    "diff",
    "load",
    "native_words",
    "pauli_channel",
    "read_calibration",
    "sinter_samplers",
    "sweep",
    "trend",
    "write_circuit",
    "write_report",
]
