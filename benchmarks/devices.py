"""How devices scale, and what exact damping costs. Run `python benchmarks/devices.py`."""

import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import stim

import gst_bridge as gb

RESULTS = Path(__file__).parent.parent / "data" / "simulated-2q"
DURATIONS = {"1q": 25e-9, "2q": 40e-9, "measure": 500e-9, "reset": 160e-9, "idle": 25e-9}


def seconds(function, *arguments):
    start = time.process_time()
    function(*arguments)
    return time.process_time() - start


def relaxation(count, longest_t2):
    """Simulated times: T1 from 60 to 140 µs, and T2 up to this many times T1."""
    rng = np.random.default_rng(1)
    t1s, ratios = rng.uniform(60e-6, 140e-6, count), rng.uniform(0.4, longest_t2, count)
    return {q: gb.Relaxation(t1s[q], t1s[q] * ratios[q]) for q in range(count)}


def noisy_chain(pair, count):
    """A repetition code with a run on each neighbouring pair, and a T1 and T2 for each qubit."""
    runs = {(qubit, qubit + 1): pair for qubit in range(count - 1)}
    device = gb.combine(runs, relaxation=relaxation(count, 2), durations=DURATIONS)
    code = stim.Circuit.generated("repetition_code:memory", distance=count // 2, rounds=10)
    return gb.add_noise(code, device)


def scaling(pair):
    print("| qubits | seconds | MB | ms a qubit | kB a qubit |\n|---|---|---|---|---|")
    noisy_chain(pair, 10)
    for count in (100, 300, 1000):
        took = seconds(noisy_chain, pair, count)
        tracemalloc.start()
        noisy_chain(pair, count)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        each = f"{1e3 * took / count:.1f} | {peak / 1e3 / count:.0f}"
        print(f"| {count} | {took:.2f} | {peak / 1e6:.1f} | {each} |")


def tableau_shots(circuit, shots):
    for _ in range(shots):
        stim.TableauSimulator().do_circuit(circuit)


def damping(pair):
    print("\n| distance | T2/T1 up to | shots a second | time / stim's tableau, twirled", end=" ")
    print("| time / ChannelSampler, twirled | effective share |\n|---|---|---|---|---|---|")
    for distance, shots in ((3, 20_000), (5, 4000), (11, 100)):
        task = "surface_code:rotated_memory_z"
        code = stim.Circuit.generated(task, distance=distance, rounds=distance)
        for longest in (1, 1.3):
            times = relaxation(code.num_qubits, longest)
            options = {"tile": True, "relaxation": times, "durations": DURATIONS}
            sampler = gb.DampingSampler(code, pair, seed=1, **options)
            ours = seconds(sampler.sample, shots)
            twirled = gb.add_noise(code, pair, **options)
            tableau = seconds(tableau_shots, twirled, shots)
            channels = gb.ChannelSampler.from_circuit(twirled)
            channels.sample(1)
            fast = seconds(channels.sample, 100 * shots) / 100
            share = sampler.sample(1).weights[0] ** -2
            print(
                f"| {distance} | {longest} | {shots / ours:,.0f} | {ours / tableau:.1f} "
                f"| {ours / fast:,.0f} | {share:.2f} |"
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore", gb.BridgeWarning)
    fit = gb.load(RESULTS)
    scaling(fit)
    damping(fit)
