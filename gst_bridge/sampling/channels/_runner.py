"""Running the kernel: its random streams, and the arrays that shots are written to."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from gst_bridge.display import progress
from gst_bridge.errors import BridgeError
from gst_bridge.sampling._intrinsics import LANES
from gst_bridge.sampling._threads import run_all
from gst_bridge.sampling.channels._kernel import fill_blocks, unpack_bits
from gst_bridge.sampling.channels._plan import Plan

_BLOCK_BYTES = 2**15
_MAX_BLOCK_SHOTS = 2**12
# One call of the kernel takes a few milliseconds, so that threads balance and Ctrl-C is heard.
_TASK_BYTES = 2**22
_TASK_EVENTS = 2**20
_BATCH_BYTES = 2**25
_TASKS_WITHOUT_PROGRESS = 100


class Runner:
    """A plan with its random streams."""

    def __init__(self, plan: Plan, seed: int | None) -> None:
        self._plan = plan
        self._num_owners = int(plan.owners.max(initial=0)) + 1
        self._packed_width = (plan.num_outputs + 7) // 8
        self._block_shots = max(min(_BLOCK_BYTES // (self._packed_width or 1), _MAX_BLOCK_SHOTS), 1)
        # Two streams, each used block by block, make the shots independent of the batching.
        self._states, self._counts = np.random.default_rng(seed).spawn(2)

    def sample(
        self, shots: int, *, bit_packed: bool, threads: int, show_progress: bool = True
    ) -> NDArray[np.uint8]:
        """(shots, outputs) bits, or (shots, bytes) if packed, made in tasks of whole blocks."""
        out = _allocate(shots, self._width(bit_packed))
        if out.size == 0:
            return out
        states, events = self._draw_blocks(shots)
        step = self._task_blocks(bit_packed)

        def run(first: int) -> None:
            rows = out[first * self._block_shots : (first + step) * self._block_shots]
            self._fill(rows, states[first : first + step], events[first : first + step], bit_packed)

        tasks = range(0, len(states), step)
        if show_progress and len(tasks) > _TASKS_WITHOUT_PROGRESS:
            with progress(label="Sampling", total=shots, unit="shot") as bar:

                def report(first: int) -> None:
                    bar.update(first * self._block_shots - bar.n)

                run_all(run, tasks, threads=threads, report=report)
        else:
            run_all(run, tasks, threads=threads)
        return out

    def batches(self, shots: int, *, bit_packed: bool, threads: int) -> Iterator[NDArray[np.uint8]]:
        """The shots of `sample`, in batches of whole blocks so that they are the same."""
        blocks = max(_BATCH_BYTES // (self._block_shots * (self._width(bit_packed) or 1)), 1)
        size = blocks * self._block_shots
        with progress(label="Sampling", total=shots, unit="shot") as bar:
            for done in range(0, shots, size):
                count = min(size, shots - done)
                yield self.sample(
                    count, bit_packed=bit_packed, threads=threads, show_progress=False
                )
                bar.update(count)

    def _width(self, bit_packed: bool) -> int:
        return self._packed_width if bit_packed else self._plan.num_outputs

    def _draw_blocks(self, shots: int) -> tuple[NDArray[np.uint64], NDArray[np.int64]]:
        """Each block's random state, and its numbers of free and of exclusive events."""
        sizes = np.minimum(np.arange(shots, 0, -self._block_shots), self._block_shots)
        states = self._states.bit_generator.random_raw((len(sizes), 4 * LANES))
        return states, self._counts.poisson(sizes[:, None] * self._plan.rates)

    def _task_blocks(self, bit_packed: bool) -> int:
        """How many blocks one call of the kernel makes."""
        events = 1 + self._plan.rates.sum() + len(self._plan.bounds) - 3
        shots = min(_TASK_BYTES / self._width(bit_packed), _TASK_EVENTS / events)
        return max(int(shots) // self._block_shots, 1)

    def _fill(
        self,
        rows: NDArray[np.uint8],
        states: NDArray[np.uint64],
        events: NDArray[np.int64],
        bit_packed: bool,
    ) -> None:
        """Overwrite `rows` with the shots of the blocks that have these states and events."""
        plan = self._plan
        arrays = (plan.bounds, plan.aliases.ravel(), plan.slots.ravel(), plan.spill, plan.owners)
        packed = rows if bit_packed else np.empty((len(rows), self._packed_width), dtype=np.uint8)
        fill_blocks(packed, self._block_shots, states, events, arrays, self._num_owners)
        if not bit_packed:
            unpack_bits(packed, rows)


def _allocate(shots: int, width: int) -> NDArray[np.uint8]:
    try:
        return np.empty((shots, width), dtype=np.uint8)
    except (MemoryError, ValueError) as error:
        raise BridgeError(
            f"{shots:,} shots of {width:,} bytes each do not fit in memory. "
            "Take them a part at a time with sample_batches, or use bit_packed=True."
        ) from error
