"""Pauli labels, channels, transfer matrices and error generators: pure maths. Private."""

from gst_bridge.pauli._bit_channel import (
    ROUNDING,
    SUM_TOLERANCE,
    Channel,
    checked_col_ids,
    checked_distribution,
)
from gst_bridge.pauli._channel import PauliChannel
from gst_bridge.pauli._clifford import (
    CLIFFORD_TOLERANCE,
    as_clifford,
    nearest_stim_gate,
    stim_gate_names,
    stim_gate_ptm,
    stim_instructions,
)
from gst_bridge.pauli._factors import (
    MAX_MERGED_QUBITS,
    Factor,
    connected_groups,
    marginals,
    merged,
    product,
    product_parts,
    support_of,
    twirls_separately,
    without_identities,
)
from gst_bridge.pauli._flips import (
    as_x_errors,
    confusion_ptm,
    diagonal_of,
    flip_ptm,
    mean_flips,
    partial_trace,
    projectors,
    rotation_ptm,
    tilt_of,
    with_mean,
)
from gst_bridge.pauli._generator import Generator, Term, logarithm, pygsti_error_rate
from gst_bridge.pauli._independent import independent_probabilities
from gst_bridge.pauli._labels import (
    LETTERS,
    eigenvalues_of,
    is_pauli_count,
    pauli_index,
    pauli_labels,
    pauli_matrices,
    probabilities_of,
    qubit_count,
)
from gst_bridge.pauli._physical import (
    choi_distance,
    choi_of,
    is_physical,
    nearest_channel,
    nearest_effects,
    nearest_instrument,
    nearest_state,
)
from gst_bridge.pauli._ptm import (
    chi_of_ptm,
    embed,
    infidelity_between,
    is_diagonal,
    is_identity,
    is_unitary,
    ptm_of_chi,
    ptm_of_kraus,
    ptm_of_unitary,
    restrict,
)
from gst_bridge.pauli._stim_text import ChannelText, number_list
from gst_bridge.pauli._twirl import (
    METHODS,
    NOTABLE_REPAIR,
    check_method,
    nearest_distribution,
    raw_probabilities,
)
