"""Exact, term-path and Pauli simulations of the same circuits, compared. Private."""
