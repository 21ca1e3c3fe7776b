"""ChannelSampler beside stim and tsim, on rotated surface codes with d rounds.

    python benchmarks/sampling.py                       # all but tsim, about a minute
    python benchmarks/sampling.py speed -d 11 -p 1e-3   # one case
    python benchmarks/sampling.py tsim                  # needs pip install '.[benchmark]'

Peers take turns within one run, and each keeps its best time. Times are CPU time, except for
threads and the first call.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import stim

from gst_bridge.sampling import ChannelSampler, error_probs

Timed = tuple[Callable[[int], Any], int]  # a function of the number of shots, and that number

# stim's speed depends on the size of a call, so it gets the best of these.
STIM_SHOTS = (256, 1024, 4096, 16384)
OUTPUT_BYTES = 2**24

FIRST_CALL = """
import time; start = time.perf_counter()
from gst_bridge.sampling import ChannelSampler
ChannelSampler([[0.9, 0.1]], [[1]]).sample(1)
print(time.perf_counter() - start)
"""
BUILD = """
import pathlib, sys, time, stim
from gst_bridge.sampling import ChannelSampler
circuit = stim.Circuit(sys.stdin.read())
ChannelSampler.from_circuit(stim.Circuit()); start = time.process_time()
sampler = ChannelSampler.from_circuit(circuit); seconds = time.process_time() - start
sampler.sample(1000, bit_packed=True); start = time.process_time()
status = pathlib.Path("/proc/self/status")  # getrusage would include the parent's peak
peak = int(status.read_text().split("VmHWM:")[1].split()[0]) / 1e3 if status.exists() else "nan"
circuit.detector_error_model(flatten_loops=True).compile_sampler()
print(seconds, time.process_time() - start, peak)
"""


def surface_code(d: int, p: float) -> stim.Circuit:
    return stim.Circuit.generated(
        "surface_code:rotated_memory_z",
        distance=d,
        rounds=d,
        after_clifford_depolarization=p,
        before_round_data_depolarization=p,
        before_measure_flip_probability=p,
        after_reset_flip_probability=p,
    )


def with_lopsided_noise(circuit: stim.Circuit, p: float) -> stim.Circuit:
    """Only XI and IZ after each CX, and no other noise: no independent errors equal that."""
    lopsided = stim.Circuit()
    for instruction in circuit.without_noise().flattened():
        lopsided.append(instruction)
        if instruction.name == "CX":
            probabilities = [0, 0, p / 4, 3 * p / 4] + [0] * 11
            lopsided.append("PAULI_CHANNEL_2", instruction.targets_copy(), probabilities)
    return lopsided


def best_nanoseconds(
    entries: list[Timed], repeats: int, clock: Callable[[], float] = time.process_time
) -> list[float]:
    """The best time for a shot of each entry."""
    best = [np.inf] * len(entries)
    for _ in range(repeats):
        for i, (sample, shots) in enumerate(entries):
            # The first call brings back into the cache what the other entries pushed out.
            for _ in range(2):
                start = clock()
                sample(shots)
                best[i] = min(best[i], (clock() - start) / shots * 1e9)
    return best


def header(*columns: str) -> None:
    print()
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def against_stim(circuit: stim.Circuit, repeats: int) -> list[str]:
    ours = ChannelSampler.from_circuit(circuit, seed=0)
    frames = circuit.compile_detector_sampler(seed=0)
    dem = circuit.detector_error_model(approximate_disjoint_errors=True).compile_sampler(seed=0)
    width = circuit.num_detectors // 8 + 1
    sizes = [shots for shots in STIM_SHOTS if shots * width <= 2**21]
    entries: list[Timed] = [(partial(ours.sample, bit_packed=True), OUTPUT_BYTES // width)]
    by_frames = partial(frames.sample, bit_packed=True, separate_observables=True)
    entries += [(by_frames, shots) for shots in sizes]
    entries += [(partial(dem.sample, bit_packed=True), shots) for shots in sizes]
    own, *peers = best_nanoseconds(entries, repeats)
    times = own, min(peers[: len(sizes)]), min(peers[len(sizes) :])
    return [*(f"{t:,.1f}" if t < 100 else f"{t:,.0f}" for t in times), f"{min(peers) / own:.0f}×"]


def speed(options: argparse.Namespace) -> None:
    header("d", "p", "ns a shot", "stim detector sampler", "stim DEM sampler", "ratio")
    for d in options.d:
        for p in options.p:
            row(d, f"{p:g}", *against_stim(surface_code(d, p), options.repeats))
    lopsided = with_lopsided_noise(surface_code(11, 1e-3), 1e-3)
    row(11, "0.001, lopsided", *against_stim(lopsided, options.repeats))


def threads(options: argparse.Namespace) -> None:
    sampler = ChannelSampler.from_circuit(surface_code(11, 1e-3), seed=0)
    entries: list[Timed] = [
        (partial(sampler.sample, bit_packed=True, threads=count), 10**6) for count in (1, 2)
    ]
    one, two = best_nanoseconds(entries, options.repeats, time.perf_counter)
    header("d = 11, p = 0.001", "one thread", "two threads", "ratio")
    row("ns a shot", f"{one:.0f}", f"{two:.0f}", f"{one / two:.2f}×")


def in_new_process(code: str, *, stdin: str = "", **environment: str) -> list[float]:
    command, env = [sys.executable, "-c", code], os.environ | environment
    output = subprocess.check_output(command, input=stdin, text=True, env=env)
    return [float(word) for word in output.split()]


def build(options: argparse.Namespace) -> None:
    header("d", "from_circuit, s", "µs a detector", "stim DEM and sampler, s", "peak memory, MB")
    for d in options.d:
        circuit = surface_code(d, 1e-3)
        own, peer, peak = in_new_process(BUILD, stdin=str(circuit))
        each = own / circuit.num_detectors * 1e6
        row(d, f"{own:.2f}", f"{each:.0f}", f"{peer:.3f}", f"{peak:.0f}")


def first_call(_options: argparse.Namespace) -> None:
    header("first call in a process, with imports", "s")
    with tempfile.TemporaryDirectory() as cache:
        for case in ("compiling", "from numba's cache"):
            row(case, f"{in_new_process(FIRST_CALL, NUMBA_CACHE_DIR=cache)[0]:.1f}")


def mechanisms(circuit: stim.Circuit) -> tuple[list[np.ndarray], np.ndarray]:
    """The circuit's detector error model as the arguments of either ChannelSampler."""
    errors = [line for line in circuit.detector_error_model().flattened() if line.type == "error"]
    detectors = circuit.num_detectors
    transform = np.zeros((detectors + circuit.num_observables, len(errors)), dtype=np.uint8)
    for column, error in enumerate(errors):
        for target in error.targets_copy():
            transform[target.val + detectors * target.is_logical_observable_id(), column] = 1
    return [error_probs(error.args_copy()[0]) for error in errors], transform


def tsim(options: argparse.Namespace) -> None:
    from tsim.noise.channels import ChannelSampler as TsimSampler

    ChannelSampler([[0.9, 0.1]], [[1]]).sample(1)
    header("d", "p", "ns a shot", "tsim", "ratio", "build, s", "tsim", "ratio")
    # tsim's build is quadratic, and at d = 21 would take an hour or more.
    for d in (d for d in options.d if d <= 11):
        for p in options.p:
            arguments = mechanisms(surface_code(d, p))
            samplers, builds = [], []
            for kind in (ChannelSampler, TsimSampler):
                start = time.process_time()
                samplers.append(kind(*arguments, seed=0))
                builds.append(time.process_time() - start)
            # tsim loops over the channels in Python, so it needs large calls to be at its best.
            entries: list[Timed] = [(sampler.sample, 200_000) for sampler in samplers]
            own, peer = best_nanoseconds(entries, min(options.repeats, 3))
            sampling = f"{own:,.0f}", f"{peer:,.0f}", f"{peer / own:.0f}×"
            building = f"{builds[0]:.3f}", f"{builds[1]:.1f}", f"{builds[1] / builds[0]:.0f}×"
            row(d, f"{p:g}", *sampling, *building)


def main() -> None:
    parts = {part.__name__: part for part in (speed, threads, build, first_call, tsim)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", help=f"any of: {', '.join(parts)}")
    parser.add_argument("-d", type=int, nargs="+", default=[5, 11, 21], help="distances")
    parser.add_argument("-p", type=float, nargs="+", default=[1e-4, 1e-3, 5e-3], help="error rates")
    parser.add_argument("--repeats", type=int, default=7)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    for name in options.parts or [name for name in parts if name != "tsim"]:
        parts[name](options)


if __name__ == "__main__":
    main()
