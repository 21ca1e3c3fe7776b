"""Limits on input, set well above real use. Input past one is refused before memory is taken."""

MAX_FILE_BYTES = 512 * 2**20
MAX_NESTING = 100
MAX_DENSE_QUBITS = 5
MAX_CHANNEL_QUBITS = 10
MAX_UNROLLED_TARGETS = 200_000_000
