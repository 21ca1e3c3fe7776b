"""One error map, with no gate or model around it."""

from typing import Any

import numpy as np

from gst_bridge.base import Array
from gst_bridge.errors import BridgeError
from gst_bridge.pauli import is_pauli_count, product, qubit_count
from gst_bridge.readers.pygsti._basis import check_dense, qubits_of, real
from gst_bridge.readers.pygsti._calls import calling_pygsti, is_pygsti
from gst_bridge.readers.pygsti._operators import OperatorReader


def error_ptm_of(error: Any) -> Array:
    """The (4^n, 4^n) PTM of a pyGSTi error generator or operator, or of a matrix once checked."""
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
