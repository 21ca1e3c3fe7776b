"""Each qubit's preparation, readout and instrument errors, as named probabilities."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

from gst_bridge.base import Qubit
from gst_bridge.model._error_bars import SpamErrorBar
from gst_bridge.pauli import nearest_distribution

if TYPE_CHECKING:
    from gst_bridge.model._noise_model import NoiseModel

SPAM_RATES = ("preparation_flip", "read_1_given_0", "read_0_given_1")
INSTRUMENT_RATES = ("flip_before", "wrong_record", "flip_after")


def spam_rates(noise: "NoiseModel", qubit: Qubit) -> dict[str, float]:
    """As fitted, so some may be negative."""
    rates = {}
    if preparation := noise._preparation_of.get(qubit):
        rates["preparation_flip"] = float(preparation.marginal([qubit]).raw_flips[1])
    if readout := noise._readout_of.get(qubit):
        confusion = readout.marginal([qubit]).raw_confusion
        rates["read_1_given_0"] = float(confusion[1, 0])
        rates["read_0_given_1"] = float(confusion[0, 1])
    return rates


def instrument_rates(noise: "NoiseModel", qubit: Qubit) -> dict[str, float]:
    """As fitted: each flip's chance of being the only one."""
    if (instrument := noise._instrument_of.get(qubit)) is None:
        return {}
    errors = instrument.raw_errors.mean(axis=0)
    return dict(zip(INSTRUMENT_RATES, errors[:0:-1].tolist(), strict=True))


def all_rates(noise: "NoiseModel") -> dict[tuple[Qubit, str], float]:
    return {
        (qubit, name): rate
        for qubit in noise.qubits
        for name, rate in (spam_rates(noise, qubit) | instrument_rates(noise, qubit)).items()
    }


def used_rates(noise: "NoiseModel") -> dict[tuple[Qubit, str], float]:
    """`all_rates` as circuits take them: repaired, and an instrument's as independent flips."""
    rates = {}
    for qubit, preparation in noise._preparation_of.items():
        flips = nearest_distribution(preparation.marginal([qubit]).raw_flips)[0]
        rates[qubit, "preparation_flip"] = float(flips[1])
    for qubit, readout in noise._readout_of.items():
        for name, rate in zip(SPAM_RATES[1:], readout.assignment_errors(qubit), strict=True):
            rates[qubit, name] = float(rate)
    for qubit, instrument in noise._instrument_of.items():
        for name, pair in zip(INSTRUMENT_RATES, instrument.flips, strict=True):
            rates[qubit, name] = float(sum(pair) / 2)
    return rates


def current_bars(noise: "NoiseModel", bars: Iterable[SpamErrorBar]) -> tuple[SpamErrorBar, ...]:
    """For each rate, the first of the bars that was computed for its present value."""
    rates, used = all_rates(noise), used_rates(noise)
    kept: dict[tuple[Qubit, str], SpamErrorBar] = {}
    for bar in bars:
        key = bar.qubit, bar.name
        if key in rates and _is_same(rates[key], bar.raw) and _is_same(used[key], bar.used):
            kept.setdefault(key, bar)
    return tuple(kept[key] for key in rates if key in kept)


def _is_same(a: float, b: float) -> bool:
    # Taking a marginal again changes the last digit.
    return math.isclose(a, b, abs_tol=1e-14)
