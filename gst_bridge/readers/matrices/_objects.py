"""A process matrix in Python: an array, or a Qiskit or QuTiP object. Neither is imported."""

import math
from typing import Any

import numpy as np

from gst_bridge.base import Array
from gst_bridge.readers._gate_set import Fit
from gst_bridge.readers.matrices._process_matrix import ProcessMatrix

_NAME = "The matrix"
# By Qiskit's class, or by QuTiP's `superrep`. Kraus operators need no representation.
_FORMS = {"ptm": "ptm", "chi": "chi", "choi": "choi", "superop": "choi", "super": "choi"}


def read_matrix_object(source: Any) -> Fit | None:
    """A process matrix or Kraus operators. A pyGSTi operator is an error map, and no source."""
    library, kind = _library_of(source), type(source).__name__.lower()
    if library == "qiskit" and kind in (*_FORMS, "kraus"):
        array = source.data
    elif library == "qutip" and (kind := getattr(source, "superrep", "")) in _FORMS:
        array = source.full()
    elif isinstance(source, list | tuple):
        parts = [part.full() if _library_of(part) == "qutip" else part for part in source]
        return Fit(ProcessMatrix(parts, _NAME))
    else:
        is_array = hasattr(source, "__array__") and not hasattr(source, "to_dense")
        return Fit(ProcessMatrix(source, _NAME)) if is_array else None
    if kind.startswith("super"):
        array = _choi_of_superoperator(array)
    return Fit(ProcessMatrix(array, _NAME, _FORMS.get(kind), library))


def _library_of(value: object) -> str:
    return type(value).__module__.partition(".")[0]


def _choi_of_superoperator(matrix: Array) -> Array:
    """Input ⊗ output, from the matrix that acts on a density matrix with its columns stacked."""
    outputs, inputs = map(math.isqrt, matrix.shape)
    blocks = np.reshape(matrix, (outputs, outputs, inputs, inputs))
    return blocks.transpose(3, 1, 2, 0).reshape(inputs * outputs, -1)
