"""Drawing shots with ChannelSampler, decoding them and counting. Importing this imports sinter."""

import abc
import contextlib
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import sinter
import stim
from numpy.typing import NDArray

from gst_bridge.errors import BridgeError
from gst_bridge.sampling import ChannelSampler
from gst_bridge.sweeps.budget._shares import counts_of
from gst_bridge.sweeps.budget._slopes import Slopes

Packed = NDArray[np.uint8]

_FIRST_BATCH = 256
# A batch is kept in the cache, and to a fraction of a second of decoding.
_BATCH_BYTES = 2**21
_BATCH_DETECTIONS = 2**18


class Decoding:
    """Finds the wrong predictions among packed shots of detectors and then observables."""

    def __init__(self, dem: stim.DetectorErrorModel, decoder: str) -> None:
        if "error(1)" in (text := str(dem)):
            # An error that always happens would have an infinite weight.
            dem = stim.DetectorErrorModel(text.replace("error(1)", "error(0.999999999999)"))
        with _as_refusal():
            self._decoder = sinter.BUILT_IN_DECODERS[decoder].compile_decoder_for_dem(dem=dem)
        self.num_detectors, self.num_observables = dem.num_detectors, dem.num_observables

    def split(self, shots: Packed) -> tuple[Packed, Packed]:
        """Detectors and observables, each packed. The shots are overwritten."""
        whole, spare = divmod(self.num_detectors, 8)
        observables = shots[:, whole:] >> spare
        if spare:
            observables[:, :-1] |= shots[:, whole + 1 :] << (8 - spare)
            shots[:, whole] &= (1 << spare) - 1
        return shots[:, : whole + bool(spare)], observables[:, : (self.num_observables + 7) // 8]

    def mistakes(self, detectors: Packed, observables: Packed) -> Packed:
        """For each shot, the packed observables that the decoder gets wrong."""
        if not self.num_detectors:
            return observables
        with _as_refusal():
            return observables ^ self._decoder.decode_shots_bit_packed(
                bit_packed_detection_event_data=detectors
            )


@contextlib.contextmanager
def _as_refusal() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise BridgeError(
            f"PyMatching cannot decode this error model ({' '.join(str(error).split())[:200]}). "
            "Use smaller scales, or the plain pymatching decoder."
        ) from None


class BatchedSampler(sinter.CompiledSampler):
    """Sizes its batches from counts and never from time, so that a seed fixes them."""

    def __init__(self, sampler: ChannelSampler) -> None:
        self._sampler = sampler
        self._taken, self._largest = 0, _FIRST_BATCH

    def handles_throttling(self) -> bool:
        return True

    def sample(self, suggested_shots: int) -> sinter.AnonTaskStats:
        start = time.monotonic()
        # Growing slowly keeps a run from going far past its number of errors.
        count = max(min(suggested_shots, self._largest, max(_FIRST_BATCH, self._taken // 4)), 1)
        shots = self._sampler.sample(count, bit_packed=True)
        detections = np.count_nonzero(shots[:_FIRST_BATCH]) / min(count, _FIRST_BATCH)
        most = min(_BATCH_BYTES / (shots.shape[1] + 8), _BATCH_DETECTIONS / (detections + 1))
        self._taken, self._largest = self._taken + count, max(int(most), 1)
        counts = self._count(shots)
        return sinter.AnonTaskStats(shots=count, seconds=time.monotonic() - start, **counts)

    @abc.abstractmethod
    def _count(self, shots: Packed) -> dict[str, Any]:
        """The fields of the batch's AnonTaskStats, other than shots and seconds."""


class ErrorSampler(BatchedSampler):
    def __init__(
        self,
        sampler: ChannelSampler,
        decoding: Decoding,
        detector_mask: Packed | None = None,
        observable_mask: Packed | None = None,
    ) -> None:
        super().__init__(sampler)
        self._decoding = decoding
        self._detector_mask, self._observable_mask = detector_mask, observable_mask

    def _count(self, shots: Packed) -> dict[str, Any]:
        detectors, observables = self._decoding.split(shots)
        if self._detector_mask is not None:
            kept = ~(detectors & self._detector_mask).any(axis=1)
            detectors, observables = detectors[kept], observables[kept]
        mistakes = self._decoding.mistakes(detectors, observables)
        if self._observable_mask is not None:
            mistakes = mistakes[~(mistakes & self._observable_mask).any(axis=1)]
        errors = int(np.count_nonzero(mistakes.any(axis=1)))
        return {"errors": errors, "discards": len(shots) - len(mistakes)}


class BudgetSampler(BatchedSampler):
    """Each shot also says which events happened, so that those of a failed shot can be scored."""

    def __init__(self, slopes: Slopes, decoding: Decoding, seed: int | None) -> None:
        from scipy.sparse import eye_array, hstack

        from gst_bridge.sampling.channels._from_dem import error_flips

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

    def _count(self, shots: Packed) -> dict[str, Any]:
        mistakes = self._decoding.mistakes(*self._decoding.split(shots[:, : self._width]))
        failed = shots[mistakes.any(axis=1), self._width :]
        rows, events = np.nonzero(np.unpackbits(failed, axis=1, bitorder="little"))
        scores = np.tile(-self._expected, (len(failed), 1))
        np.add.at(scores, rows, self._weights[events])
        counts = counts_of(scores, self._sources)
        # Never empty, so that a row that was cut off before its last cell can be told.
        counts["scored shots"] = len(shots)
        return {"errors": len(failed), "custom_counts": counts}
