"""Error bars in the saved noise format, which docs/error-bars.md describes."""

import dataclasses
from typing import Any

from gst_bridge.model._error_bars import GateErrorBars, SpamErrorBar, StandardErrors, fingerprint
from gst_bridge.model._format_fields import Field
from gst_bridge.model._gate import GateNoise
from gst_bridge.model._noise_model import NoiseModel
from gst_bridge.model._spam_rates import all_rates
from gst_bridge.pauli._labels import LETTERS
from gst_bridge.pauli._twirl import METHODS


def gate_keys(gate: GateNoise) -> dict[str, Any]:
    if (bars := gate._error_bars) is None:
        return {}
    views = {tuple(range(len(gate.qubits))): bars.whole, **bars.marginals}
    entries = [
        {"qubits": [gate.qubits[position] for position in positions], **errors._asdict()}
        for positions, errors in views.items()
    ]
    return {"stderr": entries}


def model_keys(noise: NoiseModel) -> dict[str, Any]:
    rows = [[bar.qubit, bar.name, bar.stderr] for bar in noise._spam_error_bars]
    return {"spam_stderr": rows} if rows else {}


def with_saved_gate_bars(gate: GateNoise, entry: Field | None) -> GateNoise:
    if entry is None:
        return gate
    views = {}
    for view in entry.elements():
        view.only_keys("qubits", "infidelity", "probabilities")
        qubits = view["qubits"].qubits(gate.qubits)
        views[tuple(map(gate.qubits.index, qubits))] = _standard_errors(view, len(qubits))
    if (whole := views.pop(tuple(range(len(gate.qubits))), None)) is None:
        raise entry.error("has no entry for all the gate's qubits, in their order.")
    bars = GateErrorBars(fingerprint(gate.qubits, gate._factors), whole, views)
    return dataclasses.replace(gate, _error_bars=bars)


def with_saved_spam_bars(noise: NoiseModel, entry: Field | None) -> NoiseModel:
    if entry is None:
        return noise
    rates = all_rates(noise)
    bars = []
    for row in entry.elements():
        if len(row.elements()) != 3:
            raise row.error("must hold a qubit, the name of a rate and its standard error.")
        qubit, name, stderr = row.elements()
        key = Field([qubit.value], qubit.place).qubits()[0], name.of_type(str)
        if key not in rates:
            raise row.error("names a rate that the model does not have.")
        bars.append(SpamErrorBar(*key, rates[key], _stderr(stderr)))
    return dataclasses.replace(noise, _spam_error_bars=tuple(bars))


def _standard_errors(view: Field, num_qubits: int) -> StandardErrors:
    view["probabilities"].only_keys(*METHODS)
    probabilities = {}
    for method, table in view["probabilities"].items():
        for pauli in table.of_type(dict):
            if len(pauli) != num_qubits or pauli.strip(LETTERS):
                raise table.error(f"has {pauli!r}, which is not a Pauli on {num_qubits} qubit(s).")
        probabilities[method] = {pauli: _stderr(value) for pauli, value in table.items()}
    return StandardErrors(_stderr(view["infidelity"]), probabilities)


def _stderr(entry: Field) -> float:
    if (value := float(entry.array())) < 0:
        raise entry.error("is a standard error, and cannot be negative.")
    return value
