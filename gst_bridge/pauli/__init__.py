"""Pauli labels, channels, transfer matrices and error generators: pure maths. Private."""
