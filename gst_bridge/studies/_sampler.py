"""ChannelSampler and PyMatching as a sinter sampler. Importing this module imports sinter."""

import re
import time
from typing import Any

import numpy as np
import sinter
import stim
from numpy.typing import NDArray

from gst_bridge.dem._twirled import analysed
from gst_bridge.errors import BridgeError
from gst_bridge.sampling import ChannelSampler
from gst_bridge.studies._jobs import Job

Packed = NDArray[np.uint8]

_FIRST_BATCH = 256
# A batch is kept in the cache, and to a fraction of a second of decoding.
_BATCH_BYTES = 2**20
_BATCH_DETECTIONS = 2**18


class Decoding:
    """Finds the wrong predictions among packed shots of detectors and then observables."""

    def __init__(self, dem: stim.DetectorErrorModel, decoder: str) -> None:
        self._decoder = sinter.BUILT_IN_DECODERS[decoder].compile_decoder_for_dem(dem=dem)
        self._num_detectors, self._num_observables = dem.num_detectors, dem.num_observables

    def split(self, shots: Packed) -> tuple[Packed, Packed]:
        """Detectors and observables, each packed. The shots are overwritten."""
        whole, spare = divmod(self._num_detectors, 8)
        observables = shots[:, whole:] >> spare
        if spare:
            observables[:, :-1] |= shots[:, whole + 1 :] << (8 - spare)
            shots[:, whole] &= (1 << spare) - 1
        return shots[:, : whole + bool(spare)], observables[:, : (self._num_observables + 7) // 8]

    def mistakes(self, detectors: Packed, observables: Packed) -> Packed:
        """For each shot, the packed observables that the decoder gets wrong."""
        if not self._num_detectors:
            return observables
        predicted = self._decoder.decode_shots_bit_packed(bit_packed_detection_event_data=detectors)
        return observables ^ predicted


class BatchedSampler(sinter.CompiledSampler):
    """Sizes its batches from counts and never from time, so that a seed fixes them."""

    def __init__(self, decoding: Decoding) -> None:
        self._decoding = decoding
        self._taken, self._largest = 0, _FIRST_BATCH

    def handles_throttling(self) -> bool:
        return True

    def sample(self, suggested_shots: int) -> sinter.AnonTaskStats:
        start = time.monotonic()
        # Growing slowly keeps a run from going far past its number of errors.
        count = max(min(suggested_shots, self._largest, max(_FIRST_BATCH, self._taken // 4)), 1)
        shots = self._draw(count)
        detections = np.count_nonzero(shots[:_FIRST_BATCH]) / min(count, _FIRST_BATCH)
        most = min(_BATCH_BYTES / (shots.shape[1] + 8), _BATCH_DETECTIONS / (detections + 1))
        self._taken, self._largest = self._taken + count, max(int(most), 1)
        counts = self._count(*self._decoding.split(shots))
        return sinter.AnonTaskStats(shots=count, seconds=time.monotonic() - start, **counts)

    def _draw(self, count: int) -> Packed:
        raise NotImplementedError

    def _count(self, detectors: Packed, observables: Packed) -> dict[str, Any]:
        raise NotImplementedError


class _CompiledSampler(BatchedSampler):
    def __init__(
        self,
        sampler: ChannelSampler,
        decoding: Decoding,
        detector_mask: Packed | None = None,
        observable_mask: Packed | None = None,
    ) -> None:
        super().__init__(decoding)
        self._sampler = sampler
        self._detector_mask, self._observable_mask = detector_mask, observable_mask

    def _draw(self, count: int) -> Packed:
        return self._sampler.sample(count, bit_packed=True)

    def _count(self, detectors: Packed, observables: Packed) -> dict[str, Any]:
        count = len(detectors)
        if self._detector_mask is not None:
            kept = ~(detectors & self._detector_mask).any(axis=1)
            detectors, observables = detectors[kept], observables[kept]
        mistakes = self._decoding.mistakes(detectors, observables)
        if self._observable_mask is not None:
            mistakes = mistakes[~(mistakes & self._observable_mask).any(axis=1)]
        errors = int(np.count_nonzero(mistakes.any(axis=1)))
        return {"errors": errors, "discards": count - len(mistakes)}


def compiled_job(job: Job, seed: int | None = None) -> BatchedSampler:
    """With no seed, each call takes its own from the operating system."""
    dem = stim.DetectorErrorModel(job.dem)
    decoding = Decoding(dem, job.decoder)
    if job.noisy is None:
        return _CompiledSampler(ChannelSampler.from_dem(dem, seed), decoding)
    return _CompiledSampler(ChannelSampler.from_circuit(stim.Circuit(job.noisy), seed), decoding)


class JobTask(sinter.Task):
    """A job as sinter's workers take it. sinter then neither analyses nor rounds anything."""

    def __init__(self, job: Job, *, max_shots: int, max_errors: int | None) -> None:
        super().__init__(
            circuit=stim.Circuit(),
            detector_error_model=stim.DetectorErrorModel(),
            decoder=job.decoder,
            json_metadata=job.metadata,
            collection_options=sinter.CollectionOptions(max_shots=max_shots, max_errors=max_errors),
        )
        self.job = job

    def strong_id(self) -> str:
        return self.job.strong_id


class Sampler(sinter.Sampler):
    """Samples a task's circuit with ChannelSampler, and decodes with one of sinter's decoders."""

    def __init__(self, decoder: str) -> None:
        self._decoder = decoder

    def compiled_sampler_for_task(self, task: sinter.Task) -> sinter.CompiledSampler:
        if isinstance(task, JobTask):
            return compiled_job(task.job)
        return _CompiledSampler(
            ChannelSampler.from_circuit(task.circuit),
            Decoding(_graphlike(task), self._decoder),
            task.postselection_mask,
            task.postselected_observables_mask,
        )


def _graphlike(task: sinter.Task) -> stim.DetectorErrorModel:
    """sinter falls back to a model with hyperedges, which PyMatching drops, both silently."""
    dem = task.detector_error_model
    if dem is None:
        return analysed(task.circuit, decompose=True)
    if re.search(r"^\s*error.* D\d+( L\d+)* D\d+( L\d+)* D\d+", str(dem), re.MULTILINE):
        raise BridgeError(
            "This task's detector error model has errors of more than two detectors, which "
            "matching would ignore. Give the task a decomposed model, or use another decoder."
        )
    return dem
