"""pyGSTi's instruments. Those that measure one qubit in the Z basis are converted."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gst_bridge.base import Array, some_of
from gst_bridge.model import Instrument
from gst_bridge.pauli import pauli_index, product, support_of
from gst_bridge.readers.pygsti._basis import check_dense
from gst_bridge.readers.pygsti._operators import OperatorReader, Qubits


def read_instruments(
    members: Mapping[Any, Any], qubits: Qubits, reader: OperatorReader, notices: list[str]
) -> list[Instrument]:
    by_qubit: dict[object, Instrument] = {}
    for label, member in members.items():
        what = f"Instrument {label}"
        pieces = {str(name): reader.pieces(op, qubits, what) for name, op in member.items()}
        reached = support_of(piece.factor for parts in pieces.values() for piece in parts)
        check_dense(len(reached), what)
        maps = {name: product((p.factor for p in parts), reached) for name, parts in pieces.items()}
        instrument = instrument_of(str(label), maps, reached, notices)
        if (
            instrument
            and (first := by_qubit.setdefault(instrument.qubit, instrument)) is not instrument
        ):
            notices.append(f"Not converted: {label}, since {first.label} measures the same qubit.")
    return list(by_qubit.values())


def instrument_of(
    label: str, maps: Mapping[str, Array], qubits: Qubits, notices: list[str]
) -> Instrument | None:
    """`maps` has each outcome's PTM on `qubits`. Gives None, with a notice, for any other kind."""
    names = sorted(maps)
    if len(names) == 2:
        # The first row of a map is its outcome's effect; their difference is the observable.
        observable = maps[names[0]][0] - maps[names[1]][0]
        for position, qubit in enumerate(qubits):
            z = pauli_index("I" * position + "Z" + "I" * (len(qubits) - position - 1), len(qubits))
            if np.abs(observable[1:]).argmax() + 1 == z:
                if [name[-1:] for name in names] != ["0", "1"]:
                    names = names if observable[z] > 0 else names[::-1]
                    notices.append(f"The outcomes {some_of(names)} of {label} are read as 0, 1.")
                return Instrument(label, qubit, qubits, np.array([maps[name] for name in names]))
    notices.append(
        f"Not converted: the instrument {label}, which is not a Z measurement of one qubit with "
        "two outcomes. Mid-circuit measurements get the final readout's errors."
    )
    return None
