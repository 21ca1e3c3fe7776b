"""Shots as the bytes of stim's result formats. stim's own writer can only fill a whole file."""

from collections.abc import Callable, Iterator
from typing import Literal, Protocol

import numpy as np
from numpy.typing import NDArray

FORMATS = ("01", "b8", "dets")
# Text takes up to twenty bytes of working memory for a bit, so a batch is written in pieces.
_PIECE_BITS = 2**20

Bits = NDArray[np.uint8]


class DetectorSampler(Protocol):
    """Whatever gives packed rows of detectors and then observables, as ChannelSampler does."""

    @property
    def num_detectors(self) -> int: ...

    @property
    def num_observables(self) -> int: ...

    def sample_batches(
        self, shots: int, *, bit_packed: Literal[True], threads: int
    ) -> Iterator[Bits]: ...


def formatted_shots(
    sampler: DetectorSampler, shots: int, *, form: str, threads: int = 1
) -> Iterator[memoryview]:
    """Consecutive pieces of the output. The sampler must have at least one output."""
    batches = sampler.sample_batches(shots, bit_packed=True, threads=threads)
    if form == "b8":
        yield from (batch.ravel().data for batch in batches)
        return
    encode = _name_lister(sampler) if form == "dets" else _zeros_and_ones
    width = sampler.num_detectors + sampler.num_observables
    step = max(_PIECE_BITS // width, 1)
    for batch in batches:
        for first in range(0, len(batch), step):
            # The extra column is the place of the line's end.
            rows = batch[first : first + step]
            yield encode(np.unpackbits(rows, axis=1, count=width + 1, bitorder="little"))


def _zeros_and_ones(bits: Bits) -> memoryview:
    """The "01" lines of (shots, outputs + 1) bits, which it overwrites."""
    bits += ord("0")
    bits[:, -1] = ord("\n")
    return bits.ravel().data


def _name_lister(sampler: DetectorSampler) -> Callable[[Bits], memoryview]:
    """A function from (shots, outputs + 1) bits to "dets" lines, such as "shot D3 L0"."""
    detectors = [f" D{i}" for i in range(sampler.num_detectors)]
    observables = [f" L{i}" for i in range(sampler.num_observables)]
    names = np.array([*detectors, *observables, "\n"], dtype="S")

    def list_names(bits: Bits) -> memoryview:
        bits[:, -1] = 1
        padded = names[np.flatnonzero(bits.view(bool)) % len(names)].tobytes()
        lines = padded.translate(None, b"\0").replace(b"\n", b"\nshot")
        return memoryview(b"shot" + lines.removesuffix(b"shot"))

    return list_names
