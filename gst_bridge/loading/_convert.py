"""From a chosen pyGSTi model to a NoiseModel."""

import dataclasses
import importlib.metadata
from collections.abc import Mapping
from typing import Any

import numpy as np

from gst_bridge.errors import BridgeError
from gst_bridge.loading.gauge import _optimize as _gauge
from gst_bridge.model import FULL_GAUGE, GateNoise, NoiseModel, diagnose
from gst_bridge.pauli import Factor, acted_on, is_identity, restrict, support_of, without_identities
from gst_bridge.readers import Fit, GateSet, Ideals, Operation, find_ideals, gate_set_of


def convert(
    choice: Fit,
    *,
    target: GateSet | Mapping[str, Any] | None,
    method: str,
    optimize_gauge: _gauge.Optimize,
) -> NoiseModel:
    gate_set = as_gate_set(choice.model)
    if not gate_set.operations and not gate_set.readouts:
        raise BridgeError("The model is empty: it has no gates. Give a fitted model.")
    stored = None if choice.target is None else as_gate_set(choice.target)
    ideals = find_ideals(gate_set, target, stored)
    gate_set, gauge = _settle_gauge(gate_set, ideals, choice, optimize_gauge)
    provenance = {**choice.provenance, "gauge": gauge, **versions("gst-bridge", "pygsti")}
    noise = assemble(gate_set, ideals, method, provenance)
    return dataclasses.replace(
        noise, notices=(*choice.notices, *gate_set.notices, *diagnose(noise))
    )


def as_gate_set(model: Any) -> GateSet:
    return model if isinstance(model, GateSet) else gate_set_of(model)


def versions(*packages: str) -> dict[str, str]:
    found = {}
    for package in packages:
        try:
            found[f"{package.replace('-', '_')}_version"] = importlib.metadata.version(package)
        except importlib.metadata.PackageNotFoundError:
            continue
    return found


def assemble(
    gate_set: GateSet, ideals: Ideals, method: str, provenance: Mapping[str, Any]
) -> NoiseModel:
    """The noise model with no notices."""
    return NoiseModel(
        qubits=gate_set.qubits,
        gates={op.label: _gate_noise(op, gate_set, ideals) for op in gate_set.operations},
        method=method,
        provenance=provenance,
        _preparations=tuple(gate_set.preparations),
        _readouts=tuple(gate_set.readouts),
        _idle_mode=gate_set.idle_mode,
        _instruments=tuple(gate_set.instruments),
    )


def _settle_gauge(
    gate_set: GateSet, ideals: Ideals, choice: Fit, optimize: _gauge.Optimize
) -> tuple[GateSet, str]:
    if optimize == "full":
        gate_set = _gauge.optimised(gate_set, ideals, unitary_only=False)
        gate_set.notices.append(
            "The model was gauge-optimised to its target as pyGSTi optimises a full TP fit."
        )
        return gate_set, FULL_GAUGE
    if optimize or (optimize is None and choice.gauge == "raw" and gate_set.is_explicit):
        group = getattr(getattr(choice.model, "default_gauge_group", None), "name", "TP")
        gate_set = _gauge.optimised(gate_set, ideals, unitary_only=group not in ("TP", "Full"))
        reason = "" if optimize else "The source has no gauge-optimised model. "
        gate_set.notices.append(
            f"{reason}The model was gauge-optimised to its target with pyGSTi's standard suite."
        )
        return gate_set, "optimised on loading"
    if choice.gauge != "optimised" and (excess := _gauge.unoptimised_excess(gate_set, ideals)):
        gate_set.notices.append(
            "The model's gauge looks unoptimised: a change of gauge would remove about "
            f"{excess:.1g} of the mean gate infidelity. If this is a raw fit, pass "
            "optimize_gauge=True (--optimize-gauge)."
        )
    return gate_set, "optimised in the source" if choice.gauge == "optimised" else "as given"


def _gate_noise(operation: Operation, gate_set: GateSet, ideals: Ideals) -> GateNoise:
    cloud = without_identities(operation.cloud)
    core = operation.core
    if core is None:
        return GateNoise(operation.label, gate_set.qubits, gate_set.qubits, None, tuple(cloud))
    ideal = ideals[operation.label]
    error = Factor(core.qubits, core.ptm @ np.linalg.inv(ideal))
    moved = [core.qubits[position] for position in acted_on(ideal, core.qubits)]
    targets = tuple(dict.fromkeys((*(operation.targets or ()), *moved))) or core.qubits
    if operation.targets and set(moved) - set(operation.targets):
        gate_set.notices.append(
            f"The ideal of gate {operation.label} acts on the qubits {tuple(moved)}, which its "
            "label does not say. It is used as what it does."
        )
    support = support_of([error, *cloud])
    if len(support) > len(core.qubits):
        support = tuple(qubit for qubit in gate_set.qubits if qubit in support)
    on_targets = Factor(targets, restrict(ideal, core.qubits, targets))
    return GateNoise(
        operation.label,
        targets,
        support,
        None if is_identity(ideal, 1e-6) else on_targets,
        (error, *cloud),
    )
