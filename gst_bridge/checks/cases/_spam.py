"""Preparation, readout and instruments as errors around perfect operations.

Each whole map reproduces the stored state, effects or instrument exactly. It is also kept near the
identity, so that it has a small generator for the term simulator.
"""

import functools
import itertools
from collections.abc import Sequence

import numpy as np

from gst_bridge.base import Array
from gst_bridge.checks._process import Error, PauliError
from gst_bridge.circuits import preparation_error, readout_error
from gst_bridge.model import Instrument, Preparation, Readout
from gst_bridge.pauli import Factor, nearest_distribution, projectors, stim_gate_ptm

PREPARATION, READOUT = "the preparation", "the readout"
_ROUNDING = 1e-14


def of_preparation(part: Preparation, wires: Sequence[int]) -> Error:
    """The error after a perfect |0…0⟩ on these wires. Its approximation is bit flips."""
    whole = preparation_error(part).exact_ptm
    flips = projectors(len(wires)) @ part.state
    return Error(PREPARATION, _flips(flips, wires), (Factor(tuple(wires), whole),))


def of_readout(part: Readout, wires: Sequence[int]) -> Error:
    """The error before a perfect readout. Its approximation is flips, averaged over true values."""
    whole = readout_error(part).exact_ptm
    read_given_true = part.effects @ projectors(len(wires)).T
    states = np.arange(len(read_given_true))
    flips = np.bincount((states[:, None] ^ states).ravel(), read_given_true.ravel()) / len(states)
    return Error(READOUT, _flips(flips, wires), (Factor(tuple(wires), whole),))


def of_instrument(
    instrument: Instrument, wires: Sequence[int], record: int, spectators: Sequence[PauliError]
) -> Error:
    """The error after a CX from the measured qubit onto a fresh `record` wire."""
    measured = wires[instrument.qubits.index(instrument.qubit)]
    both = (*wires, record)
    copy = Factor((measured, record), stim_gate_ptm("CX")).on(both)
    identity, bits = np.eye(4 ** len(wires)), projectors(1)
    fresh = np.kron(identity, bits[0][:, None])
    whole = np.eye(len(copy))
    for bit, noisy in zip(bits, instrument.maps, strict=True):
        ideal = Factor((measured,), np.outer(bit, bit)).on(wires)
        whole += np.kron(noisy - ideal, bit[:, None]) @ fresh.T @ copy.T
    flips = [
        PauliError.of_labels((measured, record), {label: sum(chances) / 2})
        for label, chances in zip(("XX", "IX", "XI"), instrument.flips, strict=True)
    ]
    return Error(instrument.label, (*flips, *spectators), (Factor(both, whole),))


def _flips(raw: Array, wires: Sequence[int]) -> tuple[PauliError, ...]:
    """X errors from `raw`, the (2^wires,) chances of each pattern of flips, first wire highest.

    Negative chances are repaired qubit by qubit, unless the flips are correlated.
    """
    by_bit = raw.reshape((2,) * len(wires))
    singles = [np.moveaxis(by_bit, i, 0).reshape(2, -1).sum(axis=1) for i in range(len(wires))]
    if len(wires) > 1 and np.abs(functools.reduce(np.kron, singles) - raw).max() <= _ROUNDING:
        return tuple(_flips(own, [wire])[0] for own, wire in zip(singles, wires, strict=True))
    labels = map("".join, itertools.product("IX", repeat=len(wires)))
    _, *chances = zip(labels, nearest_distribution(raw)[0], strict=True)
    return (PauliError.of_labels(wires, dict(chances)),)
