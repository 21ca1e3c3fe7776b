"""ExactSampler: shots of a small circuit under whole error maps, with no approximation."""

import itertools
import threading
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from gst_bridge.base import some_of
from gst_bridge.errors import BridgeError, Notice
from gst_bridge.exports import export
from gst_bridge.sampling._shots import Advance, Drawn, ShotSampler
from gst_bridge.sampling._threads import run_all
from gst_bridge.sampling.exact._fusing import fused
from gst_bridge.sampling.exact._lowering import Lowered, lower
from gst_bridge.sampling.exact._maps import Op
from gst_bridge.sampling.exact._ordering import narrowed, width_of
from gst_bridge.sampling.exact._reference import reference_results
from gst_bridge.sampling.exact._tables import byte_edges, reports_of, tabulate
from gst_bridge.schedule import Action, Loop, Schedule, actions_of

# Qubits alive at once. Each doubles the time, and at this width a shot takes seconds.
MAX_WIDTH = 24
# Gates, errors and measurements, with loops written out: each is a Python object for a while.
MAX_OPERATIONS = 2_000_000
# For the states of all threads together. Branches that find no room work theirs out again.
_STATE_BYTES = 2**30
# More shots share more states, but their rows no longer fit in the cache.
_TREE_SHOTS = 2**20
_MOST_SLOTS = _TREE_SHOTS.bit_length() + 2
_PARTS_PER_THREAD = 16
# A circuit that is longer than this is first tried with a few passes of each loop, which is
# usually enough to see that it is too wide.
_QUICK_OPERATIONS, _TRIAL_PASSES = 100_000, 2


class ExactSampler(ShotSampler):
    """Samples a small circuit under the whole error maps of a model, with no approximation.

    It follows state vectors, with operations reordered so that few qubits are alive at once.
    A circuit that needs more than 24 is refused. A model that is not completely positive is
    replaced by `noise.physical()`, with a notice. It takes the keywords of `add_noise`.

    Args:
        circuit: A stim circuit, or anything else that `add_noise` takes.
        noise: A NoiseModel, or a source that `load` takes.
        seed: Makes the shots repeatable.

    Four rotations by π/4 add up to a flip, where their twirls would give 0.375:

    >>> import gst_bridge as gb, math
    >>> noise = gb.NoiseModel.from_errors({"X": {("H", "X"): math.pi / 8}})
    >>> shots = ExactSampler("X 0 0 0 0 \\n M 0 \\n DETECTOR rec[-1]", noise).sample(1000)
    >>> float(shots.detectors.mean())
    1.0
    """

    def _prepare(self, schedule: Schedule) -> list[Notice]:
        actions = list(actions_of(schedule.steps))
        count = _count_operations(actions)
        if count > _QUICK_OPERATIONS and any(isinstance(action, Loop) for action in actions):
            _narrow_enough(lower(actions, most_passes=_TRIAL_PASSES), bound="at least ")
        if count > MAX_OPERATIONS:
            raise BridgeError(
                f"With its loops written out, the circuit has {count:,} operations and errors; the "
                f"limit for exact shots is {MAX_OPERATIONS:,}. Use fewer rounds, or FrameSampler."
            )
        lowered = lower(actions)
        self._steps, found = tabulate(fused(_narrow_enough(lowered)))
        sizes = self._steps.steps
        self._amplitudes = int((sizes["inner"] * sizes["outer"] * sizes["size_out"]).max(initial=1))
        circuit = export(schedule)[0]
        self._widths = circuit.num_measurements, circuit.num_detectors, circuit.num_observables
        has_probes = len(lowered.results) > circuit.num_measurements
        reference = reference_results(circuit, has_probes=has_probes)
        self._reports = reports_of(lowered, found, self._widths, reference)
        # The repairs of the twirl are not in these shots.
        kept = (n for n in schedule.notices if n.kind not in ("negative-rates", "no-noise"))
        return [*kept, *_notices(lowered, has_probes)]

    def _draw(self, shots: int, threads: int, measurements: bool, advance: Advance) -> Drawn:
        rows = np.empty((shots, len(self._reports.blank)), np.uint64)
        for start in range(0, shots, _TREE_SHOTS):
            self._walk_tree(rows[start : start + _TREE_SHOTS], threads, advance)
        results, detectors, observables = (
            rows.view(np.uint8)[:, start:end]
            for start, end in itertools.pairwise(byte_edges(self._widths))
        )
        return Drawn(results.copy() if measurements else None, detectors.copy(), observables.copy())

    def _walk_tree(self, rows: NDArray[np.uint64], threads: int, advance: Advance) -> None:
        """Fills the (shots, words) rows, in random order."""
        from gst_bridge.sampling.exact._kernel import new_walker, walk

        shots, steps, reports = len(rows), self._steps, self._reports
        seed, order = int(self._rng.integers(2**63)), self._rng.permutation(shots)
        room = max(_STATE_BYTES // (16 * self._amplitudes), 2)
        threads = min(threads, room // 2)
        slots = min(room // threads, _MOST_SLOTS)
        parts = min(shots, _PARTS_PER_THREAD * threads) if threads > 1 else 1
        done, shown = [0] * parts, 0
        caller, stop = threading.get_ident(), threading.Event()

        def show() -> None:
            nonlocal shown
            news = sum(done) - shown
            shown += news
            advance(news)

        def run(part: int) -> None:
            low, high = (shots * edge // parts for edge in (part, part + 1))
            try:
                walker = new_walker(steps, reports, shots, seed, slots, self._amplitudes)
                while walker.heights[0] and not stop.is_set():
                    done[part] += walk(steps, reports, walker, low, high, order, rows)
                    if threading.get_ident() == caller:
                        show()
            except BaseException:
                stop.set()  # Before `run_all` waits for the other threads.
                raise

        try:
            run_all(run, range(parts), threads=threads)
        finally:
            stop.set()
        show()


def _narrow_enough(lowered: Lowered, bound: str = "") -> list[Op]:
    """The maps in their narrowest order. A circuit that is still too wide is refused."""
    ops = narrowed(lowered.ops, (result.bit for result in lowered.results))
    if (width := width_of(ops)) > MAX_WIDTH:
        raise BridgeError(
            f"The circuit keeps {bound}{width} qubits alive at once, even when reordered, so exact "
            f"shots would need {bound}{_memory_text(width)} of memory. The limit is {MAX_WIDTH} "
            "qubits. Use a smaller circuit, or FrameSampler (--sampler frames)."
        )
    return ops


def _memory_text(width: int) -> str:
    """The size of two states, which is the least that a step needs."""
    exponent = width + 5
    if exponent >= 70:
        return f"2^{exponent} bytes"
    return f"{2 ** (exponent % 10)} {' KMGTPE'[exponent // 10]}iB"


def _count_operations(actions: Iterable[Action]) -> int:
    return sum(
        action.repetitions * _count_operations(action.body)
        if isinstance(action, Loop)
        else len(getattr(action, "groups", [()]))
        for action in actions
    )


def _notices(lowered: Lowered, has_probes: bool) -> Iterator[Notice]:
    if repairs := sorted(lowered.repairs.items(), key=lambda item: -item[1]):
        listed = some_of([f"{source} ({change:.2g})" for source, change in repairs])
        text = (
            "Some errors of this circuit are not completely positive, so the nearest that are "
            f"take their place. Largest change to a transfer matrix: {listed}."
        )
        yield Notice(text, "unphysical-error", *repairs[0])
    if has_probes:
        text = "An observable's Pauli targets are read by a perfect measurement at that place."
        yield Notice(text, "pauli-observable")
