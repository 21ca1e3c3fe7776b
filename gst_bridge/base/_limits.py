"""Every limit past which input is refused. Each is well above real use, and is checked before
the memory or time is spent. Tuning constants and display lengths stand where they are used.
"""

# --- Files ---
# A file is read whole into memory.
MAX_FILE_BYTES = 512 * 2**20
# Levels of brackets, folders or REPEAT blocks: each level is a recursive call.
MAX_NESTING = 100
# Each cell of a CSV table becomes a Python string.
MAX_TABLE_CELLS = 4_000_000
# The size of a number in a saved noise model: products of larger ones could overflow.
MAX_SAVED_NUMBER = 1e12
# The size of a number in a pyGSTi model file: a larger one means that the file is damaged.
MAX_PYGSTI_NUMBER = 1e4
# Noisy tomography can pass 1 a little; this much is a percentage or a number that was cut off.
MAX_PTM_ENTRY = 1.5

# --- Models ---
# A Pauli transfer matrix on n qubits has 16^n entries.
MAX_DENSE_QUBITS = 5
# A Pauli channel on n qubits has 4^n probabilities.
MAX_CHANNEL_QUBITS = 10
# The factors of one operator in a model file, a shared one counted each time that it is used.
MAX_OPERATOR_PARTS = 100_000
# Terms × 4^qubits of one error generator in a model file: pyGSTi builds a matrix for each term.
MAX_GENERATOR_SIZE = 2**22
# The numbers in one state of a model file: pyGSTi builds it whole, even for a product state.
MAX_STATE_SIZE = 2**24
# The tuples of qubits on which one pyGSTi gate is available: each is read as a gate of its own.
MAX_GATE_PLACEMENTS = 100_000
# The entries of a model's gates and SPAM, for error bars from a matrix of their number squared.
MAX_ERROR_BAR_ENTRIES = 10_000

# --- Circuits ---
# In one pyGSTi circuit: pyGSTi writes its powers out.
MAX_CIRCUIT_GATES = 1_000_000
# In all the circuits of one list or dataset, for the same reason.
MAX_LISTED_GATES = 50_000_000
# Copies of a REPEAT body: each level of nesting whose first pass differs doubles the text.
MAX_WRITTEN_COPIES = 256
# The sampler and the coherent model hold a circuit with its loops unrolled.
MAX_UNROLLED_TARGETS = 200_000_000
# Qubits and results that wait to be fed back: the coherent model holds (2·wires)² bits.
MAX_COHERENT_WIRES = 50_000
# The coherent model numbers detectors and observables together, in 32-bit integers.
MAX_OBSERVABLES = 2**30

# --- Sampling ---
# The kernel holds a byte's position within a shot in 23 bits.
MAX_SHOT_BITS = 8 * 2**23
# A channel of k error bits is a table of 2^k probabilities.
MAX_TABLE_BITS = 24
# `ChannelSampler.signature_matrix` is dense, with a byte for each entry.
MAX_SIGNATURE_BYTES = 2**32
# The places where a qubit can decay: exact damping holds them all, with loops unrolled.
MAX_DAMPING_SITES = 20_000_000

# --- The cross-check, whose simulators follow each operation and outcome of a circuit ---
MAX_CHECKED_OPERATIONS = 20_000
MAX_CHECKED_RESULTS = 256
# stim's reference simulation grows as the square of the highest qubit number.
MAX_CHECKED_QUBIT = 20_000
# Settings past these would run for hours.
MAX_CHECK_PATHS = 10**8
MAX_CHECK_SHOTS = 10**9
MAX_CHECK_DEPTH = 4096

# --- Sweeps ---
# Processes on one machine; more belong on a cluster.
MAX_WORKERS = 1024
# Qubits times rounds of a generated code. Distance 31 with 93 rounds has a sixth of this.
MAX_CODE_VOLUME = 10**6
