"""What every part shares: types, limits, argument checks, hints and compiling."""

from gst_bridge.base._arguments import check_switch, ordered_list, whole_number
from gst_bridge.base._frozen_map import FrozenMap
from gst_bridge.base._hints import nearest_hint, printable, some_of
from gst_bridge.base._jit import compiled, compiled_in_place, inlined
from gst_bridge.base._keywords import passes_keywords_to
from gst_bridge.base._limits import (
    MAX_CHANNEL_QUBITS,
    MAX_CIRCUIT_GATES,
    MAX_DENSE_QUBITS,
    MAX_FILE_BYTES,
    MAX_GENERATOR_SIZE,
    MAX_LISTED_GATES,
    MAX_NESTING,
    MAX_OPERATOR_PARTS,
    MAX_STATE_SIZE,
    MAX_TABLE_CELLS,
    MAX_UNROLLED_TARGETS,
)
from gst_bridge.base._types import Array, Qubit, frozen
