"""Each qubit's preparation, readout and instrument errors, as named probabilities."""

from __future__ import annotations

import dataclasses
import math
from typing import TYPE_CHECKING

from gst_bridge.base import Array, Qubit
from gst_bridge.model._error_bars import SpamErrorBar
from gst_bridge.pauli import nearest_distribution

if TYPE_CHECKING:
    from gst_bridge.model._noise_model import NoiseModel

SPAM_RATES = ("preparation_flip", "read_1_given_0", "read_0_given_1")
INSTRUMENT_RATES = ("flip_before", "wrong_record", "flip_after")


@dataclasses.dataclass(frozen=True)
class SpamRates:
    """One qubit's preparation and readout errors, as circuits get them."""

    preparation_flip: float  # The chance that a reset leaves |1⟩.
    read_1_given_0: float
    read_0_given_1: float


@dataclasses.dataclass(frozen=True, eq=False)
class InstrumentRates:
    """A mid-circuit measurement of `qubit`: the independent flips that circuits get, and its maps.

    Each flip is the mean over |0⟩ and |1⟩.
    """

    qubit: Qubit
    flip_before: float
    wrong_record: float
    flip_after: float
    qubits: tuple[Qubit, ...]
    # (2, 4^n, 4^n) The Pauli transfer matrix on `qubits` that goes with each record.
    maps: Array = dataclasses.field(repr=False)


def named_rates(noise: NoiseModel, *, raw: bool) -> dict[tuple[Qubit, str], float]:
    """Each rate that the model has, by qubit and name.

    Raw ones are as fitted, so may be negative, and an instrument's are each flip's chance of being
    the only one. The others are repaired, and an instrument's are independent flips.
    """
    rates: dict[tuple[Qubit, str], float] = {}
    for qubit in noise.qubits:
        own = {}
        if preparation := noise._preparation_of.get(qubit):
            flips = preparation.marginal([qubit]).raw_flips
            own["preparation_flip"] = (flips if raw else nearest_distribution(flips)[0])[1]
        if readout := noise._readout_of.get(qubit):
            fitted = readout.marginal([qubit]).raw_confusion[[1, 0], [0, 1]]
            own.update(
                zip(
                    SPAM_RATES[1:], fitted if raw else readout.assignment_errors(qubit), strict=True
                )
            )
        if instrument := noise._instrument_of.get(qubit):
            alone = instrument.raw_errors.mean(axis=0)[:0:-1]
            means = alone if raw else [sum(pair) / 2 for pair in instrument.flips]
            own.update(zip(INSTRUMENT_RATES, means, strict=True))
        rates |= {(qubit, name): float(rate) for name, rate in own.items()}
    return rates


def takes_default_run(noise: NoiseModel, qubit: Qubit) -> bool:
    """Whether the qubit is one of a device that only the default run covers."""
    is_covered = noise._gates_by_qubit[qubit] or qubit in noise._readout_of
    return noise._defaults.default is not None and not is_covered


def spam_of(noise: NoiseModel, qubit: Qubit) -> SpamRates:
    """The rates that circuits get on this qubit; 0 for those that the model lacks."""
    if takes_default_run(noise, qubit) and (default := noise._defaults.default):
        noise, qubit = default, default.qubits[0]
    return SpamRates(*(noise._used_rates.get((qubit, name), 0.0) for name in SPAM_RATES))


def current_bars(noise: NoiseModel) -> tuple[SpamErrorBar, ...]:
    """For each rate, the first of the model's bars that was computed for its present value."""
    raw, used = noise._raw_rates, noise._used_rates
    kept: dict[tuple[Qubit, str], SpamErrorBar] = {}
    for bar in noise._spam_error_bars:
        key = bar.qubit, bar.name
        if key in raw and _is_same(raw[key], bar.raw) and _is_same(used[key], bar.used):
            kept.setdefault(key, bar)
    return tuple(kept[key] for key in raw if key in kept)


def _is_same(a: float, b: float) -> bool:
    # Taking a marginal again changes the last digit.
    return math.isclose(a, b, abs_tol=1e-14)
