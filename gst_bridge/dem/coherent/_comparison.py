"""TwirlComparison: what the interference of coherent errors does to a circuit."""

import dataclasses
from typing import TYPE_CHECKING

from gst_bridge.display import Table, dataframe, notebook_html, text_table

if TYPE_CHECKING:
    import pandas as pd


@dataclasses.dataclass(frozen=True)
class ChangedEvent:
    """One line of the error model, standing for `copies` with the same figures.

    `coherent` and `twirled` are its probabilities in the two models. `interference` is the part
    of their difference that H terms cause together: above 0 if they add up, below if they cancel.
    `causes` has the gate and Pauli of the terms that matter most.
    """

    flips: str
    coherent: float
    twirled: float
    interference: float
    copies: int
    causes: tuple[tuple[str, str], ...]


@dataclasses.dataclass(frozen=True)
class InterferingTerm:
    """One H coefficient of the error after a gate, over all its uses in the circuit.

    `added` and `removed` are the errors per shot that it makes and cancels by interference.
    `qubits` are the stim qubits where it matters most, in the order of the letters of `pauli`.
    """

    gate: str
    pauli: str
    coefficient: float
    added: float
    removed: float
    qubits: tuple[int, ...]


@dataclasses.dataclass(frozen=True, repr=False)
class TwirlComparison:
    """The result of `compare_with_twirl`, with the largest changes first.

    The totals are the sums of all probabilities in each model: the errors per shot.
    """

    events: tuple[ChangedEvent, ...]
    terms: tuple[InterferingTerm, ...]
    coherent_total: float
    twirled_total: float

    def to_dataframe(self) -> "pd.DataFrame":
        """A pandas table with a row for each of `events`.

        >>> event = ChangedEvent("D0", 4e-4, 1e-4, 3e-4, 1, ())
        >>> list(TwirlComparison((event,), (), 4e-4, 1e-4).to_dataframe())
        ['flips', 'coherent', 'twirled', 'interference', 'copies', 'causes']
        """
        names = (field.name for field in dataclasses.fields(ChangedEvent))
        return dataframe(map(dataclasses.astuple, self.events), dict.fromkeys(names, object))

    def __repr__(self) -> str:
        return "\n\n".join(
            [self._headline(), *(text_table(*table) for table in self._concatenated())]
        )

    def _repr_html_(self) -> str:
        return notebook_html(self._headline(), self._concatenated())

    def _headline(self) -> str:
        totals = f"{self.coherent_total:.4g} coherent, {self.twirled_total:.4g} twirled"
        return f"Errors per shot: {totals}." + " No coherent errors interfere." * (not self.terms)

    def _concatenated(self) -> list[Table]:
        events = [
            [
                event.flips,
                f"{event.coherent:.3g}",
                f"{event.twirled:.3g}",
                f"{event.interference:+.3g}",
                str(event.copies),
                "; ".join(f"H({pauli}) of {_short(gate)}" for gate, pauli in event.causes),
            ]
            for event in self.events
        ]
        terms = [
            [
                f"H({term.pauli})",
                f"{term.coefficient:+.3g}",
                f"{term.added:.3g}",
                f"{term.removed:.3g}",
                " ".join(map(str, term.qubits)),
                term.gate,
            ]
            for term in self.terms
        ]
        tables = [
            (["event", "coherent", "twirled", "interference", "copies", "causes"], events),
            (["term", "coefficient", "added", "removed", "most on qubits", "gate"], terms),
        ]
        return [table for table in tables if table[1]]


def _short(gate: str) -> str:
    """Without the word of model gates, which the table of terms has."""
    return gate.partition(" = ")[0]
