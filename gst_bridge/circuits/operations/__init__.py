"""What each operation does to the qubits: its errors, and how long it takes."""
