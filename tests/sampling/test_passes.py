from functools import partial

import numpy as np
import pytest

from gst_bridge import BridgeError, sampling
from gst_bridge.sampling import Channel
from tests.sampling.oracles import enumerated, random_table

NULL = 2
PASSES = {
    "reduce": partial(sampling.reduce_null_bits, null_col_id=NULL),
    "reduce nothing": sampling.reduce_null_bits,
    "normalize": sampling.normalize_channels,
    "fold": sampling.fold_duplicate_channel_bits,
    "merge": sampling.merge_identical_channels,
    "absorb": sampling.absorb_subset_channels,
    "absorb narrow": partial(sampling.absorb_subset_channels, max_bits=2),
    "simplify": partial(sampling.simplify_channels, null_col_id=NULL),
    "expand": lambda channels: [sampling.expand_channel(c, (4, 0, 1, 2, 3)) for c in channels],
}


def random_channels(seed):
    rng = np.random.default_rng(seed)
    widths = rng.integers(0, 5, size=rng.integers(0, 9))
    return [Channel(random_table(rng, k), rng.integers(0, 5, size=k)) for k in widths]


def distribution(channels):
    masks = [[0 if i == NULL else 1 << i for i in c.unique_col_ids] for c in channels]
    return enumerated(zip([c.probs for c in channels], masks, strict=True), 5)


@pytest.mark.parametrize("name", PASSES)
def test_a_pass_keeps_every_probability_however_small(name):
    for seed in range(60):
        channels = random_channels(seed)
        result = PASSES[name](channels)
        assert channels == random_channels(seed)
        np.testing.assert_allclose(distribution(result), distribution(channels), rtol=1e-12)


@pytest.mark.parametrize("max_bits", [0, 2, 4])
def test_simplifying_leaves_nothing_to_simplify(max_bits):
    for seed in range(100):
        result = sampling.simplify_channels(random_channels(seed), max_bits, NULL)
        ids = [channel.unique_col_ids for channel in result]
        assert all(i and i == tuple(sorted(set(i) - {NULL})) for i in ids)
        assert len(set(ids)) == len(ids)
        assert not any(set(a) < set(b) for a in ids for b in ids if len(b) <= max_bits)


def test_a_channel_wider_than_max_bits_absorbs_nothing():
    narrow, wide = Channel([0.9, 0.1], (1,)), Channel([0.125] * 8, (0, 1, 2))
    assert sampling.absorb_subset_channels([narrow, wide], max_bits=2) == [wide, narrow]


def test_normalizing_keeps_repeated_bits_apart():
    (result,) = sampling.normalize_channels([Channel(np.arange(8) / 28, (7, 7, 1))])
    assert result == Channel(np.array([0, 4, 1, 5, 2, 6, 3, 7]) / 28, (1, 7, 7))


def test_xor_convolve_matches_enumeration():
    rng = np.random.default_rng(0)
    for _ in range(50):
        a, b = random_table(rng, 3), random_table(rng, 3)
        expected = enumerated([(a, [1, 2, 4]), (b, [1, 2, 4])], 3)
        np.testing.assert_allclose(sampling.xor_convolve(a, b), expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sampling.xor_convolve([1, 0], [1, 0, 0, 0]), "expand_channel"),
        (lambda: sampling.xor_convolve([1, 0], [0.5, 0.4]), "probs_b"),
        (lambda: sampling.expand_channel(Channel([1, 0], (3,)), (1, 2)), "must include"),
        (lambda: sampling.expand_channel(Channel([1, 0], (3,)), (3, 3)), "repeat none"),
        (lambda: sampling.expand_channel(Channel([1, 0], (3,)), range(60)), r"2\^60"),
        (lambda: sampling.simplify_channels([[0.5, 0.5]]), "Expected a gst_bridge Channel"),
        (lambda: sampling.simplify_channels(Channel([1], ())), "list of Channel"),
        (lambda: sampling.simplify_channels([], max_bits=-1), "max_bits"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(BridgeError, match=message):
        call()
