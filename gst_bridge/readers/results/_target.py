"""The true ideal gates of an estimate.

pyGSTi stores the model that a fit started from as its "target", and optimises the gauge towards
it. After a warm start that is a noisy model, such as yesterday's fit.
"""

import dataclasses

import numpy as np

from gst_bridge.base import Array, some_of
from gst_bridge.errors import BridgeError, Notice
from gst_bridge.model import FAR_FROM_IDEAL
from gst_bridge.pauli import (
    CLIFFORD_TOLERANCE,
    Factor,
    as_clifford,
    infidelity_between,
    is_unitary,
    projectors,
)
from gst_bridge.readers._gate_names import Declared, named_ideals
from gst_bridge.readers._gate_set import Fit, GateSet, Operation
from gst_bridge.readers.pygsti._models import gate_set_of

# A state or an effect further than this from the computational one was meant to be another.
_OTHER_SPAM = 0.3


def settle_target(fit: Fit, declared: Declared, *, is_model_named: bool) -> None:
    """Make `fit.target` the ideal gates, and mark a gauge that was optimised towards a seed.

    Args:
        fit: Its target is the pyGSTi model that the estimate stores, or None.
        declared: The unitaries in the design's processor specification.
        is_model_named: The user picked the model, so its gauge is kept.
    """
    if fit.target is None and not declared:
        return
    try:
        # With no target, the fit itself lists the gates.
        stored = gate_set_of(fit.model if fit.target is None else fit.target)
    except BridgeError:
        return  # Converting it gives the refusal.
    operations, changed = [], []
    for operation in stored.operations:
        if (core := operation.core) is None:
            continue
        if fit.target is None:
            ideal = _nearest(core.ptm, named_ideals(operation, core.qubits, declared))
        else:
            ideal = _ideal(operation, core, declared)
        if ideal is not None:
            operations.append(dataclasses.replace(operation, core=Factor(core.qubits, ideal)))
        if ideal is None or np.abs(ideal - core.ptm).max() > CLIFFORD_TOLERANCE:
            changed.append(operation.label)
    has_target, fit.target = fit.target is not None, GateSet(stored.qubits, operations)
    changed += ["SPAM"] if stored.is_explicit and _has_noisy_spam(stored) else []
    if not (has_target and changed):
        return
    text = (
        f"The results' target has errors on {some_of(changed)}, as the seed of a warm start does. "
        "Ideal gates come from the processor specification or the gates' names instead."
    )
    fit.notices.append(Notice(text, "ideal-gate"))
    if fit.gauge == "optimised" and stored.is_explicit:
        fit.gauge = "unknown" if is_model_named else "raw"
        name = fit.provenance["model"]
        text = f"The model {name!r} was gauge-optimised towards that seed, not the ideal gates."
        way_out = " Pass optimize_gauge=True (--optimize-gauge)." if is_model_named else ""
        fit.notices.append(Notice(text + way_out, "gauge", name))


def _ideal(operation: Operation, core: Factor, declared: Declared) -> Array | None:
    """The ideal PTM behind a gate of the stored target, or None if nothing says what it is."""
    is_noiseless = is_unitary(core.ptm)
    if is_noiseless and as_clifford(core.ptm) is not None:
        return core.ptm
    named = _nearest(core.ptm, named_ideals(operation, core.qubits, declared))
    # A gate far from what its name says was meant to be another gate.
    if named is not None and infidelity_between(core.ptm, named) < FAR_FROM_IDEAL:
        return core.ptm if np.allclose(named, core.ptm, rtol=0, atol=1e-12) else named
    if is_noiseless:
        return core.ptm
    return named if operation.static is None else operation.static.ptm


def _nearest(ptm: Array, ideals: list[Array]) -> Array | None:
    return min(ideals, key=lambda ideal: infidelity_between(ptm, ideal), default=None)


def _has_noisy_spam(gate_set: GateSet) -> bool:
    basis = projectors(len(gate_set.qubits))
    offsets = [
        *(part.state - basis[0] for part in gate_set.preparations),
        *(part.effects - basis for part in gate_set.readouts),
    ]
    return any(CLIFFORD_TOLERANCE < np.abs(offset).max() < _OTHER_SPAM for offset in offsets)
