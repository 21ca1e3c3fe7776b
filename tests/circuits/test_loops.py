"""A looped circuit gets the noise of its flattened form, and stays a loop."""

import numpy as np
import pytest
import stim

import gst_bridge as gb
from tests.density import distance, distribution
from tests.models import notices_of, stochastic_model

DURATIONS = {"1q": 2e-8, "2q": 5e-8, "measure": 3e-7, "reset": 1e-7, "idle": 2e-8}
LINES = [
    "TICK", "TICK", "SQRT_X 0", "SQRT_Y 1", "H 0 1", "CX 0 1", "I 0", "I 1", "R 0", "RX 1", "M 0",
    "M 1", "MR 1", "MX 0", "SHIFT_COORDS(1)", "X_ERROR(0.125) 0",
]  # fmt: skip


def random_text(rng, depth):
    parts = []
    for _ in range(rng.integers(1, 5)):
        if depth and rng.random() < 0.45:
            parts.append(f"REPEAT {rng.integers(1, 6)} {{\n{random_text(rng, depth - 1)}\n}}")
        else:
            parts.append(rng.choice(LINES))
    return "\n".join(parts)


def history(circuit):
    """What happens to each qubit in order, whatever lines it is written on."""
    events = {0: [], 1: []}
    for instruction in circuit.flattened():
        arguments = [float(f"{x:.9g}") for x in instruction.gate_args_copy()]
        for group in instruction.target_groups():
            for target in group:
                events[target.value].append((instruction.name, arguments, group))
    return events


@pytest.fixture(scope="module")
def layered():
    gates = ["[]", "Gxpi2:0", "Gypi2:0", "Gxpi2:1", "Gypi2:1", "Gcnot:0:1", "[Gxpi2:0Gypi2:1]"]
    return gb.load(stochastic_model((0, 1), gates, seed=5))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"tile": True},
        {"tile": True, "relaxation": gb.Relaxation(2e-5, 3e-5), "durations": DURATIONS},
    ],
)
def test_random_nested_loops(layered, options):
    rng = np.random.default_rng(2)
    for _ in range(60):
        circuit = stim.Circuit(random_text(rng, depth=2))
        looped = gb.add_noise(circuit, layered, **options)
        assert history(looped) == history(gb.add_noise(circuit.flattened(), layered, **options)), (
            circuit
        )
        assert looped.without_noise().flattened() == circuit.without_noise().flattened()


def test_a_layer_gate_may_straddle_the_edge_of_a_loop(layered):
    circuit = stim.Circuit("SQRT_Y 1\nREPEAT 4 {\nSQRT_X 0\nTICK\nSQRT_Y 1\n}\nTICK\nM 0 1")
    noisy = gb.add_noise(circuit, layered)
    assert (
        distance(distribution(noisy), distribution(gb.add_noise(circuit.flattened(), layered)))
        < 1e-14
    )
    assert "REPEAT 4" in str(noisy)


@pytest.mark.parametrize(
    "task", ["surface_code:rotated_memory_x", "repetition_code:memory", "color_code:memory_xyz"]
)
def test_generated_codes_keep_their_loop_and_their_error_model(task, pair):
    circuit = stim.Circuit.generated(task, distance=3, rounds=6)
    assert gb.add_noise(circuit, pair, tile=True).without_noise().flattened() == circuit.flattened()
    a, b = (
        gb.add_noise(c, pair, tile=True)
        .flattened()
        .detector_error_model(approximate_disjoint_errors=True)
        for c in (circuit, circuit.flattened())
    )
    assert a.num_errors > 10
    assert a.approx_equals(b, atol=1e-12)


def test_a_million_rounds_are_as_short_as_five(pair):
    few, many = (
        stim.Circuit.generated("surface_code:rotated_memory_z", distance=3, rounds=rounds)
        for rounds in (5, 10**6)
    )
    noisy = gb.add_noise(many, pair, tile=True)
    assert noisy.without_noise() == many
    assert str(noisy).replace("REPEAT 999999", "REPEAT 4") == str(
        gb.add_noise(few, pair, tile=True)
    )


def test_deep_nesting_is_not_unrolled(single):
    text = "REPEAT 3 {\nSQRT_X 0\nTICK\n" * 30 + "SQRT_Y 1\nTICK\n" + "}\n" * 30
    noisy = gb.add_noise(text, single, tile=True)
    assert noisy.num_ticks == stim.Circuit(text).num_ticks
    assert len(str(noisy)) < 10**6


def test_nesting_that_doubles_the_text_at_each_level_is_cut_into_layers(single):
    text = "REPEAT 3 {\nSQRT_X 0\nTICK\n" * 12 + "SQRT_Y 1\n" + "}\n" * 12
    noisy, said = notices_of(gb.add_noise, text, single, tile=True)
    assert "put a TICK" in said
    assert noisy.num_ticks == stim.Circuit(text).num_ticks and len(str(noisy)) < 10**6


def test_a_long_loop_with_no_tick_makes_one_long_wait(single):
    times = gb.Relaxation(1.0, 1.0)
    noisy = gb.add_noise(
        "REPEAT 1000000 {\nSQRT_X 0\n}\nTICK\nM 0 1",
        single,
        tile=True,
        relaxation=times,
        durations=DURATIONS,
    )
    wait = noisy[-3]
    assert wait.targets_copy() == [stim.GateTarget(1)]
    assert wait.gate_args_copy()[0] == pytest.approx((1 - np.exp(-(0.02 - 2e-8))) / 4, rel=1e-9)
