"""Error bars from the confidence region of a fit, which follows from its circuits and shots."""

import collections
import dataclasses
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from gst_bridge.base import MAX_ERROR_BAR_ENTRIES, Array, some_of
from gst_bridge.errors import BridgeError
from gst_bridge.loading.error_bars._fisher import Members, Steps
from gst_bridge.loading.error_bars._gauge import in_fixed_gauge
from gst_bridge.loading.error_bars._propagation import Spread, spam_error_bars, with_gate_error_bars
from gst_bridge.loading.error_bars._region import principal_deviations
from gst_bridge.model import (
    NOTICE,
    POOR_FIT_SIGMA,
    TOO_SMALL,
    GateNoise,
    NoiseModel,
    Preparation,
    Readout,
)
from gst_bridge.pauli import Factor, embed
from gst_bridge.readers import Fit, calling_pygsti, is_pygsti

_WAY_OUT = "give refits of resampled data as bootstrap= (--bootstrap)"
_MOST_RECORDS = 256
# Replicas lie this far along each axis of the region, so that they give first derivatives.
_STEP = 1e-4
_SPREAD = Spread(lambda deviations: np.linalg.norm(deviations, axis=0) / _STEP)
_UNDETERMINED = 0.3
_NOT_FINAL = re.compile(r"target|seed|iteration \d+ estimate")
# In standard errors of one entry.
_NOTABLE_OFFSET = 2


def with_confidence_region(noise: NoiseModel, opened: Fit | NoiseModel) -> NoiseModel:
    """`noise` is what `opened` was converted to."""
    if noise._has_error_bars:
        return noise
    if noise._device is not None:
        raise BridgeError(
            "A device gets its error bars from its runs, and these have none. Convert each run "
            "with error bars, save it, and build the device from the saved files."
        )
    data = opened.estimate.data() if isinstance(opened, Fit) and opened.estimate else None
    if not isinstance(opened, Fit) or data is None:
        raise BridgeError(
            "Error bars need the counts that the model was fitted to, and this source has none. "
            f"Load the GST results that hold their dataset, or {_WAY_OUT}."
        )
    members = _members(noise, opened.model)
    _check_is_final_fit(opened)
    shots, skipped = _shots(noise, members, *data)
    fixed = in_fixed_gauge(members, np.array([_ideal(g, noise) for g in noise.gates.values()]))
    region = principal_deviations(fixed, shots)
    offsets = [theirs - own for own, theirs in zip(members, fixed, strict=True)]
    # As one more axis, the offset makes each interval hold the value in the fixed gauge.
    deviations = [np.concatenate([a, b[None]]) for a, b in zip(region, offsets, strict=True)]
    notices = (*_notices(noise, region, skipped), *_gauge_notices(region, offsets))
    gates = {
        label: with_gate_error_bars(gate, _gate_replicas(gate, noise, changes), _SPREAD)
        for (label, gate), changes in zip(noise.gates.items(), deviations[1:], strict=False)
    }
    return dataclasses.replace(
        noise,
        gates=gates,
        notices=(*noise.notices, *notices, *misfit_notices(noise)),
        provenance={**noise.provenance, "error_bars": "confidence region"},
        _spam_error_bars=spam_error_bars(noise, list(_spam_replicas(noise, deviations)), _SPREAD),
    )


def misfit_notices(noise: NoiseModel) -> Iterator[str]:
    if (noise.provenance.get("misfit_sigma") or 0) > POOR_FIT_SIGMA:
        yield TOO_SMALL


def _check_is_final_fit(opened: Fit) -> None:
    name, names = str(opened.provenance.get("model")), opened.estimate.models()
    # A model test lists its one model as every iteration, and has no seed.
    is_test = "iteration 0 estimate" in names and "seed" not in names
    if _NOT_FINAL.fullmatch(name) or "lgst" in names or is_test:
        raise BridgeError(
            f"A confidence region is that of the final likelihood fit, which the model {name!r} "
            f"of {opened.estimate.name!r} is not. Pick that fit, or {_WAY_OUT}."
        )


def _members(noise: NoiseModel, model: Any) -> Members:
    """The state, the gates, the instruments and the effects."""
    entries = 16 ** len(noise.qubits) * (len(noise.gates) + 2 * len(noise._instruments))
    has_spam = noise._preparations and noise._readouts
    if not (is_pygsti(model, "ExplicitOpModel") and has_spam and entries <= MAX_ERROR_BAR_ENTRIES):
        raise BridgeError(
            "A confidence region needs an explicit model with SPAM, whose gates have at most "
            f"{MAX_ERROR_BAR_ENTRIES:,} entries in all. For this model, {_WAY_OUT}."
        )
    return [
        noise._preparations[0].state[None, :, None],
        *((gate.error_ptm @ _ideal(gate, noise))[None] for gate in noise.gates.values()),
        *(np.array([embed(m, i.qubits, noise.qubits) for m in i.maps]) for i in noise._instruments),
        noise._readouts[0].effects[:, None, :],
    ]


def _ideal(gate: GateNoise, noise: NoiseModel) -> Array:
    return np.eye(4 ** len(noise.qubits)) if gate._ideal is None else gate._ideal.on(noise.qubits)


def _operation_labels(noise: NoiseModel) -> list[str]:
    return [*noise.gates, *(instrument.label for instrument in noise._instruments)]


def _shots(
    noise: NoiseModel, members: Members, dataset: Any, circuits: list[Any]
) -> tuple[dict[Steps, float], list[str]]:
    """The shots of each circuit, and the circuits that the converted model cannot run."""
    index = {label: place for place, label in enumerate(_operation_labels(noise), start=1)}
    shots: dict[Steps, float] = collections.defaultdict(float)
    skipped = []
    with calling_pygsti("give the counts of these results"):
        for circuit in dict.fromkeys(circuits):
            steps = _steps(circuit, index, len(noise.qubits)) if circuit in dataset else None
            if steps is None or math.prod(len(members[step]) for step in steps) > _MOST_RECORDS:
                skipped.append(circuit.str)
            elif (total := float(dataset[circuit].total)) > 0:
                shots[steps] += total
    if not shots:
        raise BridgeError(
            f"The model can run none of the circuits that have counts ({some_of(skipped, most=3)})."
            f" For error bars, {_WAY_OUT}."
        )
    return shots, skipped


def _steps(circuit: Any, index: Mapping[str, int], num_qubits: int) -> Steps | None:
    if circuit.line_labels != ("*",) and len(circuit.line_labels) < num_qubits:
        return None
    labels = []
    for layer in circuit.layertup:
        if (label := str(layer)) in index:
            labels.append(label)
        elif label not in ("rho0", "Mdefault"):
            labels += map(str, layer.components)
    return tuple(index[label] for label in labels) if index.keys() >= set(labels) else None


def _gate_replicas(gate: GateNoise, noise: NoiseModel, changes: Array) -> list[GateNoise]:
    errors = gate.error_ptm + _STEP * changes[:, 0] @ _ideal(gate, noise).T
    return [dataclasses.replace(gate, _factors=(Factor(gate.qubits, ptm),)) for ptm in errors]


def _spam_replicas(noise: NoiseModel, deviations: list[Array]) -> Iterator[NoiseModel]:
    """Each rate depends on one member alone, so each replica moves only one."""
    spam = dataclasses.replace(noise, gates={})
    for change in deviations[0]:
        state = noise._preparations[0].state + _STEP * change.ravel()
        yield dataclasses.replace(spam, _preparations=(Preparation(noise.qubits, state),))
    for change in deviations[-1]:
        effects = noise._readouts[0].effects + _STEP * change[:, 0]
        yield dataclasses.replace(spam, _readouts=(Readout(noise.qubits, effects),))
    for old, changes in zip(noise._instruments, deviations[1 + len(noise.gates) :], strict=False):
        others = [instrument for instrument in noise._instruments if instrument is not old]
        maps = np.array([embed(m, old.qubits, noise.qubits) for m in old.maps])
        for change in changes:
            new = dataclasses.replace(old, qubits=noise.qubits, maps=maps + _STEP * change)
            yield dataclasses.replace(spam, _instruments=(*others, new))


def _gauge_notices(region: list[Array], offsets: list[Array]) -> Iterator[str]:
    if any(
        np.abs(offset).max() > _NOTABLE_OFFSET * np.linalg.norm(axes, axis=0).max()
        for axes, offset in zip(region, offsets, strict=True)
    ):
        yield (
            f"{NOTICE}they include how far this model's gauge is from that of a full TP fit, "
            "which widens some. For shot noise alone, pass optimize_gauge='full' (--full-gauge)."
        )


def _notices(noise: NoiseModel, deviations: list[Array], skipped: list[str]) -> Iterator[str]:
    if skipped:
        yield (
            f"{NOTICE}they leave out {len(skipped)} circuit(s) that the converted model cannot "
            f"run, so they may be too large: {some_of(skipped, most=3)}."
        )
    names = ["the preparation", *_operation_labels(noise), "the readout"]
    sizes = [np.linalg.norm(changes.reshape(len(changes), -1), axis=1) for changes in deviations]
    if loose := [n for n, size in zip(names, sizes, strict=True) if size.max() > _UNDETERMINED]:
        yield (
            f"{NOTICE}the circuits do not determine every entry of {some_of(loose)}, so some "
            f"are huge. If the fit had fewer parameters than a full gate set, {_WAY_OUT}."
        )
