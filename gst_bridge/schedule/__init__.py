"""Schedule: a circuit with each error placed, and its loops kept."""

from gst_bridge.schedule._instructions import with_groups
from gst_bridge.schedule._schedule import (
    Damping,
    ErrorMap,
    Measurement,
    Noise,
    Operation,
    RecordError,
    Repeat,
    Schedule,
    Step,
    each_step,
)
