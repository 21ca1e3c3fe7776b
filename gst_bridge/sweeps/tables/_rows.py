"""The rows of a sweep's three tables."""

import dataclasses


@dataclasses.dataclass(frozen=True)
class Point:
    """One circuit under one model at one scale.

    `scale` is the factor on every error, or a text such as "Gcphase=0.5" for a mapping. `errors`
    of the `shots` failed. `rate` is the logical error rate per round, and `low` to `high` its 95%
    interval.
    """

    circuit: str
    distance: int | None
    rounds: int
    scale: float | str
    model: str
    shots: int
    errors: int
    rate: float
    low: float
    high: float


@dataclasses.dataclass(frozen=True)
class Suppression:
    """Λ: the factor by which the rate per round falls when the distance grows by 2.

    `low` to `high` is its 95% interval. What the counts do not determine is None.
    """

    circuit: str
    distances: tuple[int, ...]
    scale: float | str
    model: str
    value: float | None
    low: float | None
    high: float | None


@dataclasses.dataclass(frozen=True)
class Share:
    """One source's part of the logical error, with its 95% interval; None for too few errors.

    With 1% less of this error, `sensitivity` % fewer shots fail. `share` is its part of the sum
    of the sensitivities.
    """

    circuit: str
    distance: int | None
    scale: float | str
    model: str
    source: str
    share: float | None
    low: float | None
    high: float | None
    sensitivity: float | None
