"""Limits on input, set well above real use. Input past one is refused before memory is taken."""

MAX_FILE_BYTES = 512 * 2**20
MAX_NESTING = 100
MAX_DENSE_QUBITS = 5
MAX_CHANNEL_QUBITS = 10
MAX_UNROLLED_TARGETS = 200_000_000
# In one pyGSTi circuit, once its powers are written out.
MAX_CIRCUIT_GATES = 1_000_000
# The factors of one operator in a model file, a shared one counted each time that it is used.
MAX_OPERATOR_PARTS = 100_000
# Terms × 4^qubits of one error generator in a model file: pyGSTi builds a matrix for each term.
MAX_GENERATOR_SIZE = 2**22
# The numbers in one state of a model file: pyGSTi builds it whole, even for a product state.
MAX_STATE_SIZE = 2**24
# In all the circuits of one list or dataset.
MAX_LISTED_GATES = 50_000_000
MAX_TABLE_CELLS = 4_000_000
