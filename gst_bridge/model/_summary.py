"""What a physicist wants to see first, as plain values and as text."""

import math
from collections.abc import Mapping
from typing import Any

from gst_bridge.display._table import printable, text_table
from gst_bridge.model._gate import GateNoise, Qubit
from gst_bridge.model._instrument import Instrument
from gst_bridge.model._noise_model import NoiseModel
from gst_bridge.model._relaxation import Relaxation
from gst_bridge.pauli._factors import merged
from gst_bridge.pauli._labels import pauli_labels
from gst_bridge.pauli._twirl import nearest_distribution, raw_probabilities

Table = tuple[list[str], list[list[str]]]

_WIDEST_TABULATED = 3
_LARGEST_SHOWN = 3


def summary(noise: NoiseModel) -> dict[str, Any]:
    """The summary as JSON values."""
    return {
        "provenance": dict(noise.provenance),
        "method": noise.method,
        "qubits": list(noise.qubits),
        "gates": {label: _gate_summary(gate) for label, gate in noise.gates.items()},
        "spam": {str(qubit): _spam_summary(noise, qubit) for qubit in _spam_qubits(noise)},
        "instruments": {i.label: _instrument_summary(i) for i in noise._instruments},
        "relaxation": {
            str(qubit): {name: None if math.isinf(t) else t for name, t in vars(times).items()}
            for qubit, times in _relaxation(noise).items()
        },
        "notices": list(noise.notices),
    }


def summary_text(noise: NoiseModel, *, notices: bool = True) -> str:
    parts = ["\n".join(f"{name + ':':10}{printable(value)}" for name, value in heading(noise))]
    parts += [text_table(*table) for table in tables(noise)]
    if notices and noise.notices:
        parts.append("\n".join(f"notice: {printable(notice)}" for notice in noise.notices))
    return "\n\n".join(parts)


def heading(noise: NoiseModel) -> list[tuple[str, str]]:
    origin = noise.provenance
    lines = [(key, str(origin[key])) for key in ("source", "estimate", "model") if origin.get(key)]
    sigma = origin.get("misfit_sigma")
    if noise._device is None:
        lines.append(("misfit", f"{sigma:.1f}σ" if isinstance(sigma, float) else "not known"))
    elif "run the default" in origin:
        lines.append(("default", origin["run the default"]))
    return [*lines, ("method", noise.method)]


def tables(noise: NoiseModel) -> list[Table]:
    everything = gate_table, spam_table, instrument_table, relaxation_table
    return [table for make in everything if (table := make(noise))[1]]


def gate_table(noise: NoiseModel) -> Table:
    rows = []
    for label, gate in noise.gates.items():
        share = gate._coherent_share
        largest = "  ".join(f"{pauli} {p:.2e}" for pauli, p in largest_paulis(gate).items())
        qubits = " ".join(map(str, gate.qubits)) if len(gate.qubits) <= 8 else "many"
        coherent = "-" if share is None else f"{share:.0%}"
        rows.append([label, qubits, f"{gate.infidelity:.3e}", coherent, largest or "none"])
    return ["gate", "qubits", "infidelity", "coherent", "largest Paulis"], rows


def spam_table(noise: NoiseModel) -> Table:
    rows = [
        [str(qubit), *(f"{p:.3e}" for p in _spam_summary(noise, qubit).values())]
        for qubit in _spam_qubits(noise)
    ]
    return ["qubit", "preparation flip", "P(1|0)", "P(0|1)"], rows


def instrument_table(noise: NoiseModel) -> Table:
    rows = [
        [instrument.label, *(f"{p:.3e}" for p in _instrument_summary(instrument).values())]
        for instrument in noise._instruments
    ]
    return ["instrument", "flip before", "wrong record", "flip after"], rows


def relaxation_table(noise: NoiseModel) -> Table:
    rows = [
        [str(qubit), f"{times.t1 * 1e6:.4g}", f"{times.t2 * 1e6:.4g}"]
        for qubit, times in _relaxation(noise).items()
    ]
    return ["qubit", "T1 (µs)", "T2 (µs)"], rows


def _relaxation(noise: NoiseModel) -> Mapping[Qubit, Relaxation]:
    return {} if noise._device is None else noise._device.relaxation


def _instrument_summary(instrument: Instrument) -> dict[str, float]:
    names = "flip_before", "wrong_record", "flip_after"
    return {name: sum(pair) / 2 for name, pair in zip(names, instrument.flips, strict=True)}


def largest_paulis(gate: GateNoise) -> dict[str, float]:
    if len(gate.qubits) <= _WIDEST_TABULATED:
        errors = list(gate.channel.probabilities.items())[1:]
    else:
        errors = []
        for part in merged(gate._factors_by_method()):
            repaired = nearest_distribution(raw_probabilities(part.ptm))[0]
            for label, p in zip(pauli_labels(len(part.qubits))[1:], repaired[1:], strict=True):
                letters = zip(label, part.qubits, strict=True)
                errors.append(("*".join(f"{x}{q}" for x, q in letters if x != "I"), float(p)))
    ranked = sorted((error for error in errors if error[1] > 0), key=lambda error: -error[1])
    return dict(ranked[:_LARGEST_SHOWN])


def _gate_summary(gate: GateNoise) -> dict[str, Any]:
    entry = {
        "qubits": list(gate.qubits),
        "infidelity": gate.infidelity,
        "coherent_share": gate._coherent_share,
        "largest_paulis": largest_paulis(gate),
    }
    if len(gate.qubits) <= _WIDEST_TABULATED:
        entry["probabilities"] = gate.channel.probabilities
        entry["raw_probabilities"] = gate.raw_probabilities
    return entry


def _spam_qubits(noise: NoiseModel) -> list[Qubit]:
    return [q for q in noise.qubits if q in noise._preparation_of and q in noise._readout_of]


def _spam_summary(noise: NoiseModel, qubit: Qubit) -> dict[str, float]:
    confusion = noise._readout_of[qubit].marginal([qubit]).raw_confusion
    return {
        "preparation_flip": float(noise._preparation_of[qubit].marginal([qubit]).raw_flips[1]),
        "read_1_given_0": float(confusion[1, 0]),
        "read_0_given_1": float(confusion[0, 1]),
    }
