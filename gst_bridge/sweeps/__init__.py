"""`sweep`: logical error rates, Λ and error budgets."""

from gst_bridge.sweeps._cases import DEFAULT_CODE, is_code_name
from gst_bridge.sweeps._result import SweepResult
from gst_bridge.sweeps._sweep import DECODERS, MAX_ERRORS, MAX_SHOTS, sinter_samplers, sweep
