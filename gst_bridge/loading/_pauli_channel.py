"""`pauli_channel`: the channel of one error, without a model around it."""

import numpy as np

from gst_bridge.errors import Notice, _warn
from gst_bridge.loading._options import Matrices, PygstiObject
from gst_bridge.model import FAR_FROM_IDEAL
from gst_bridge.pauli import (
    NOTABLE_REPAIR,
    PauliChannel,
    check_method,
    nearest_distribution,
    raw_probabilities,
)
from gst_bridge.readers import error_ptm_of


def pauli_channel(
    errorgen_or_error_ptm: PygstiObject | Matrices, method: str = "twirl"
) -> PauliChannel:
    """The Pauli channel of a LindbladErrorgen, an ExpErrorgenOp, or an error map's PTM.

    Args:
        errorgen_or_error_ptm: One of those pyGSTi objects, or the (4^n, 4^n) Pauli transfer matrix
            of the error alone, G·U⁻¹.
        method: "twirl", "stochastic" or "rates", as for `load`.

    >>> pauli_channel(np.diag([1, 1, 0.75, 0.75]))
    PauliChannel({'I': 0.875, 'X': 0.125})
    """
    check_method(method)
    ptm = error_ptm_of(errorgen_or_error_ptm)
    probabilities, moved = nearest_distribution(raw_probabilities(ptm, method))
    if not -FAR_FROM_IDEAL < (infidelity := 1 - np.diag(ptm).mean()) < FAR_FROM_IDEAL:
        text = (
            f"This error is far from the identity (infidelity {infidelity:.3g}). If it is a whole "
            "gate, multiply it by the inverse of the ideal gate first."
        )
        _warn([Notice(text, kind="far-from-ideal", size=infidelity)])
    if np.abs(ptm[0, 1:]).max() > 1e-7 or abs(ptm[0, 0] - 1) > 1e-7:
        text = "This error map is not trace-preserving, which no Pauli channel can show."
        _warn([Notice(text, kind="not-trace-preserving")])
    if moved > NOTABLE_REPAIR:
        text = (
            "Negative probabilities were repaired with the nearest distribution of the same total "
            f"error. Probability moved: {moved:.2g}."
        )
        _warn([Notice(text, kind="negative-rates", size=moved)])
    return PauliChannel(probabilities)
