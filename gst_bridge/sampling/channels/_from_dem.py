"""Error sources from a detector error model."""

import re

import numpy as np
import stim
from scipy.sparse import csr_array

from gst_bridge.base import MAX_NESTING
from gst_bridge.display import progress
from gst_bridge.errors import BridgeError
from gst_bridge.sampling.channels._parity import parity_matrix
from gst_bridge.sampling.channels._sources import (
    TARGETS_PER_OUTCOME,
    ErrorSources,
    Tables,
    check_num_outputs,
    check_unrolled_size,
)

_ERROR_TARGETS = re.compile(r"^error(?:\[[^\]]*\])?\([^)]*\)(.*)$", re.MULTILINE)


def sources_from_dem(dem: stim.DetectorErrorModel) -> ErrorSources:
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


def error_flips(text: str, *, num_detectors: int, num_outputs: int) -> csr_array:
    """A row for each error in the text of a flat model: the detectors and observables it flips.

    Reading the text is many times faster than asking stim for each target.
    """
    errors = [targets.replace(" ^", "") for targets in _ERROR_TARGETS.findall(text)]
    counts = np.array([targets.count(" ") for targets in errors], dtype=np.int64)
    # Each target becomes two numbers: its kind's first column, and its index.
    numbers = "".join(errors).replace("D", "0 ").replace("L", f"{num_detectors} ")
    columns = np.fromstring(numbers, dtype=np.int64, sep=" ").reshape(-1, 2).sum(axis=1)
    rows = np.repeat(np.arange(len(errors)), counts)
    return parity_matrix(rows, columns, shape=(len(errors), num_outputs))


def _unrolled_size(dem: stim.DetectorErrorModel, depth: int = 0) -> int:
    if depth > MAX_NESTING:
        raise BridgeError(f"The model nests more than {MAX_NESTING} repeat blocks. Flatten some.")
    size = 0
    for item in dem:
        if item.type == "repeat":
            size += item.repeat_count * max(_unrolled_size(item.body_copy(), depth + 1), 1)
        else:
            size += 2 * TARGETS_PER_OUTCOME if item.type == "error" else 1
    return size
