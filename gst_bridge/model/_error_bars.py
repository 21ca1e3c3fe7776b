"""Standard errors, each tied to the numbers that it was computed for.

Gates and SPAM are rescaled and cut down all over the package. A bar that remembers its subject
is dropped by any such change, without the code that makes it having to know.
"""

import dataclasses
import hashlib
import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gst_bridge.errors import Notice
from gst_bridge.pauli import Factor

NOTICE = "Error bars: "
TOO_SMALL = Notice(
    f"{NOTICE}they count shot noise alone, so with so poor a fit they are too small.",
    "error-bars",
    "fit",
)


class StandardErrors(NamedTuple):
    """`probabilities[method][pauli]`, and `rotations[pauli]` for the H coefficients.

    An error with no generator has only the twirl.
    """

    infidelity: float
    probabilities: Mapping[str, Mapping[str, float]]
    rotations: Mapping[str, float]


@dataclasses.dataclass(frozen=True)
class GateErrorBars:
    """`marginals` has the errors of the gate cut down to some positions among its qubits."""

    fingerprint: str
    whole: StandardErrors
    marginals: Mapping[tuple[int, ...], StandardErrors]
    refits: int | None  # The number of bootstrap models, or None for a confidence region.


class SpamErrorBar(NamedTuple):
    """The standard error of one of a qubit's SPAM rates, for as long as it has these values."""

    qubit: Any
    name: str
    raw: float
    used: float
    stderr: float
    refits: int | None


def fingerprint(qubits: Sequence[Hashable], factors: Sequence[Factor]) -> str:
    """Changes with the error map, but not with the names of its qubits."""
    position = {qubit: index for index, qubit in enumerate(qubits)}
    digest = hashlib.sha256()
    for factor in factors:
        positions = [position.get(qubit, -1) for qubit in factor.qubits]
        # Adding zero makes -0.0 plain, as other JSON writers do.
        digest.update((np.append(positions, factor.ptm) + 0.0).astype("<f8").tobytes())
    return f"{len(qubits)}:{digest.hexdigest()[:16]}"


def degrees_of_freedom(refits: int | None) -> float:
    """A spread over few refits is itself uncertain, which Student's t allows for."""
    return math.inf if refits is None else refits - 1
