"""Error sources from a detector error model."""

import numpy as np
import stim

from gst_bridge.base import MAX_NESTING
from gst_bridge.display import progress
from gst_bridge.errors import BridgeError
from gst_bridge.sampling.channels._dem_text import error_flips
from gst_bridge.sampling.channels._sources import (
    TARGETS_PER_OUTCOME,
    ErrorSources,
    Tables,
    check_num_outputs,
    check_unrolled_size,
)


def sources_from_dem(dem: stim.DetectorErrorModel) -> ErrorSources:
    """A channel of one bit for each error of the model, with loops unrolled."""
    if not isinstance(dem, stim.DetectorErrorModel):
        raise BridgeError(
            f"from_dem needs a stim.DetectorErrorModel, not a {type(dem).__name__}. Read one with "
            "stim.DetectorErrorModel.from_file, or give a circuit to from_circuit."
        )
    check_unrolled_size(_unrolled_size(dem), name="detector error model")
    num_outputs = dem.num_detectors + dem.num_observables
    check_num_outputs(num_outputs)
    flat = dem.flattened()
    # Probabilities are not read from the text, which may round them.
    lines = progress(flat, label="Reading errors", total=len(flat))
    p = np.array([line.args_copy()[0] for line in lines if line.type == "error"], dtype=float)
    flips = error_flips(str(flat), num_detectors=dem.num_detectors, num_outputs=num_outputs)
    tables = Tables(np.column_stack([1 - p, p]), np.arange(len(p))[:, None])
    return ErrorSources([tables], [], flips, dem.num_observables)


def _unrolled_size(dem: stim.DetectorErrorModel, depth: int = 0) -> int:
    """The size with loops unrolled, in the units of `check_unrolled_size`."""
    if depth > MAX_NESTING:
        raise BridgeError(f"The model nests more than {MAX_NESTING} repeat blocks. Flatten some.")
    size = 0
    for item in dem:
        if item.type == "repeat":
            size += item.repeat_count * max(_unrolled_size(item.body_copy(), depth + 1), 1)
        else:
            size += 2 * TARGETS_PER_OUTCOME if item.type == "error" else 1
    return size
