"""The detector error model of the twirled circuit, made by stim."""

import stim

from gst_bridge.circuits._export import export
from gst_bridge.circuits._schedule import Operation, Schedule, each_step
from gst_bridge.display._table import printable
from gst_bridge.errors import BridgeError

_DISJOINT = (
    "PAULI_CHANNEL_1", "PAULI_CHANNEL_2", "ELSE_CORRELATED_ERROR", "HERALDED_ERASE",
    "HERALDED_PAULI_CHANNEL_1",
)  # fmt: skip


def twirled_model(
    schedule: Schedule, *, decompose: bool, independent: bool = True
) -> tuple[stim.DetectorErrorModel, list[str]]:
    """The model and all its notices."""
    circuit, notices = export(schedule, independent=independent)
    own = (
        step.instruction.name for step in each_step(schedule.steps) if isinstance(step, Operation)
    )
    if not independent or any(name in _DISJOINT for name in own):
        notices.append(
            "stim takes the cases of a disjoint channel as independent errors, which makes "
            "detector rates too low by about half the channel's probability, relatively."
        )
    return analysed(circuit, decompose=decompose), notices


def analysed(circuit: stim.Circuit, *, decompose: bool) -> stim.DetectorErrorModel:
    try:
        return circuit.detector_error_model(
            decompose_errors=decompose, approximate_disjoint_errors=True
        )
    except (ValueError, IndexError) as error:
        cause = printable(str(error).strip().partition("\n")[0])[:300]
        if "decompose" in str(error).lower() and "non-deterministic" not in cause:
            raise BridgeError(
                f"stim cannot split this circuit's errors into edges for matching ({cause}) Pass "
                "decompose=False (--no-decompose), and use a decoder that takes hyperedges."
            ) from None
        raise BridgeError(
            f"stim cannot make a detector error model of this circuit: {cause} "
            "Check that its detectors and observables are fixed when there is no noise."
        ) from None
