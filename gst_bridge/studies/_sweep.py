"""`sweep` and `sinter_samplers`."""

import contextlib
import functools
import importlib.util
import os
import sys
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from gst_bridge.circuits._options import options_for
from gst_bridge.display._progress import progress
from gst_bridge.errors import BridgeError, _require, _warn
from gst_bridge.files._atomic import PathLike
from gst_bridge.model._noise_model import NoiseModel
from gst_bridge.readers._load import as_noise
from gst_bridge.sampling._arguments import whole_number
from gst_bridge.studies._cases import DEFAULT_CODE, Case, cases_of, checked_scales
from gst_bridge.studies._jobs import COHERENT, TWIRLED, Job, build_jobs
from gst_bridge.studies._result import SweepResult, result_of

if TYPE_CHECKING:
    from gst_bridge.studies._csv_file import CsvFile
    from gst_bridge.studies._tally import Tally

DECODERS = ("pymatching", "pymatching-correlated")
MAX_SHOTS, MAX_ERRORS = 1_000_000, 1000
_MAX_WORKERS = 1024


def sweep(
    noise: Any,
    circuits: Any = DEFAULT_CODE,
    *,
    distances: int | Sequence[int] | None = None,
    rounds: int | str | Sequence[int | str] | None = None,
    scales: float | Sequence[float] = 1.0,
    coherent: bool | str = "both",
    max_shots: int = MAX_SHOTS,
    max_errors: int | None = MAX_ERRORS,
    decoder: str = "pymatching",
    csv: PathLike | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    seed: int | None = None,
    **keywords: Any,
) -> SweepResult:
    """Logical error rates over circuits and noise scales. It takes add_noise's keywords.

    Args:
        noise: A NoiseModel, or any source that `load` takes. One of one or two qubits is tiled
            over a generated code.
        circuits: Names of stim's generated codes; or stim circuits or their paths, alone, in a
            list, or in a dict by name.
        distances: For generated codes, 3 and 5 by default. For your own circuits, one each.
        rounds: A number, a multiple of the distance such as "3d", or one for each distance.
            The default is "d" for generated codes, and 1 for your own circuits.
        scales: Factors on every error generator. Coherent error probabilities go as the square.
        coherent: False for the twirled noise, True for the coherent model, or "both".
        max_shots: Each point stops at this many shots,
        max_errors: or once it has this many logical errors. None sets no such limit.
        decoder: "pymatching" or "pymatching-correlated".
        csv: A file in sinter's format, which the sweep resumes from and appends to.
        workers: The number of processes, by default one a core. 1 works in this process.
        scheduler: A dask.distributed Client, or a scheduler's address, to run on.
        seed: Makes the shots repeatable. The sweep then works in this process.
    """
    _require_decoding()
    from gst_bridge.studies._csv_file import opened_csv
    from gst_bridge.studies._tally import Tally

    max_shots = whole_number(max_shots, name="max_shots", minimum=1)
    if max_errors is not None:
        max_errors = whole_number(max_errors, name="max_errors", minimum=1)
    if decoder not in DECODERS:
        raise BridgeError(f"Unknown decoder {decoder!r:.80}. Choose {' or '.join(DECODERS)}.")
    cases, notices = cases_of(circuits, distances, rounds)
    grid = (cases, checked_scales(scales), _models(coherent))
    noise = as_noise(noise)
    options = options_for(noise, {**_tiling(noise, cases), **keywords})

    with _backend(workers, scheduler, seed) as collect:
        jobs, found = build_jobs(noise, options, *grid, decoder=decoder)
        with opened_csv(csv) as log:
            notices += found + _other_rows(log, jobs)
            _warn(notices)
            tally = Tally(jobs, log, max_shots=max_shots, max_errors=max_errors)
            if tally.unfinished():
                with progress(label="Sampling", total=len(jobs), unit="point") as bar:
                    tally.show_on(bar)
                    collect(tally)
    return result_of(tally.totals, notices)


def sinter_samplers() -> dict[str, Any]:
    """ChannelSampler with PyMatching, for the `custom_decoders` of your own `sinter.collect`.

    >>> list(sinter_samplers())
    ['gst-bridge-pymatching', 'gst-bridge-pymatching-correlated']
    """
    _require_decoding()
    from gst_bridge.studies._sampler import Sampler

    return {f"gst-bridge-{decoder}": Sampler(decoder) for decoder in DECODERS}


def _require_decoding() -> None:
    _require("sinter", extra="sweep")
    # Importing PyMatching takes half a second, and often only the workers need it.
    if "pymatching" in sys.modules or importlib.util.find_spec("pymatching") is None:
        _require("pymatching", extra="sweep")


def _models(coherent: Any) -> list[str]:
    if isinstance(coherent, str) and coherent == "both":
        return [TWIRLED, COHERENT]
    if type(coherent).__name__ != "bool":
        raise BridgeError(f"coherent must be True, False or 'both', not {coherent!r:.80}.")
    return [COHERENT if coherent else TWIRLED]


def _tiling(noise: NoiseModel, cases: Sequence[Case]) -> dict[str, bool]:
    """No generated code fits on two qubits, so tiling is all that can be meant."""
    is_small = len(noise.qubits) <= 2 and noise._device is None
    return {"tile": True} if is_small and cases[0].is_generated else {}


def _backend(
    workers: int | None, scheduler: Any, seed: int | None
) -> contextlib.AbstractContextManager[Callable[["Tally"], None]]:
    from gst_bridge.studies._in_process import collect_in_process
    from gst_bridge.studies._on_dask import dask_workers
    from gst_bridge.studies._on_sinter import sinter_workers

    if workers is not None and whole_number(workers, name="workers", minimum=1) > _MAX_WORKERS:
        raise BridgeError(f"workers is {workers}, and the limit is {_MAX_WORKERS}. Use Dask.")
    if seed is not None:
        seed = whole_number(seed, name="seed")
        if scheduler is not None or workers not in (None, 1):
            raise BridgeError(
                "Several workers share out shots by their speed, so no seed can repeat them. "
                "Leave out seed, or else workers and scheduler."
            )
    if scheduler is not None:
        if workers is not None:
            raise BridgeError("A Dask cluster has its own workers. Give workers or scheduler.")
        return dask_workers(scheduler)
    count = int(workers or _cores())
    if seed is not None or count == 1:
        return contextlib.nullcontext(functools.partial(collect_in_process, seed=seed))
    return sinter_workers(count)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _other_rows(log: "CsvFile | None", jobs: Sequence[Job]) -> list[str]:
    ours = jobs[0].metadata["noise"]
    if log is None or log.noises <= {ours}:
        return []
    return [
        f"{log.name} also holds rows of other noise or options. They are kept, and not counted. "
        f"For `sinter plot`, pick this sweep's with --filter_func \"m.noise == '{ours}'\"."
    ]
