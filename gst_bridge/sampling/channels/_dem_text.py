"""Reading the errors' targets from the text of a detector error model."""

import re
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_ERROR_TARGETS = re.compile(r"^error(?:\[[^\]]*\])?\([^)]*\)(.*)$", re.MULTILINE)


def error_flips(text: str, *, num_detectors: int, num_outputs: int) -> "csr_array":
    """What each error in the text of a flat model flips: a sparse (errors, num_outputs) matrix.

    Detector i is column i, and observable i is column `num_detectors + i`. Reading the text is
    many times faster than asking stim for each target.
    """
    # sampling exports this function, and importing sampling must not load scipy.
    from gst_bridge.sampling.channels._parity import parity_matrix

    errors = [targets.replace(" ^", "") for targets in _ERROR_TARGETS.findall(text)]
    counts = np.array([targets.count(" ") for targets in errors], dtype=np.int64)
    # Each target becomes two numbers: its kind's first column, and its index.
    numbers = "".join(errors).replace("D", "0 ").replace("L", f"{num_detectors} ")
    columns = np.fromstring(numbers, dtype=np.int64, sep=" ").reshape(-1, 2).sum(axis=1)
    rows = np.repeat(np.arange(len(errors)), counts)
    return parity_matrix(rows, columns, shape=(len(errors), num_outputs))
