"""Pauli labels of errors that span many qubits."""

from collections.abc import Sequence

from gst_bridge.base import Qubit

# A wider error is listed by the Paulis of its pieces, and not by all 4^n.
WIDEST_TABULATED = 3


def widened(pauli: str, own: Sequence[Qubit], qubits: Sequence[Qubit]) -> str:
    """A Pauli on its `own` qubits, written on `qubits`."""
    letters = dict(zip(own, pauli, strict=True))
    return "".join(letters.get(qubit, "I") for qubit in qubits)
