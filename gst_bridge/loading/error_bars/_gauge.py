"""The gauge in which a confidence region holds.

It is that of pyGSTi's standard suite for a full TP fit, which leaves no freedom. A model may be in
another: a Lindblad fit keeps whatever non-unitary gauge its optimiser stopped in.
"""

import numpy as np

from gst_bridge.base import Array
from gst_bridge.loading.error_bars._fisher import Members
from gst_bridge.loading.error_bars._spam import best_scale
from gst_bridge.loading.gauge._optimize import standard_gauge
from gst_bridge.pauli import projectors, qubit_count
from gst_bridge.readers import calling_pygsti


def in_fixed_gauge(members: Members, ideal_gates: Array) -> Members:
    """The gates are the members after the state; any instruments follow them."""
    basis = projectors(qubit_count(members[0].size))
    gates = np.concatenate(members[1 : 1 + len(ideal_gates)])
    own = gates, members[0][..., 0], members[-1][:, 0]
    with calling_pygsti("fix the gauge for error bars"):
        gauge = standard_gauge(own, (ideal_gates, basis[:1], basis), unitary_only=False)
    near = _transformed(members, gauge)
    # pyGSTi's optimiser stops short of the last stage's minimum, which lies on a kink.
    scale = best_scale(np.vstack([near[0][..., 0], near[-1][:, 0]]))
    return _transformed(near, np.diag([1, *[1 / scale] * (len(gauge) - 1)]))


def _transformed(members: Members, gauge: Array) -> Members:
    inverse = np.linalg.inv(gauge)
    state, *operations, effects = members
    return [inverse @ state, *(inverse @ each @ gauge for each in operations), effects @ gauge]
