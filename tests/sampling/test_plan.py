"""The kernel's tables, read back as a distribution. This sees errors too small to sample."""

from collections import defaultdict

import numpy as np
import pytest

from gst_bridge.sampling import error_probs, pauli_channel_1_probs
from gst_bridge.sampling.channels._from_arrays import sources_from_arrays
from gst_bridge.sampling.channels._plan import make_plan
from tests.sampling.oracles import enumerated, exact_distribution, random_problem

NUM_OUTPUTS = 4


def entry_chances(plan, group):
    rows = plan.aliases[plan.bounds[group] : plan.bounds[group + 1]].tolist()
    chances = defaultdict(float)
    for threshold, own, other in rows:
        for run, share in ((own, threshold), (other, 2**64 - threshold)):
            length, first = divmod(run, 2**32)
            for entry in range(first, first + length):
                chances[entry] += share / 2**64 / len(rows) / length
    return chances


def planned_distribution(plan):
    def channel(chances):
        table = np.zeros(1 << NUM_OUTPUTS)
        for entry, chance in chances.items():
            table[plan.slots[entry, 0]] += chance
        table[0] = 1 - table[1:].sum()
        return table, [1 << i for i in range(NUM_OUTPUTS)]

    channels = [channel(entry_chances(plan, g)) for g in range(2, len(plan.bounds) - 1)]
    for entry, chance in entry_chances(plan, 0).items():
        channels.append(channel({entry: -np.expm1(-2 * chance * plan.rates[0]) / 2}))
    by_owner = defaultdict(dict)
    for entry, chance in entry_chances(plan, 1).items():
        by_owner[plan.owners[entry]][entry] = chance * plan.rates[1]
    for rates in by_owner.values():
        total = sum(rates.values())
        channels.append(channel({e: -np.expm1(-total) * r / total for e, r in rates.items()}))
    return enumerated(channels, NUM_OUTPUTS)


def plan_of(tables, transform):
    return make_plan(sources_from_arrays(tables, transform))


def test_the_tables_hold_the_exact_distribution():
    for seed in range(300):
        problem = random_problem(np.random.default_rng(seed), NUM_OUTPUTS)
        planned = planned_distribution(plan_of(*problem))
        np.testing.assert_allclose(planned, exact_distribution(*problem), rtol=0, atol=1e-14)


@pytest.mark.parametrize("neighbour", [0, 1e-3, 0.2, 0.4, 1])
def test_a_tiny_probability_keeps_its_digits_beside_a_large_one(neighbour):
    tables = [error_probs(neighbour), pauli_channel_1_probs(1e-12, 0, 3e-12), error_probs(2e-12)]
    planned = planned_distribution(plan_of(tables, np.eye(NUM_OUTPUTS)))
    marginals = [planned[np.arange(16) >> bit & 1 == 1].sum() for bit in (1, 2, 3)]
    np.testing.assert_allclose(marginals, [3e-12, 1e-12, 2e-12], rtol=1e-6)


@pytest.mark.parametrize(("p_y", "num_exclusive"), [(0, 2), (1e-5, 2), (1e-2, 0)])
def test_a_negative_rate_is_used_only_where_another_channel_covers_it(p_y, num_exclusive):
    tables = [pauli_channel_1_probs(0.01, 0, 0.02), pauli_channel_1_probs(0, p_y, 0)]
    transform = np.tile(np.eye(NUM_OUTPUTS, 2, dtype=int), 2)
    plan = plan_of(tables, transform)
    assert len(entry_chances(plan, 1)) == num_exclusive
    expected = exact_distribution(tables, transform)
    np.testing.assert_allclose(planned_distribution(plan), expected, rtol=1e-12)
