"""`pauli_channel`: the channel of one error, without a model around it."""

from typing import Any

import numpy as np

from gst_bridge.base import Array
from gst_bridge.errors import BridgeError, _warn
from gst_bridge.model import FAR_FROM_IDEAL
from gst_bridge.pauli import (
    NOTABLE_REPAIR,
    PauliChannel,
    check_method,
    is_pauli_count,
    nearest_distribution,
    product,
    qubit_count,
    raw_probabilities,
)
from gst_bridge.readers import (
    OperatorReader,
    calling_pygsti,
    check_dense,
    is_pygsti,
    qubits_of,
    real,
)


def pauli_channel(errorgen_or_error_ptm: Any, method: str = "twirl") -> PauliChannel:
    """The Pauli channel of a LindbladErrorgen, an ExpErrorgenOp, or an error map's PTM.

    A matrix is the error alone, G·U⁻¹, in the Pauli basis. `method` is as for `load`.

    >>> pauli_channel(np.diag([1, 1, 0.75, 0.75]))
    PauliChannel({'I': 0.875, 'X': 0.125})
    """
    check_method(method)
    ptm = _error_ptm(errorgen_or_error_ptm)
    probabilities, moved = nearest_distribution(raw_probabilities(ptm, method))
    notices = []
    if not -FAR_FROM_IDEAL < (infidelity := 1 - np.diag(ptm).mean()) < FAR_FROM_IDEAL:
        notices.append(
            f"This error is far from the identity (infidelity {infidelity:.3g}). If it is a whole "
            "gate, multiply it by the inverse of the ideal gate first."
        )
    if np.abs(ptm[0, 1:]).max() > 1e-7 or abs(ptm[0, 0] - 1) > 1e-7:
        notices.append("This error map is not trace-preserving, which no Pauli channel can show.")
    if moved > NOTABLE_REPAIR:
        notices.append(
            "Negative probabilities were repaired with the nearest distribution of the same total "
            f"error. Probability moved: {moved:.2g}."
        )
    _warn(notices)
    return PauliChannel(probabilities)


def _error_ptm(error: Any) -> Array:
    if is_pygsti(error, "LinearOperator"):
        with calling_pygsti("give the matrix of this error"):
            qubits = qubits_of(error.state_space)
            check_dense(len(qubits), "This error")
            pieces = OperatorReader(is_in_model=False).pieces(error, qubits, "This error")
        return product((piece.factor for piece in pieces), qubits)
    try:
        matrix = np.asarray(error, complex)
    except (TypeError, ValueError):
        matrix = np.zeros(0)
    if matrix.ndim != 2 or len(matrix) != matrix.shape[1] or not is_pauli_count(len(matrix)):
        raise BridgeError(
            "Give a pyGSTi LindbladErrorgen or ExpErrorgenOp, or a 4^n × 4^n Pauli transfer "
            f"matrix on qubits; this is a {type(error).__name__} of shape {matrix.shape}. "
            "For a whole model, use load."
        )
    check_dense(qubit_count(len(matrix)), "This error")
    if np.abs(matrix[0]).max() < 1e-9:
        raise BridgeError(
            "This matrix has a first row of zeros, like an error generator and unlike an error "
            "map. Pass its exponential, scipy.linalg.expm(matrix)."
        )
    is_unitary = np.allclose(matrix @ matrix.conj().T, np.eye(len(matrix)))
    if is_unitary and abs(matrix[0, 0] - 1) > 1e-9:
        raise BridgeError(
            "This matrix is a unitary on states, not a Pauli transfer matrix. "
            "Pass pygsti.tools.unitary_to_pauligate(matrix)."
        )
    return real(matrix, "This error")
