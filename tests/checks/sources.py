"""pyGSTi models with known errors, and shorthands for checking them."""

import numpy as np
import pygsti
import pytest
from pygsti.modelmembers.operations import LindbladErrorgen
from scipy.linalg import expm

import gst_bridge as gb


def quick(source, circuits=None, **keywords):
    """With few shots, and the term simulator capped out of the way."""
    return gb.crosscheck(
        source, circuits, **{"max_paths_per_outcome": 1, "shots": 2000, **keywords}
    )


def error_map(terms):
    """By pyGSTi's own dense generator."""
    width = len(next(iter(terms))[1])
    generator = LindbladErrorgen.from_elementary_errorgens(
        terms, parameterization="GLND", state_space=width, evotype="densitymx"
    )
    return expm(generator.to_dense())


def damping(gamma):
    ptm = np.diag([1, np.sqrt(1 - gamma), np.sqrt(1 - gamma), 1 - gamma])
    ptm[3, 0] = gamma
    return ptm


def local_model(num_qubits, errors, **keywords):
    gates = [name for name in errors if name.startswith("G")]
    device = pygsti.processors.QubitProcessorSpec(num_qubits, gates, geometry="line")
    return pygsti.models.create_crosstalk_free_model(
        device, lindblad_error_coeffs=errors, simulator="map", **keywords
    )


def assert_within_bound(row, truth):
    assert row.term is not None, row.term_note
    assert row.term == pytest.approx({key: truth[key] for key in row.term}, abs=row.term_bound)
