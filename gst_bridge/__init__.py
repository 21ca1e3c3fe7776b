"""Turn pyGSTi's gate set tomography results into noise for stim."""

from gst_bridge.errors import BridgeError, BridgeWarning

__all__ = ["BridgeError", "BridgeWarning"]
