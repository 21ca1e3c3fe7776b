"""CheckRow: one circuit, by every route."""

import dataclasses

from gst_bridge.checks._process import Distribution, distance


@dataclasses.dataclass(frozen=True, kw_only=True)
class CheckRow:
    """One circuit of a cross-check. Get one from `check.rows`.

    Each distribution maps outcomes, such as "01", to probabilities. An outcome has one bit for
    each result in the order taken, and a pyGSTi circuit's lines are read in their order.

    Attributes:
        circuit: The circuit's text.
        kind: "germ", "mirror", "random", "instrument", "experiment" or "given".
        depth: Its number of layers.
        exact: The density-matrix result, or None if the circuit is too large.
        exact_from: "source model", "stored error maps" or None.
        term: The term simulator's result, or None; `term_note` then says why.
        term_bound: No value in `term` is further than this from the exact one.
        term_estimate: Where that bound is above `allowed_perr`, how far the values seem to be,
            judged by how the sum converges. It is no bound. Otherwise None.
        term_gap: The part of the bound due to paths left out.
        term_paths: The number of paths summed for each outcome.
        pauli: The exported circuit's distribution. Past 10 results, its commonest outcomes.
        pauli_interval: 99% intervals if `pauli` is sampled, and None if it is exact.
        measured: The experiment's frequencies, if it ran this circuit.
        measured_shots: How many shots they come from.
        export_failures: How the export test failed here; empty if it passed.
    """

    circuit: str
    kind: str
    depth: int
    exact: Distribution | None
    exact_from: str | None
    term: Distribution | None
    term_bound: float | None
    term_estimate: float | None = None
    term_gap: float | None
    term_paths: int | None
    term_note: str | None
    pauli: Distribution
    pauli_interval: dict[str, tuple[float, float]] | None
    measured: Distribution | None
    measured_shots: float | None
    export_failures: tuple[str, ...] = ()

    @property
    def loss(self) -> float | None:
        """The total variation distance between `exact` and `pauli`, or None without `exact`.

        >>> import numpy as np
        >>> from gst_bridge import crosscheck
        >>> (row,) = crosscheck(np.diag([1, 0.9, 0.9, 0.9]), "Gi:0", target="I").rows
        >>> round(row.loss, 9)  # A Pauli channel loses nothing.
        0.0
        """
        return None if self.exact is None else distance(self.exact, self.pauli)

    @property
    def _least_loss(self) -> float:
        """The loss, or without `exact` as much of it as the term simulator proves."""
        if self.loss is not None:
            return self.loss
        above = below = 0.0
        for outcome, value in (self.term or {}).items():
            low, high = (self.pauli_interval or {}).get(outcome, (self.pauli[outcome],) * 2)
            above += max(0.0, value - (self.term_bound or 0.0) - high)
            below += max(0.0, low - value - (self.term_bound or 0.0))
        return max(above, below)

    @property
    def _term_error(self) -> float | None:
        """The largest difference between the term simulator's value and the exact one."""
        if self.term is None or self.exact is None:
            return None
        return max(abs(value - self.exact[outcome]) for outcome, value in self.term.items())

    @property
    def _misfit(self) -> float | None:
        """The total variation distance between the exact result and the measured frequencies."""
        if self.measured is None or self.exact is None:
            return None
        return distance(self.exact, self.measured)
