"""T1, T2 and durations that the user gives."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import TYPE_CHECKING

from gst_bridge.base import Qubit, some_of
from gst_bridge.errors import BridgeError
from gst_bridge.model._device import Device, canonical_durations
from gst_bridge.model._relaxation import Relaxation
from gst_bridge.model.changes._record import recorded

if TYPE_CHECKING:
    from gst_bridge.model._noise_model import NoiseModel


def with_times(
    noise: NoiseModel,
    relaxation: Mapping[Qubit, Relaxation] | Relaxation | None,
    durations: Mapping[str, float] | None,
) -> NoiseModel:
    """`NoiseModel.with_times`."""
    known = dict.fromkeys((*noise.qubits, *noise.relaxation))
    if isinstance(relaxation, Relaxation):
        relaxation = dict.fromkeys(known, relaxation)
    given = Device({} if relaxation is None else relaxation, {} if durations is None else durations)
    times = {_label(qubit, known): value for qubit, value in given.relaxation.items()}
    seconds = canonical_durations(given.durations, noise)
    if not times and not seconds:
        return noise
    defaults = dataclasses.replace(
        noise._defaults,
        relaxation={**noise.relaxation, **times},
        durations=canonical_durations(noise._defaults.durations_with(seconds, noise), noise),
    )
    new = dataclasses.replace(
        noise,
        _device=defaults if noise._device else None,
        _times=None if noise._device else defaults,
    )
    changes = [f"T1 and T2 of qubit(s) {some_of(list(times))}"] if times else []
    changes += [f"the duration of {name} to {value:g} s" for name, value in seconds.items()]
    remarks = []
    if noise._named_gates:
        remarks.append(
            "the errors of the model's gates, idles and SPAM stay as they are, and T1 and T2 act "
            "only in the time that those do not cover"
        )
    untrue = noise._notices_of("relaxation") if times.keys() >= noise.relaxation.keys() else []
    return recorded(noise, new, f"set {', '.join(changes)}", remarks, untrue)


def _label(qubit: Qubit, known: Mapping[Qubit, None]) -> Qubit:
    """The model's own label for a qubit. Any other number may be the qubit of a tile."""
    # A table's Q3 is read as 3, and a model may well call that qubit Q3.
    label = next((x for x in (qubit, f"Q{qubit}", f"q{qubit}") if x in known), qubit)
    if isinstance(label, str) and label not in known:
        raise BridgeError(
            f"relaxation names {qubit!r}, but the model's qubits are "
            f"{some_of([repr(other) for other in known])}."
        )
    return label
