"""pyGSTi's instruments. Those that measure one qubit in the Z basis are converted."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from gst_bridge.base import Array, some_of
from gst_bridge.errors import Notice
from gst_bridge.model import Instrument, Readout
from gst_bridge.pauli import pauli_index, product, support_of
from gst_bridge.readers._gate_set import GateSet, Qubits
from gst_bridge.readers.pygsti._basis import check_dense
from gst_bridge.readers.pygsti._operators import OperatorReader

# An instrument's label, each outcome's (4^n, 4^n) PTM, and the n qubits that those act on.
OutcomeMaps = tuple[str, Mapping[str, Array], Qubits]


def outcome_maps(
    members: Mapping[Any, Any], qubits: Qubits, reader: OperatorReader
) -> Iterator[OutcomeMaps]:
    """The maps of each of a pyGSTi model's instruments."""
    for label, member in members.items():
        what = f"Instrument {label}"
        pieces = {str(name): reader.pieces(op, qubits, what) for name, op in member.items()}
        reached = support_of(piece.factor for parts in pieces.values() for piece in parts)
        check_dense(len(reached), what)
        maps = {name: product((p.factor for p in parts), reached) for name, parts in pieces.items()}
        yield str(label), maps, reached


def z_instruments(candidates: Iterable[OutcomeMaps], gate_set: GateSet) -> list[Instrument]:
    """The first Z measurement of each qubit. A notice names each instrument that is left out."""
    by_qubit: dict[object, Instrument] = {}
    notices = gate_set.notices
    for label, maps, qubits in candidates:
        readout = next((part for part in gate_set.readouts if part.qubits == qubits), None)
        new = _z_instrument(label, maps, qubits, readout, notices)
        if new and (first := by_qubit.setdefault(new.qubit, new)) is not new:
            text = f"Not converted: {label}, since {first.label} measures the same qubit."
            notices.append(Notice(text, "instrument", label))
    return list(by_qubit.values())


def _in_readouts_frame(observable: Array, readout: Readout | None) -> Array:
    """±Z of the qubit whose final readout has nearly this (4^n,) observable, or else itself.

    A raw fit's frame can turn Z anywhere, but it turns the instrument and the readout alike.
    """
    if readout is not None:
        n, own = len(readout.qubits), observable[1:]
        for position in range(n):
            signs = 1 - 2 * (np.arange(2**n) >> (n - 1 - position) & 1)
            theirs = (signs @ readout.effects)[1:]
            if abs(own @ theirs) > 0.95 * np.linalg.norm(own) * np.linalg.norm(theirs):
                # A readout with its outcomes swapped says nothing of the sign.
                z = 3 * 4 ** (n - 1 - position)
                is_plain = np.abs(own).argmax() + 1 == z
                return observable if is_plain else np.sign(own @ theirs) * np.eye(4**n)[z]
    return observable


def _z_instrument(
    label: str,
    maps: Mapping[str, Array],
    qubits: Qubits,
    readout: Readout | None,
    notices: list[str],
) -> Instrument | None:
    """The instrument as a Z measurement of one qubit, or None with a notice if it is not one.

    `maps` has each outcome's (4^n, 4^n) PTM on the n `qubits`.
    """
    names = sorted(maps)
    if len(names) == 2:
        # The first row of a map is its outcome's effect; their difference is the observable.
        observable = maps[names[0]][0] - maps[names[1]][0]
        observable = _in_readouts_frame(observable, readout)
        for position, qubit in enumerate(qubits):
            z = pauli_index("I" * position + "Z" + "I" * (len(qubits) - position - 1), len(qubits))
            if np.abs(observable[1:]).argmax() + 1 == z:
                if [name[-1:] for name in names] != ["0", "1"]:
                    names = names if observable[z] > 0 else names[::-1]
                    text = f"The outcomes {some_of(names)} of {label} are read as 0, 1."
                    notices.append(Notice(text, "instrument", label))
                return Instrument(label, qubit, qubits, np.array([maps[name] for name in names]))
    text = (
        f"Not converted: the instrument {label}, which is not a Z measurement of one qubit with "
        "two outcomes. Mid-circuit measurements get the final readout's errors."
    )
    notices.append(Notice(text, "instrument", label))
    return None
