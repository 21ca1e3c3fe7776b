"""The types of a source, and of the keywords that say how it is read."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, Protocol, TypedDict

from gst_bridge.files import PathLike
from gst_bridge.model import NoiseModel


class PygstiObject(Protocol):
    """A pyGSTi model, operator, estimate, results or checkpoint, known by a method of them all.

    Naming the classes themselves would import pyGSTi, which takes seconds.
    """

    @property
    def write_to_mongodb(self) -> object: ...


class HasArray(Protocol):
    """A numpy array, or another library's matrix that converts to one."""

    def __array__(self) -> object: ...


# One matrix, or a list of Kraus operators.
Matrices = HasArray | Sequence[HasArray | Sequence[complex | Sequence[complex]]]
# What `load` takes as a source, and so what every function takes as its noise.
Source = NoiseModel | PathLike | PygstiObject | Matrices
# A model or its path; one gate's name or unitary; or those by label (a string or pyGSTi's Label).
Target = PygstiObject | PathLike | Matrices | Mapping[Any, str | Matrices] | None
Method = Literal["twirl", "stochastic", "rates"] | None
Representation = Literal["ptm", "chi", "choi"] | None
Convention = Literal["standard", "qiskit", "qutip"] | None
Optimize = bool | Literal["gates", "full"] | None
# One chance for every qubit, or one for each qubit that is named.
PreparationFlip = float | Mapping[Any, float] | None
Refits = Iterable[Source] | PathLike | None


class Conversion(TypedDict, total=False):
    """The keywords of `load` that decide the noise itself."""

    estimate: str | None
    model: str | None
    target: Target
    method: Method
    optimize_gauge: Optimize
    preparation_flip: PreparationFlip
    representation: Representation
    transpose: bool
    make_trace_preserving: bool
    convention: Convention


class Loading(Conversion, total=False):
    """All the keywords of `load`, which describes each."""

    error_bars: bool
    bootstrap: Refits
