"""Turn pyGSTi's gate set tomography results into noise for stim."""

from gst_bridge.circuits._add_noise import add_noise, native_words
from gst_bridge.circuits._text import write_circuit
from gst_bridge.crosscheck._crosscheck import crosscheck
from gst_bridge.crosscheck._result import CheckResult
from gst_bridge.crosscheck._row import CheckRow
from gst_bridge.dem._comparison import TwirlComparison
from gst_bridge.dem._model import compare_with_twirl, detector_error_model
from gst_bridge.errors import BridgeError, BridgeWarning
from gst_bridge.model._gate import GateNoise
from gst_bridge.model._noise_model import NoiseModel
from gst_bridge.model._relaxation import Relaxation
from gst_bridge.pauli._channel import PauliChannel
from gst_bridge.readers._calibration import read_calibration
from gst_bridge.readers._combine import combine
from gst_bridge.readers._load import load
from gst_bridge.readers._pauli_channel import pauli_channel
from gst_bridge.report._report import write_report
from gst_bridge.sampling import Channel, ChannelSampler
from gst_bridge.sampling._damping import DampingSampler
from gst_bridge.studies._diff import diff
from gst_bridge.studies._diff_result import Diff
from gst_bridge.studies._result import SweepResult
from gst_bridge.studies._sweep import sinter_samplers, sweep
from gst_bridge.studies._trend import Trend, trend

__all__ = [
    "BridgeError",
    "BridgeWarning",
    "Channel",
    "ChannelSampler",
    "CheckResult",
    "CheckRow",
    "DampingSampler",
    "Diff",
    "GateNoise",
    "NoiseModel",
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
