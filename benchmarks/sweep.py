"""`gst-bridge sweep` beside `sinter collect`, on the surface code under data/simulated-2q's noise.

    python benchmarks/sweep.py        # the table of docs/sweeps.md
    python benchmarks/sweep.py -d 5   # one row

Both commands take the same number of shots of the same twirled circuit, with the same workers and
decoder. Each is timed whole, from start to exit, so the machine should be otherwise idle.
"""

import argparse
import os
import platform
import subprocess
import sysconfig
import tempfile
import time
import warnings
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

import sinter
import stim

import gst_bridge as gb

RESULTS = Path(__file__).parent.parent / "data" / "simulated-2q"
CODE = "surface_code:rotated_memory_z"
# Distance and shots: a run that is all start-up, and then ones of about ten seconds.
CASES = ((3, 1000), (3, 50_000_000), (5, 8_000_000), (7, 2_500_000), (11, 500_000))


class Run(NamedTuple):
    seconds: float
    cpu_seconds: float
    stats: sinter.TaskStats


def timed(program: str, arguments: list[object], csv: Path) -> Run:
    command = [Path(sysconfig.get_path("scripts")) / program, *map(str, arguments), csv]
    # Both keep their bytecode, as installed packages do.
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": ""}
    environment["PYTHONPYCACHEPREFIX"] = str(csv.parent / "bytecode")
    cpu, start = sum(os.times()[2:4]), time.perf_counter()
    subprocess.run(command, check=True, capture_output=True, env=environment)
    seconds, cpu = time.perf_counter() - start, sum(os.times()[2:4]) - cpu
    (stats,) = sinter.read_stats_from_csv_files(csv)
    csv.unlink()
    return Run(seconds, cpu, stats)


def compare(folder: Path, distance: int, shots: int, workers: int) -> tuple[Run, Run]:
    noise, circuit, csv = folder / "noise.json", folder / "noisy.stim", folder / "out.csv"
    ideal = stim.Circuit.generated(CODE, distance=distance, rounds=distance)
    gb.write_circuit(gb.add_noise(ideal, noise, tile=True), circuit)
    ours = ["sweep", noise, CODE, "-d", distance, "--twirled", "--workers", workers]
    ours += ["--max-shots", shots, "--max-errors", 0, "-o"]
    theirs = ["collect", "--circuits", circuit, "--decoders", "pymatching", "--processes", workers]
    theirs += ["--max_shots", shots, "--max_errors", shots, "--quiet", "--save_resume_filepath"]
    return timed("gst-bridge", ours, csv), timed("sinter", theirs, csv)


def row(distance: int, ours: Run, theirs: Run) -> str:
    cells = [
        distance,
        f"{ours.stats.shots:,}",
        *(f"{run.stats.shots / run.seconds:,.0f} ({run.seconds:.1f} s)" for run in (ours, theirs)),
        f"{theirs.seconds / ours.seconds:.2f}",
        f"{theirs.cpu_seconds / ours.cpu_seconds:.2f}",
        f"{theirs.stats.seconds / ours.stats.seconds:.2f}",
        f"{ours.stats.errors:,} and {theirs.stats.errors:,}",
    ]
    return f"| {' | '.join(map(str, cells))} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("-d", "--distance", type=int, choices=sorted(dict(CASES)))
    parser.add_argument("--workers", type=int, default=2)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", gb.BridgeWarning)
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in ("sinter", "pymatching"))
    print(
        f"{platform.machine()}, {os.cpu_count()} cores, {arguments.workers} workers; {versions}\n"
    )
    print(
        "| d | shots | ours, shots/s | sinter, shots/s | ratio | by CPU | once running | errors |"
    )
    print("|---" * 8 + "|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        gb.load(RESULTS).save(folder / "noise.json")
        # Fills the caches, as any earlier run would have.
        compare(folder, 3, 1000, arguments.workers)
        for distance, shots in CASES:
            if arguments.distance in (None, distance):
                print(
                    row(distance, *compare(folder, distance, shots, arguments.workers)), flush=True
                )


if __name__ == "__main__":
    main()
