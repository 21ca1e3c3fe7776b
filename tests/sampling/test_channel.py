import pickle
import subprocess
import sys

import numpy as np
import pytest

from gst_bridge import BridgeError, sampling
from gst_bridge.sampling import Channel


def test_a_channel_is_an_immutable_copy():
    given = np.array([0.75, 0.25])
    channel = Channel(given, [np.int64(3)])
    given[0] = 0
    for copy in (channel, pickle.loads(pickle.dumps(channel))):
        assert copy == Channel([0.75, 0.25], (3,)) != Channel([0.75, 0.25], (4,))
        assert hash(copy) == hash(channel)
        with pytest.raises(ValueError, match="read-only"):
            copy.probs[0] = 0


@pytest.mark.parametrize(
    ("probs", "ids", "message"),
    [
        ([1 - 1e-5, 1e-6], (0,), "sum to 0.999991"),
        ([1 + 9e-7, -9e-7], (0,), "outcome 1 the probability -9e-07"),
        ([np.nan, 1], (0,), "probability nan"),
        ([np.inf, 0], (0,), "sum to inf"),
        ([0.5, 0.25, 0.25], (0, 1), "shape"),
        ([[0.5, 0.5]], (0,), "shape"),
        ([], (), "shape"),
        (["0.5", "0.5"], (0,), "real numbers"),
        ([0.5j, 0.5], (0,), "real numbers"),
        ([0.5, 0.5], (0, 1), "one id for each bit"),
        ([0.5, 0.5], (0.5,), "integers"),
        ([0.5, 0.5], (-1,), "negative"),
    ],
)
def test_bad_channels_are_refused(probs, ids, message):
    with pytest.raises(BridgeError, match=message):
        Channel(probs, ids)


def test_two_qubit_table_has_z_then_x_and_the_first_qubit_lowest():
    labels = [a + b for a in "IXYZ" for b in "IXYZ"][1:]
    given = {label: (i + 1) / 1000 for i, label in enumerate(labels)}
    table = sampling.pauli_channel_2_probs(**{f"p{k.lower()}": p for k, p in given.items()})
    for (a, b), p in given.items():
        assert table[(a in "ZY") + 2 * (a in "XY") + 4 * (b in "ZY") + 8 * (b in "XY")] == p
    assert table[0] == pytest.approx(0.88)


def test_heralded_and_chain_tables():
    heralded = sampling.heralded_pauli_channel_1_probs(pi=0.01, px=0.02, py=0.03, pz=0.04)
    assert heralded == pytest.approx([0.9, 0.01, 0, 0.04, 0, 0.02, 0, 0.03])
    chain = sampling.correlated_error_probs([0.1, 0.2, 1])
    assert chain == pytest.approx([0, 0.1, 0.18, 0, 0.72, 0, 0, 0])
    assert sampling.correlated_error_probs([]).tolist() == [1]


@pytest.mark.parametrize(
    ("make", "arguments", "message"),
    [
        (sampling.error_probs, [1.1], "from 0 to 1"),
        (sampling.error_probs, [float("nan")], "from 0 to 1"),
        (sampling.error_probs, [[0.1, 0.2]], "one number"),
        (sampling.pauli_channel_1_probs, [0.5, 0.5, 0.1], "sum to 1.1"),
        (sampling.pauli_channel_1_probs, [-1e-9, 0, 0], "from 0 to 1"),
        (sampling.correlated_error_probs, [[0.1] * 60], "from_circuit"),
    ],
)
def test_bad_probabilities_are_refused(make, arguments, message):
    with pytest.raises(BridgeError, match=message):
        make(*arguments)


def test_importing_loads_nothing_heavy():
    code = "import sys, gst_bridge.sampling; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert not loaded & {"numba", "scipy.sparse", "pygsti", "matplotlib"}
