import pickle
import re

import numpy as np
import pytest
from scipy import sparse

from gst_bridge import BridgeError, BridgeWarning
from gst_bridge.display import _progress
from gst_bridge.pauli._channel import PauliChannel
from gst_bridge.sampling import Channel, ChannelSampler, error_probs
from gst_bridge.sampling import pauli_channel_1_probs as pauli_probs
from gst_bridge.sampling.channels import _runner
from tests.sampling.oracles import (
    assert_drawn_from,
    exact_distribution,
    listed_distribution,
    random_problem,
)

# One channel for each way of sampling: free, exclusive and dense.
MIXED = [pauli_probs(0.01, 0.02, 0.05), pauli_probs(0.3, 0, 0.1), pauli_probs(0.5, 0.1, 0.3)]


def wide_sampler(num_outputs=301, seed=5):
    transform = np.random.default_rng(0).integers(0, 2, size=(num_outputs, 6))
    return ChannelSampler(MIXED, transform, seed)


@pytest.mark.parametrize("seed", range(60))
def test_shots_and_listed_channels_match_enumeration(seed):
    problem = random_problem(np.random.default_rng(seed))
    sampler, exact = ChannelSampler(*problem, seed), exact_distribution(*problem)
    assert_drawn_from(sampler.sample(200_000), exact)
    np.testing.assert_allclose(listed_distribution(sampler), exact, rtol=1e-12)


def test_single_shots_have_the_same_distribution():
    sampler = ChannelSampler(MIXED, np.eye(6), seed=0)
    shots = np.concatenate([sampler.sample() for _ in range(5000)])
    assert_drawn_from(shots, exact_distribution(MIXED, np.eye(6)))


@pytest.mark.parametrize("lag", [1, 4096])
def test_shots_are_independent_of_their_neighbours_and_of_the_next_block(lag):
    shots = ChannelSampler(MIXED, np.eye(6)[::2], seed=0).sample(200 * 4096)
    pairs = np.hstack([shots.reshape(-1, 2, lag, 3)[:, i].reshape(-1, 3) for i in (0, 1)])
    single = exact_distribution(MIXED, np.eye(6)[::2])
    assert_drawn_from(pairs, np.outer(single, single).ravel())


def test_many_channels_of_equal_and_unequal_weight_each_keep_their_own():
    p = np.random.default_rng(0).choice([0.003, 0.02, 0.2, 0.3, 0.45, 0.9], size=300)
    p[::3] *= np.linspace(0.5, 1, 100)
    shots = ChannelSampler(map(error_probs, p), sparse.eye_array(300), seed=0).sample(50_000)
    deviations = (shots.mean(axis=0) - p) / np.sqrt(p * (1 - p) / len(shots))
    assert abs(deviations).max() < 5
    assert shots.sum(axis=1).var() == pytest.approx((p * (1 - p)).sum(), rel=0.03)


@pytest.mark.parametrize("num_outputs", [1, 7, 8, 9, 32, 33, 40, 64, 65, 1000, 140_000])
def test_columns_of_any_weight_are_applied_whole_packed_or_not(num_outputs):
    transform = np.random.default_rng(1).integers(0, 2, size=(num_outputs, 6), dtype=np.uint8)
    bits = ChannelSampler(MIXED, np.vstack([np.eye(6), transform]), seed=1)
    twin = pickle.loads(pickle.dumps(bits))
    shots = bits.sample(100)
    assert shots.dtype == np.uint8
    assert shots[:, :6].any(axis=0).all()
    np.testing.assert_array_equal(shots[:, 6:], shots[:, :6] @ transform.T % 2)
    packed = twin.sample(100, bit_packed=True)
    np.testing.assert_array_equal(packed, np.packbits(shots, axis=1, bitorder="little"))


@pytest.mark.parametrize("bit_packed", [False, True])
def test_a_seed_fixes_the_shots_for_any_threads_or_batching(bit_packed, monkeypatch):
    expected = wide_sampler().sample(20_001, bit_packed=bit_packed)
    monkeypatch.setattr(_runner, "_TASK_BYTES", 50_000)
    monkeypatch.setattr(_runner, "_BATCH_BYTES", 300_000)
    for threads in (1, 2, 7):
        options = {"bit_packed": bit_packed, "threads": threads}
        np.testing.assert_array_equal(wide_sampler().sample(20_001, **options), expected)
        batches = list(wide_sampler().sample_batches(20_001, **options))
        assert max(batch.nbytes for batch in batches) <= 300_000
        np.testing.assert_array_equal(np.concatenate(batches), expected)


def test_a_long_run_shows_one_progress_bar_and_a_short_one_none(monkeypatch, capsys):
    monkeypatch.setattr(_progress, "_LOG_FILE_SECONDS", 0)
    monkeypatch.setattr(_progress, "_SILENT_SECONDS", 0)
    monkeypatch.setattr(_runner, "_TASK_BYTES", 1)
    sampler = wide_sampler()
    sampler.sample(1000)
    assert capsys.readouterr() == ("", "")
    for run in (sampler.sample, lambda *a, **k: list(sampler.sample_batches(*a, **k))):
        run(1_000_000, bit_packed=True)
        counts = re.findall(r"Sampling.*?(\d+)/(\d+) ", capsys.readouterr().err)
        assert {total for _, total in counts} == {"1000000"}
        assert 500_000 < max(int(done) for done, _ in counts) <= 1_000_000


def test_other_calls_and_other_seeds_give_other_shots():
    sampler = wide_sampler()
    others = [sampler, sampler, wide_sampler(seed=6), *(wide_sampler(seed=None) for _ in "ab")]
    assert len({other.sample(200).tobytes() for other in others}) == 5


def test_nothing_to_sample():
    assert ChannelSampler([], np.zeros((3, 0))).sample(2).tolist() == [[0, 0, 0]] * 2
    assert ChannelSampler([], np.zeros((3, 0))).channels == []
    assert ChannelSampler(MIXED, np.zeros((0, 6))).sample(2).shape == (2, 0)
    assert wide_sampler().sample(0).shape == (0, 301)
    assert wide_sampler().sample(0, bit_packed=True).shape == (0, 38)
    assert list(wide_sampler().sample_batches(0)) == []


def test_the_signature_matrix_has_each_distinct_column_in_numpys_order():
    for seed in range(20):
        tables, transform = random_problem(np.random.default_rng(seed))
        signatures = ChannelSampler(tables, transform).signature_matrix
        np.testing.assert_array_equal(signatures, np.unique(transform, axis=1).T)


def test_a_wide_table_is_sampled_exactly():
    table = np.zeros(2**12)
    table[[0, 1, 0b100000000001, 2**12 - 1]] = 0.8, 0.1, 0.06, 0.04
    shots = ChannelSampler([table], np.eye(12), seed=0).sample(100_000)
    assert_drawn_from(shots, table)


def test_channel_objects_are_taken_in_order():
    channels = [Channel([0, 1], (0,)), PauliChannel({"XZ": 1.0})]
    assert ChannelSampler(channels, np.eye(5)).sample(1).tolist() == [[1, 0, 1, 1, 0]]
    with pytest.warns(BridgeWarning, match=r"ids \(1,\).*gets \(0,\)"):
        ChannelSampler([Channel([0, 1], (1,)), Channel([1, 0], (0,))], np.eye(2))


@pytest.mark.parametrize("form", [np.array, sparse.csr_array, sparse.csc_matrix, sparse.lil_array])
@pytest.mark.parametrize("dtype", [np.int8, np.float64])
def test_the_transform_is_read_mod_2_and_left_alone(form, dtype):
    entries = np.array([[1, 0], [2, 0], [3, 0], [-1, 0], [1, 1]], dtype=dtype)
    transform = form(entries)
    assert ChannelSampler([[0, 0, 0, 1]], transform).sample(1).tolist() == [[1, 0, 1, 1, 0]]
    np.testing.assert_array_equal(sparse.coo_array(transform).toarray(), entries)


def test_repeated_sparse_entries_add():
    transform = sparse.coo_array(([1, 1, 1], ([0, 0, 1], [0, 0, 0])))
    assert ChannelSampler([[0, 1]], transform).sample(1).tolist() == [[0, 1]]
    assert transform.nnz == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[1, 0], [1 - 1e-5, 1e-6]], [[1, 1]]), "Channel 1 has probabilities that sum"),
        (([[1, 0], [1 + 9e-7, -9e-7]], [[1, 1]]), "Channel 1 gives outcome 1"),
        (([[np.nan, 0]], [[1]]), "nan"),
        (([[0.5, 0.25, 0.25]], [[1]]), "shape"),
        (([0.9, 0.1], [[1]]), "flat list of 2"),
        ((None, [[1]]), "channel_probs must be a list"),
        (([[1, 0]], [[1, 1]]), r"shape \(1, 2\), but the channels supply 1"),
        (([[1, 0]], [1]), "must be a matrix"),
        (([[1, 0]], [[1], [1, 0]]), "must be a matrix"),
        (([[1, 0]], [[0.5]]), "whole numbers"),
        (([[1, 0]], [[np.nan]]), "whole numbers"),
        (([[1, 0]], [[1]], -1), "seed"),
        (([[1, 0]], [[1]], 1.5), "seed"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(BridgeError, match=message):
        ChannelSampler(*arguments)


def test_bad_requests_are_refused():
    sampler = wide_sampler()
    for method in (sampler.sample, sampler.sample_batches):
        for shots in (-1, 2.5, "3", None):
            with pytest.raises(BridgeError, match="number of shots"):
                method(shots)
        with pytest.raises(BridgeError, match="threads"):
            method(1, threads=0)
    for shots in (10**15, 10**30):
        with pytest.raises(BridgeError, match="sample_batches"):
            sampler.sample(shots)
