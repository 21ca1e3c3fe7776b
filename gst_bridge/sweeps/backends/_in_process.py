"""Taking a sweep's shots in this process, where a seed can fix them."""

import hashlib
import time

import sinter

from gst_bridge.sweeps._compiled import BatchedSampler
from gst_bridge.sweeps._jobs import Job
from gst_bridge.sweeps._sampler import compiled_job
from gst_bridge.sweeps._tally import Tally

# How much work a row of the CSV holds, and so the most that a kill can waste.
ROW_SECONDS = 2.0


def collect_in_process(tally: Tally, *, seed: int | None) -> None:
    for job in tally.unfinished():
        sampler = compiled_job(job, _stream(seed, job, tally.totals[job].shots))
        while not tally.is_done(job):
            tally.add(job, take_row(sampler, tally.shots_left(job), tally.errors_left(job)))


def take_row(
    sampler: BatchedSampler, max_shots: int, max_errors: int | None
) -> sinter.AnonTaskStats:
    """Shots until either limit, or until there are enough for a row."""
    stats, end = sinter.AnonTaskStats(), time.monotonic() + ROW_SECONDS
    while stats.shots < max_shots and (max_errors is None or stats.errors < max_errors):
        stats += sampler.sample(max_shots - stats.shots)
        if time.monotonic() > end:
            break
    return stats


def _stream(seed: int | None, job: Job, shots_so_far: int) -> int | None:
    """Each point has its own stream, and a resumed one never replays the shots that it has."""
    if seed is None:
        return None
    return int.from_bytes(hashlib.sha256(ascii((seed, job.place, shots_so_far)).encode()).digest())
