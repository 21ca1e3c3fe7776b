"""Taking a sweep's shots on a Dask cluster.

Each batch is one future, counted once when its result arrives. A batch whose worker dies is
run again by the scheduler, with new random numbers.
"""

import collections
import contextlib
import functools
import math
import pickle
import threading
import time
import warnings
import zlib
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from typing import TYPE_CHECKING

import sinter

from gst_bridge.base import printable
from gst_bridge.errors import BridgeError, Notice, _require, _warn
from gst_bridge.sweeps._jobs import Job
from gst_bridge.sweeps._tally import Tally
from gst_bridge.sweeps.backends._in_process import ROW_SECONDS, take_row
from gst_bridge.sweeps.models._samplers import compiled_job

if TYPE_CHECKING:
    from distributed import Client, Future

_CONNECT_SECONDS = 10
_SMALLEST_BATCH = 2000
_SAMPLERS_KEPT = 3

# A decoder is not thread-safe, and a sampler's random stream must not be shared.
_of_thread = threading.local()


@contextlib.contextmanager
def dask_workers(scheduler: object) -> Iterator[Callable[[Tally], None]]:
    """The backend for a Client, which stays open, or for an address, whose Client is closed."""
    distributed = _require("distributed", extra="dask")
    if isinstance(scheduler, distributed.Client):
        if scheduler.status != "running" or scheduler.asynchronous:
            raise BridgeError(
                "This Dask Client is closed or asynchronous. Give a running, plain one."
            )
        yield functools.partial(_collect, scheduler)
        return
    if not (isinstance(scheduler, str) and scheduler.strip()):
        raise BridgeError(
            "scheduler must be a dask.distributed Client, or an address such as "
            f"'tcp://127.0.0.1:8786', not {scheduler!r:.80}."
        )
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise BridgeError(
            f"Cannot reach a Dask scheduler at {printable(scheduler)} ({_cause(error)}). "
            "Check the address, or leave it out to run on this machine."
        ) from None
    with contextlib.closing(client):
        yield functools.partial(_collect, client)


def _collect(client: "Client", tally: Tally) -> None:
    dispatcher = _Dispatcher(client, tally)
    try:
        while tally.unfinished():
            dispatcher.submit()
            dispatcher.receive()
    except BridgeError:
        raise
    except (Exception, CancelledError) as error:
        if isinstance(error, Warning):
            raise
        raise BridgeError(
            f"The sweep stopped on Dask ({_cause(error)}). Check that the scheduler is running, "
            "and that it and its workers have this version of gst-bridge[dask] and enough "
            f"memory. {tally.advice()}"
        ) from error
    finally:
        dispatcher.release()


class _Dispatcher:
    """Fills the cluster from the first jobs on, so that each worker compiles few of them."""

    def __init__(self, client: "Client", tally: Tally) -> None:
        self._client, self._tally = client, tally
        self._payloads: dict[Job, Future] = {}
        self._batches: dict[Future, tuple[Job, int]] = {}
        self._reserved: collections.Counter[Job] = collections.Counter()
        self._shots_a_second: dict[Job, float] = {}
        self._threads, self._counted_at = -1, -math.inf

    def submit(self) -> None:
        """Send batches until the cluster is full."""
        # Twice the threads, so that a worker has its next batch in hand.
        room = 2 * max(self._count_threads(), 1)
        for job in self._tally.unfinished():
            while len(self._batches) < room and (shots := self._batch_size(job)):
                limits = (shots, self._tally.errors_left(job))
                batch = self._client.submit(sample_batch, self._payload(job), *limits, pure=False)
                self._batches[batch] = (job, shots)
                self._reserved[job] += shots

    def receive(self) -> None:
        """Wait up to a second for a batch, and count all that are done."""
        from distributed import wait

        with contextlib.suppress(TimeoutError), self._client.as_current():
            wait(list(self._batches), timeout=1, return_when="FIRST_COMPLETED")
        for batch in [batch for batch in self._batches if batch.done()]:
            stats = batch.result()
            batch.release()  # Else its result stays on the worker until Python collects garbage.
            job, shots = self._batches.pop(batch)
            self._reserved[job] -= shots
            self._shots_a_second[job] = stats.shots / max(stats.seconds, 1e-6)
            self._tally.add(job, stats)

    def release(self) -> None:
        for future in (*self._batches, *self._payloads.values()):
            future.release()

    def _batch_size(self, job: Job) -> int:
        """The shots of the job's next batch; 0 if those under way may finish it, or time it."""
        free = self._tally.shots_left(job) - self._reserved[job]
        if job not in self._shots_a_second:
            return 0 if self._reserved[job] else min(free, _SMALLEST_BATCH)
        wanted = self._shots_a_second[job] * ROW_SECONDS / 2
        if (errors_left := self._tally.errors_left(job)) is not None:
            total = self._tally.totals[job]
            needed = errors_left * total.shots / (total.errors + 1) - self._reserved[job]
            if needed <= 0:
                return 0
            wanted = min(wanted, max(needed, _SMALLEST_BATCH))
        return min(free, math.ceil(wanted))

    def _payload(self, job: Job) -> "Future":
        """The job on the cluster. It is a task, since scattered data die with their worker."""
        if job not in self._payloads:
            packed = (job.strong_id, zlib.compress(pickle.dumps(job), 1))
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", message="Sending large graph")
                self._payloads[job] = self._client.submit(tuple, list(packed), pure=False)
        return self._payloads[job]

    def _count_threads(self) -> int:
        """The cluster's threads, asked for at most once a second."""
        if time.monotonic() > self._counted_at + 1:
            threads = sum(self._client.nthreads().values())
            if threads == 0 != self._threads:
                text = "The Dask scheduler has no workers. The sweep waits for some to join."
                _warn([Notice(text, "speed")])
            self._threads, self._counted_at = threads, time.monotonic()
        return self._threads


def sample_batch(
    payload: tuple[str, bytes], max_shots: int, max_errors: int | None
) -> sinter.AnonTaskStats:
    """A worker's counts for one batch of a job, given as its strong id and compressed pickle.

    Each thread keeps its last few samplers, and seeds them from the operating system.
    """
    strong_id, packed = payload
    samplers = vars(_of_thread).setdefault("samplers", {})
    sampler = samplers.pop(strong_id, None) or compiled_job(pickle.loads(zlib.decompress(packed)))
    samplers[strong_id] = sampler
    if len(samplers) > _SAMPLERS_KEPT:
        del samplers[next(iter(samplers))]
    return take_row(sampler, max_shots, max_errors)


def _cause(error: BaseException) -> str:
    return printable(f"{type(error).__name__}: {' '.join(str(error).split())}")[:300]
