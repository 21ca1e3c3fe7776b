"""Bootstrap refits that stopped in a frame which no small change of gauge leads out of."""

import functools
import itertools

import numpy as np

from gst_bridge.base import Array
from gst_bridge.loading.gauge._members import Members, members_of, members_of_noise, transformed
from gst_bridge.model import NoiseModel
from gst_bridge.readers import GateSet

# The squared distance between two gate sets' arrays past which they are in different frames.
# Negating one qubit's Bloch vector gives 2 on the state alone.
_FAR = 1.0
_WIDEST = 2


def flip_towards(noise: NoiseModel, refit: GateSet) -> Array | None:
    """(d, d): the change of signs that brings a far refit near the estimate, if there is one.

    The usual one negates the Bloch vector, which exchanges 0 and 1 in preparation and readout.
    """
    labels = [operation.label for operation in refit.operations]
    is_alike = refit.qubits == noise.qubits and set(labels) == noise.gates.keys()
    if not (is_alike and refit.is_explicit and labels and len(refit.qubits) <= _WIDEST):
        return None
    own, wanted = members_of(refit), members_of_noise(noise, labels)
    if [each.shape for each in own] != [each.shape for each in wanted]:
        return None

    def distance(members: Members) -> float:
        return sum(float(np.square(a - b).sum()) for a, b in zip(members, wanted, strict=True))

    if distance(own) < _FAR:
        return None
    best = min(_sign_changes(len(refit.qubits)), key=lambda s: distance(transformed(own, s)))
    return best if distance(transformed(own, best)) < _FAR else None


def _sign_changes(num_qubits: int) -> list[Array]:
    """Each choice of signs for each qubit's X, Y and Z, with the whole Bloch vector's both ways."""
    of_one = [np.array([1.0, *signs]) for signs in itertools.product((1, -1), repeat=3)]
    products = [functools.reduce(np.kron, x) for x in itertools.product(of_one, repeat=num_qubits)]
    return [np.diag([1, *(sign * signs[1:])]) for signs in products for sign in (1, -1)]
