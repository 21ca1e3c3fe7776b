"""GateSet: what a source says, in our conventions, before ideal gates are chosen."""

import dataclasses
from typing import Any

from gst_bridge.base import Qubit
from gst_bridge.model import Instrument, Preparation, Readout
from gst_bridge.pauli import Factor


@dataclasses.dataclass(frozen=True)
class Operation:
    """A noisy gate: `core` holds the gate itself, and `cloud` is further error after it."""

    label: str
    name: str
    targets: tuple[Qubit, ...] | None  # None if the label names no qubits.
    core: Factor | None  # None for an idle that is all cloud.
    cloud: tuple[Factor, ...] = ()
    static: Factor | None = None  # The model's own idea of the ideal gate.
    is_all_static: bool = False
    layer: tuple[tuple[str, tuple[Qubit, ...] | None], ...] = ()  # The parts of a layer label.


@dataclasses.dataclass
class GateSet:
    qubits: tuple[Qubit, ...]
    operations: list[Operation]
    preparations: list[Preparation] = dataclasses.field(default_factory=list)
    readouts: list[Readout] = dataclasses.field(default_factory=list)
    instruments: list[Instrument] = dataclasses.field(default_factory=list)
    idle_mode: str = "waiting"
    is_explicit: bool = True
    notices: list[str] = dataclasses.field(default_factory=list)


@dataclasses.dataclass
class Fit:
    """The pyGSTi model picked from a source, and what the source says about it."""

    model: Any
    target: Any = None
    # "optimised", "raw" (known not to be), or "unknown" for a lone model.
    gauge: str = "unknown"
    provenance: dict[str, Any] = dataclasses.field(default_factory=dict)
    notices: list[str] = dataclasses.field(default_factory=list)
    # The estimate that it came from, for its data; see `_estimates.EstimateView`.
    estimate: Any = None
