"""`diff` and `trend`: what changed between calibrations."""

from gst_bridge.drift._diff import diff
from gst_bridge.drift._result import Diff, change_as_json, check_limit
from gst_bridge.drift._runs import load_runs
from gst_bridge.drift._trend import Trend, trend
