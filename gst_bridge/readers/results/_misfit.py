"""How far a model is from the counts that it was fitted to."""

import math
from typing import Any

from gst_bridge.errors import BridgeError
from gst_bridge.readers.pygsti._calls import calling_pygsti


def misfit_sigma(model: Any, fitted: Any, dataset: Any, circuits: list[Any]) -> float:
    """pyGSTi's N_σ = (2Δlog L − k) / √(2k), with k counted from the `fitted` parameterisation."""
    with calling_pygsti("compare the model with its data"):
        from pygsti.forwardsims import MapForwardSimulator
        from pygsti.tools import two_delta_logl

        model = model.copy()
        # Filling pyGSTi's cache of prefixes takes quadratic time, and one pass gains nothing by it.
        model.sim = MapForwardSimulator(max_cache_size=0)
        # pyGSTi's default of 1e-4 fails where a measured frequency is smaller.
        clip = min(1e-4, 1 / max(1, *(row.total for row in dataset.values())))
        excess = two_delta_logl(model, dataset, circuits, min_prob_clip=clip, radius=clip)
        freedom = max(dataset.degrees_of_freedom(circuits) - fitted.copy().num_modeltest_params, 1)
    sigma = float((excess - freedom) / math.sqrt(2 * freedom))
    if not math.isfinite(sigma):
        raise BridgeError("the likelihood of the data is not a finite number.")
    return sigma
