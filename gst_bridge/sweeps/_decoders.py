"""The decoders of a sweep: their names, what they need, and finding their mistakes."""

import contextlib
import importlib.util
import sys
from collections.abc import Iterator

import numpy as np
import stim
from numpy.typing import NDArray

from gst_bridge.errors import BridgeError, _require

DECODERS = ("pymatching", "pymatching-correlated")
# (shots, bytes), with eight bits to a byte and the lowest first.
Packed = NDArray[np.uint8]


def check_decoder(decoder: str) -> None:
    """Refuse a decoder that is unknown or not installed."""
    _require("sinter", extra="sweep")
    # Importing PyMatching takes half a second, and often only the workers need it.
    if "pymatching" in sys.modules or importlib.util.find_spec("pymatching") is None:
        _require("pymatching", extra="sweep")
    if decoder not in DECODERS:
        raise BridgeError(f"Unknown decoder {decoder!r:.80}. Choose {' or '.join(DECODERS)}.")


def in_sweep_terms(error: BridgeError) -> str:
    """The refusal of an error model, without advice on `decompose`, which a sweep does not take."""
    cause, advice, _ = str(error).partition(" Pass decompose=False")
    instead = " Sweeps decode by matching. Give this code's error model to another decoder."
    return cause + instead * bool(advice)


class Decoding:
    """A decoder, compiled for one error model, that finds its own wrong predictions."""

    def __init__(self, dem: stim.DetectorErrorModel, decoder: str) -> None:
        import sinter

        if "error(1)" in (text := str(dem)):
            # An error that always happens would have an infinite weight.
            dem = stim.DetectorErrorModel(text.replace("error(1)", "error(0.999999999999)"))
        with _as_refusal():
            self._decoder = sinter.BUILT_IN_DECODERS[decoder].compile_decoder_for_dem(dem=dem)
        self.num_detectors, self.num_observables = dem.num_detectors, dem.num_observables

    def split(self, shots: Packed) -> tuple[Packed, Packed]:
        """The detectors and the observables of shots that hold both. The shots are overwritten."""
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
    """Turn PyMatching's own errors into a BridgeError."""
    try:
        yield
    except ValueError as error:
        raise BridgeError(
            f"PyMatching cannot decode this error model ({' '.join(str(error).split())[:200]}). "
            "Use smaller scales, or the plain pymatching decoder."
        ) from None
