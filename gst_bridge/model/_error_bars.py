"""Standard errors, each tied to the numbers that it was computed for.

Gates and SPAM are rescaled and cut down all over the package. A bar that remembers its subject
is dropped by any such change, without the code that makes it having to know.
"""

import dataclasses
import hashlib
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from gst_bridge.pauli._factors import Factor

# A 95% interval reaches this many standard errors to each side.
Z_95 = 1.959964


class StandardErrors(NamedTuple):
    """`probabilities[method][pauli]`. A method that cannot convert the gate is left out."""

    infidelity: float
    probabilities: Mapping[str, Mapping[str, float]]


@dataclasses.dataclass(frozen=True)
class GateErrorBars:
    """`marginals` has the errors of the gate cut down to some positions among its qubits."""

    fingerprint: bytes
    whole: StandardErrors
    marginals: Mapping[tuple[int, ...], StandardErrors]


class SpamErrorBar(NamedTuple):
    """The standard error of one of a qubit's SPAM rates, for as long as it has this value."""

    qubit: Any
    name: str
    value: float
    stderr: float


def fingerprint(qubits: Sequence[Hashable], factors: Sequence[Factor]) -> bytes:
    """Changes with the error map, but not with the names of its qubits."""
    position = {qubit: index for index, qubit in enumerate(qubits)}
    digest = hashlib.sha256(str(len(qubits)).encode())
    for factor in factors:
        digest.update(str([position.get(qubit) for qubit in factor.qubits]).encode())
        digest.update(factor.ptm.tobytes())
    return digest.digest()
