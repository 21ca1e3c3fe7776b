"""Taking a sweep's shots on sinter's worker processes, through `_collector`."""

import contextlib
import functools
import os
import pickle
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from typing import IO, Any

from gst_bridge.errors import BridgeError
from gst_bridge.sweeps._tally import Tally
from gst_bridge.sweeps.backends._sinter_sampler import JobTask

_SECONDS_TO_STOP = 10


@contextlib.contextmanager
def sinter_workers(workers: int) -> Iterator[Callable[[Tally], None]]:
    """The backend for local processes. It starts at once, to load while the jobs are built."""
    environment = {
        **os.environ,
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
        **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    }
    with tempfile.TemporaryFile() as messages:
        collector = subprocess.Popen(
            [sys.executable, "-P", "-m", "gst_bridge.sweeps.backends._collector"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=messages,
            env=environment,
            start_new_session=True,
        )
        try:
            yield functools.partial(_collect, collector, messages, workers)
        finally:
            _stop(collector)


def _collect(collector: Any, messages: IO[bytes], workers: int, tally: Tally) -> None:
    """Send the collector its tasks and count its rows. `messages` is its standard error."""
    tasks = [
        JobTask(job, max_shots=tally.shots_left(job), max_errors=tally.errors_left(job))
        for job in tally.unfinished()
    ]
    with contextlib.suppress(BrokenPipeError, EOFError, pickle.UnpicklingError):
        pickle.dump((tasks, workers), collector.stdin)
        collector.stdin.flush()
        while tally.unfinished():
            stats = pickle.load(collector.stdout)
            tally.add(tally.jobs[stats.strong_id], stats.to_anon_stats())
    if tally.unfinished():
        _stop(collector)
        messages.seek(0)
        lines = messages.read().decode(errors="replace").strip().splitlines()
        causes = [line for line in lines if "Error" in line.partition(":")[0]]
        cause = causes[-1].partition(": ")[2] if causes else "Its workers were killed."
        raise BridgeError(f"The sweep stopped: {cause[:500]} {tally.advice()}")


def _stop(collector: Any) -> None:
    """End the collector by closing its input, on which it ends its workers; else kill them all."""
    if collector.stdout.closed:
        return
    with contextlib.suppress(BrokenPipeError):
        collector.stdin.close()
    collector.stdout.close()
    with contextlib.suppress(subprocess.TimeoutExpired):
        collector.wait(_SECONDS_TO_STOP)
    if collector.returncode != 0:
        if sys.platform != "win32":
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(collector.pid, signal.SIGTERM)
        collector.kill()
        collector.wait()
