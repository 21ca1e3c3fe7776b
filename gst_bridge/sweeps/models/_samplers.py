"""Drawing a job's shots, decoding them and counting. Importing this imports sinter."""

import abc
import time

import numpy as np
import sinter
import stim

from gst_bridge.sampling import ChannelSampler, error_flips
from gst_bridge.sweeps._decoders import Decoding, Packed
from gst_bridge.sweeps._jobs import Job
from gst_bridge.sweeps.budget._shares import counts_of
from gst_bridge.sweeps.budget._slopes import Slopes
from gst_bridge.sweeps.models._whole_errors import DetectorShots

_FIRST_BATCH = 256
# A batch is kept in the cache, and to a fraction of a second of decoding.
_BATCH_BYTES = 2**21
_BATCH_DETECTIONS = 2**18


def compiled_job(job: Job, seed: int | None = None) -> "BatchedSampler":
    """The sampler of a job. With no seed, each call takes its own from the operating system."""
    dem = stim.DetectorErrorModel(job.dem)
    decoding = Decoding(dem, job.decoder)
    if job.whole is not None:
        return ErrorSampler(DetectorShots(job.whole.sampler(seed)), decoding)
    if job.slopes is not None:
        return BudgetSampler(job.slopes, decoding, seed)
    if job.noisy is None:
        return ErrorSampler(ChannelSampler.from_dem(dem, seed), decoding)
    return ErrorSampler(ChannelSampler.from_circuit(stim.Circuit(job.noisy), seed), decoding)


class BatchedSampler(sinter.CompiledSampler):
    """Draws and counts batches of shots. Time never sizes them, so that a seed fixes them."""

    def __init__(self, sampler: ChannelSampler | DetectorShots) -> None:
        self._sampler = sampler
        self._taken, self._largest = 0, _FIRST_BATCH

    def handles_throttling(self) -> bool:
        return True

    def sample(self, suggested_shots: int) -> sinter.AnonTaskStats:
        """The counts of one batch, of at most `suggested_shots` shots."""
        start = time.monotonic()
        # Growing slowly keeps a run from going far past its number of errors.
        count = max(min(suggested_shots, self._largest, max(_FIRST_BATCH, self._taken // 4)), 1)
        shots = self._sampler.sample(count, bit_packed=True)
        detections = np.count_nonzero(shots[:_FIRST_BATCH]) / min(count, _FIRST_BATCH)
        most = min(_BATCH_BYTES / (shots.shape[1] + 8), _BATCH_DETECTIONS / (detections + 1))
        self._taken, self._largest = self._taken + count, max(int(most), 1)
        return self._count(shots) + sinter.AnonTaskStats(seconds=time.monotonic() - start)

    @abc.abstractmethod
    def _count(self, shots: Packed) -> sinter.AnonTaskStats:
        """Decode a batch, and count its shots and logical errors."""


class ErrorSampler(BatchedSampler):
    """Counts logical errors.

    The masks are sinter's postselection, each (bytes,): a shot is discarded if a masked detector
    fires, or if a masked observable is predicted wrongly.
    """

    def __init__(
        self,
        sampler: ChannelSampler | DetectorShots,
        decoding: Decoding,
        detector_mask: Packed | None = None,
        observable_mask: Packed | None = None,
    ) -> None:
        super().__init__(sampler)
        self._decoding = decoding
        self._detector_mask, self._observable_mask = detector_mask, observable_mask

    def _count(self, shots: Packed) -> sinter.AnonTaskStats:
        detectors, observables = self._decoding.split(shots)
        if self._detector_mask is not None:
            kept = ~(detectors & self._detector_mask).any(axis=1)
            detectors, observables = detectors[kept], observables[kept]
        mistakes = self._decoding.mistakes(detectors, observables)
        if self._observable_mask is not None:
            mistakes = mistakes[~(mistakes & self._observable_mask).any(axis=1)]
        errors = int(np.count_nonzero(mistakes.any(axis=1)))
        discards = len(shots) - len(mistakes)
        return sinter.AnonTaskStats(shots=len(shots), errors=errors, discards=discards)


class BudgetSampler(BatchedSampler):
    """Counts logical errors, and scores each failed shot for each source of error.

    A shot has the detectors and observables in its first `_width` bytes, and then a bit for each
    error event. `_weights` (events, sources) is what an event adds to the scores, and `_expected`
    (sources,) is the mean of that sum over all shots.
    """

    def __init__(self, slopes: Slopes, decoding: Decoding, seed: int | None) -> None:
        from scipy.sparse import eye_array, hstack

        self._width = (decoding.num_detectors + decoding.num_observables + 7) // 8
        text = "".join(f"error(){event}\n" for event in slopes.events)
        flips = error_flips(text, num_detectors=decoding.num_detectors, num_outputs=8 * self._width)
        transform = hstack([flips, eye_array(len(slopes.events), dtype=flips.dtype)]).T
        chances = slopes.chances
        super().__init__(ChannelSampler(np.column_stack([1 - chances, chances]), transform, seed))
        variances = (chances * (1 - chances))[:, None]
        self._weights = slopes.slopes / np.where(variances > 0, variances, np.inf)
        self._expected = chances @ self._weights
        self._sources, self._decoding = slopes.sources, decoding

    def _count(self, shots: Packed) -> sinter.AnonTaskStats:
        mistakes = self._decoding.mistakes(*self._decoding.split(shots[:, : self._width]))
        failed = shots[mistakes.any(axis=1), self._width :]
        rows, events = np.nonzero(np.unpackbits(failed, axis=1, bitorder="little"))
        scores = np.tile(-self._expected, (len(failed), 1))
        np.add.at(scores, rows, self._weights[events])
        counts = counts_of(scores, self._sources)
        # Never empty, so that a row that was cut off before its last cell can be told.
        counts["scored shots"] = len(shots)
        return sinter.AnonTaskStats(shots=len(shots), errors=len(failed), custom_counts=counts)
