"""Small experiments whose logical error rates have closed forms."""

import math
import subprocess
import time

import numpy as np
import sinter
import stim

import gst_bridge as gb
from tests.density import pauli, ptm
from tests.models import explicit_model, pauli_ptm

# A whole turn about X. With no detector, every flip is a logical error.
TURN = stim.Circuit("R 0\n" + "SQRT_X 0\n" * 4 + "M 0\nOBSERVABLE_INCLUDE(0) rec[-1]")
REPETITION = "repetition_code:memory"


def rotation(label, h):
    return ptm([np.cos(h) * pauli("I" * len(label)) - 1j * np.sin(h) * pauli(label)])


def noise_of(errors, qubits=(0,), **spam):
    return gb.load(explicit_model(qubits, errors, **spam))


def flipping(chance):
    return noise_of({"Gxpi2:0": pauli_ptm({"X": chance})})


def odd(*chances):
    """The chance of an odd number of independent flips."""
    return (1 - math.prod(1 - 2 * chance for chance in chances)) / 2


def quick(*arguments, **keywords):
    defaults = {"seed": 1, "coherent": False, "max_shots": 100_000, "max_errors": None}
    return gb.sweep(*arguments, **{**defaults, **keywords})


def assert_fails_at(point, chance, sigmas=4.5):
    spread = math.sqrt(point.shots * chance * (1 - chance))
    assert abs(point.errors - point.shots * chance) <= sigmas * spread, (point, chance)


def totals(path):
    """Shots and errors for each point of a file, as sinter reads it."""
    return sorted((stats.shots, stats.errors) for stats in sinter.read_stats_from_csv_files(path))


def counts(result):
    return sorted((point.shots, point.errors) for point in result.points)


def wait_until(condition, process: subprocess.Popen | None = None):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline
        assert process is None or process.poll() is None
        time.sleep(0.02)


def has_rows(path, count=1):
    return path.exists() and path.read_text().count("\n") > count
