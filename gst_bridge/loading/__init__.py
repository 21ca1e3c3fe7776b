"""From a fit to a NoiseModel: `load` and `combine`."""

from gst_bridge.loading._load import Loading, Source, as_noise, load, noise_from, takes_loading
from gst_bridge.loading._pauli_channel import pauli_channel
from gst_bridge.loading.devices._combine import combine
from gst_bridge.loading.gauge._optimize import Optimize
