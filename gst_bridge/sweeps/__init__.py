"""`sweep`: logical error rates, Λ and error budgets."""

from gst_bridge.sweeps._cases import DEFAULT_CODE, is_code_name
from gst_bridge.sweeps._decoders import DECODERS
from gst_bridge.sweeps._sweep import MAX_ERRORS, MAX_SHOTS, sinter_samplers, sweep
from gst_bridge.sweeps.tables._result import SweepResult
