"""Every number of a model as a row, for tables, plots and comparisons."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from gst_bridge.base import Qubit
from gst_bridge.model._spam_rates import SPAM_RATES
from gst_bridge.model._wide_paulis import WIDEST_TABULATED, widened

if TYPE_CHECKING:
    from gst_bridge.model._gate import GateNoise
    from gst_bridge.model._noise_model import NoiseModel

Qubits = tuple[Qubit, ...]

INFIDELITY = "infidelity"
# The other kinds are "rotation", an H coefficient, and "time", in seconds.
PROBABILITY_KINDS = ("gate", "spam", "instrument")

COLUMNS: dict[str, type] = {"kind": str, "name": str, "quantity": str}
COLUMNS |= dict.fromkeys(("value", "raw", "stderr", "low", "high"), float)


class Quantity(NamedTuple):
    """One number of a model, such as ("gate", "Gxpi2:0", "X") or ("spam", "qubit 0", ...)."""

    kind: str
    name: str
    quantity: str
    value: float  # What circuits get.
    raw: float  # As fitted.
    stderr: float | None = None  # Of `raw`.
    freedom: float = math.inf  # The degrees of freedom of `stderr`, for Student's t.

    @property
    def key(self) -> tuple[str, str, str]:
        return self.kind, self.name, self.quantity

    @property
    def cells(self) -> tuple[object, ...]:
        """For `COLUMNS`, which end in the 95% interval."""
        if self.stderr is None:
            return (*self[:6], None, None)
        from scipy.special import stdtrit

        reach = float(stdtrit(self.freedom, 0.975)) * self.stderr
        return (*self[:6], self.raw - reach, self.raw + reach)


def quantities(noise: NoiseModel) -> Iterator[Quantity]:
    """Every number of the model: its gates', then all the others."""
    for name, gate in noise._named_gates.items():
        yield from gate_quantities(gate, name)
    yield from other_quantities(noise)


def gate_quantities(gate: GateNoise, name: str, on: Qubits = ()) -> Iterator[Quantity]:
    """The gate's infidelity, Paulis and rotations, in rows under `name`.

    Paulis are written on the gate's own qubits, or else `on` these, which include them.
    """
    bars = gate._error_bars
    freedom = _freedom(bars.refits if bars else None)
    used = gate._used_infidelity
    yield Quantity("gate", name, INFIDELITY, used, gate.infidelity, gate.infidelity_stderr, freedom)
    yield from pauli_quantities(gate, name, on)
    errors = bars.whole.rotations if bars else {}
    for pauli, h in gate._rotations.items():
        label = f"H({_pauli_name(pauli, gate, on)})"
        yield Quantity("rotation", name, label, h, h, errors.get(pauli), freedom)


def pauli_quantities(gate: GateNoise, name: str, on: Qubits = ()) -> list[Quantity]:
    """The rows of `gate_quantities` that are error Paulis."""
    bars, errors = gate._error_bars, gate.probability_stderr or {}
    freedom = _freedom(bars.refits if bars else None)
    used = gate._pauli_rates(repaired=True)
    return [
        Quantity(
            "gate", name, _pauli_name(p, gate, on), used.get(p, 0.0), raw, errors.get(p), freedom
        )
        for p, raw in gate._raw_pauli_rates.items()
    ]


def _freedom(refits: int | None) -> float:
    """A spread over few refits is itself uncertain, which Student's t allows for."""
    return math.inf if refits is None else refits - 1


def _pauli_name(pauli: str, gate: GateNoise, on: Qubits) -> str:
    """A letter for each qubit, or for a wide error the likes of X3*Z7."""
    qubits = on or gate.qubits
    pauli = widened(pauli, gate.qubits, qubits)
    if len(qubits) <= WIDEST_TABULATED:
        return pauli
    return "*".join(f"{x}{qubit}" for x, qubit in zip(pauli, qubits, strict=True) if x != "I")


def other_quantities(noise: NoiseModel) -> Iterator[Quantity]:
    """The rows of SPAM, instruments, times and the fallback rate."""
    for prefix, model in noise._runs.items():
        yield from spam_quantities(model, prefix)
    device = noise._defaults
    for qubit, times in device.relaxation.items():
        yield Quantity("time", f"qubit {qubit}", "T1", times.t1, times.t1)
        yield Quantity("time", f"qubit {qubit}", "T2", times.t2, times.t2)
    for name, seconds in device.durations.items():
        yield Quantity("time", name, "duration", seconds, seconds)
    if isinstance(device.fallback, float):
        yield Quantity("gate", "fallback", "rate", device.fallback, device.fallback)


def spam_quantities(noise: NoiseModel, prefix: str = "") -> Iterator[Quantity]:
    """The SPAM and instrument rates of one run, with `prefix` before their names."""
    used = noise._used_rates
    bars = {
        (bar.qubit, bar.name): (bar.stderr, _freedom(bar.refits)) for bar in noise._spam_error_bars
    }
    for (qubit, rate), raw in noise._raw_rates.items():
        is_spam = rate in SPAM_RATES
        name = f"qubit {qubit}" if is_spam else noise._instrument_of[qubit].label
        kind = "spam" if is_spam else "instrument"
        stderr, freedom = bars.get((qubit, rate), (None, math.inf))
        yield Quantity(kind, prefix + name, rate, used[qubit, rate], raw, stderr, freedom)
