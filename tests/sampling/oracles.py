"""Answers that owe nothing to the sampler, and ways to compare with them.

A distribution of f is an array whose index has output i in bit i.
"""

import numpy as np
from scipy import stats


def random_table(rng, num_bits):
    """A lopsided table: weak, strong or certain, and often with impossible outcomes."""
    size = 1 << num_bits
    weights = rng.random(size - 1) ** 3 * (rng.random(size - 1) < rng.choice([0.4, 1.0]))
    total = rng.choice([0, 1e-12, 0.01, 0.1, 0.24, 0.3, 0.5, 0.8, 1]) if weights.any() else 0
    return np.concatenate([[1.0 - total], weights / (weights.sum() or 1) * total])


def random_problem(rng, num_outputs=4):
    """Tables and a transform whose columns often repeat or are null."""
    widths = rng.integers(0, 5, size=rng.integers(0, 6))
    choices = rng.integers(0, 2, size=(num_outputs, 6), dtype=np.uint8)
    choices[:, 0] = 0
    return [random_table(rng, k) for k in widths], choices[:, rng.integers(0, 6, widths.sum())]


def enumerated(channels, num_outputs):
    """The distribution from channels given as (table, the integer that each bit XORs in)."""
    index = np.arange(1 << num_outputs)
    distribution = (index == 0).astype(float)
    for table, masks in channels:
        after = np.zeros(len(index))
        for outcome, probability in enumerate(table):
            flipped = 0
            for bit, mask in enumerate(masks):
                flipped ^= int(mask) * (outcome >> bit & 1)
            after += probability * distribution[index ^ flipped]
        distribution = after
    return distribution


def as_integers(rows):
    return rows.astype(np.int64) @ (1 << np.arange(rows.shape[1]))


def exact_distribution(tables, transform):
    masks = iter(as_integers(transform.T))
    channels = [(t, [next(masks) for _ in range(len(t).bit_length() - 1)]) for t in tables]
    return enumerated(channels, len(transform))


def listed_distribution(sampler):
    """The distribution that `channels` and `signature_matrix` describe."""
    masks = as_integers(sampler.signature_matrix)
    channels = [(c.probs, masks[list(c.unique_col_ids)]) for c in sampler.channels]
    return enumerated(channels, sampler.signature_matrix.shape[1])


def assert_drawn_from(shots, distribution):
    """Every outcome's count is within what chance allows once in 10^8; impossible ones are 0."""
    counts = np.bincount(as_integers(shots), minlength=len(distribution))
    law = stats.binom(len(shots), np.clip(distribution, 0, 1))
    tails = np.minimum(law.cdf(counts), law.sf(counts - 1))
    assert tails.min() > 1e-8, (counts, distribution * len(shots))


def assert_same_counts(ours, theirs):
    """Counts from equally many shots agree to within what chance allows once in 10^8."""
    tails = stats.binom.cdf(np.minimum(ours, theirs), ours + theirs, 0.5)
    assert tails.min() > 1e-8, (ours.flat[tails.argmin()], theirs.flat[tails.argmin()])


def pair_counts(shots):
    """How often each two outputs fire together; the diagonal counts each alone."""
    ones = shots.astype(np.float32)
    return (ones.T @ ones).astype(np.int64)
