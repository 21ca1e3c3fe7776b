"""The export test: what the exported circuit does, against the Pauli-only model."""

import dataclasses
from collections.abc import Iterator, Mapping

import numpy as np

from gst_bridge.checks.simulators._parities import Parities
from gst_bridge.checks.simulators._shots import Counts

# The chance that shot noise alone fails a correct export, over all comparisons together.
FALSE_ALARM = 1e-6
ROUNDING = 1e-9
# Joint distributions are compared in overlapping windows.
_PARITIES_AT_ONCE, _OVERLAP = 8, 4


@dataclasses.dataclass(frozen=True)
class Comparison:
    """`chance` is that of a count so far from the expected range, by shot noise alone."""

    chance: float
    finding: str


@dataclasses.dataclass
class Evidence:
    """That of one circuit. `faults` are disagreements between exact figures."""

    faults: list[str] = dataclasses.field(default_factory=list)
    comparisons: int = 0
    least_likely: Comparison = Comparison(1.0, "")
    used_term: bool = False
    is_independent: bool = True
    # How far the export's placement of errors is from the source model's, where it may differ.
    drift: float = 0.0

    def failures(self, all_comparisons: int) -> list[str]:
        is_unlikely = self.least_likely.chance * all_comparisons < FALSE_ALARM
        return [*self.faults, *[self.least_likely.finding] * is_unlikely]

    def compare_parities(self, exported: Parities, reference: Parities) -> bool:
        """Gives whether the two are the same circuit, if with other noise."""
        if not np.array_equal(exported.checks, reference.checks) or any(
            exported.ideal != reference.ideal
        ):
            self.faults.append("without noise, the exported gates give other outcomes")
            return False
        parts = [slice(i, i + _PARITIES_AT_ONCE) for i in range(0, len(exported.checks), _OVERLAP)]
        gaps = (np.abs(exported.joint(part) - reference.joint(part)).max() for part in parts)
        if (gap := max(gaps, default=0.0)) > ROUNDING:
            self.faults.append(
                f"a probability of the exported circuit is {gap:.2g} from the Pauli-only model's"
            )
        return True

    def compare_outcomes(
        self, counts: Counts, expected: Mapping[str, float], bound: float, reference: str
    ) -> None:
        for outcome, value in expected.items():
            what = f"the outcome {outcome}"
            self._compare(
                counts, counts.outcomes[outcome], counts.share, value, bound, what, reference
            )

    def compare_flips(self, counts: Counts, reference: Parities) -> None:
        rates = reference.flip_rates()
        for count, rate, what in zip(counts.flips, rates, _names(reference), strict=True):
            self._compare(counts, int(count), 1, rate, 0.0, what, "the Pauli-only model")

    def _compare(
        self,
        counts: Counts,
        count: int,
        share: int,
        value: float,
        bound: float,
        what: str,
        reference: str,
    ) -> None:
        from scipy.special import bdtr, bdtrc

        low, high = (
            min(1.0, max(0.0, (value + sign * (bound + ROUNDING)) * share)) for sign in (-1, 1)
        )
        too_few = bdtr(count, counts.shots, low)
        too_many = bdtrc(count - 1, counts.shots, high) if count else 1.0
        chance = 2 * float(min(too_few, too_many))
        self.comparisons += 1
        if chance < self.least_likely.chance:
            margin = f" ± {bound:.2g}" if bound else ""
            self.least_likely = Comparison(
                chance,
                f"{counts.sampler} gives {what} at a rate of {count / counts.shots / share:.4g}, "
                f"where {reference} has {value:.4g}{margin}",
            )


def _names(parities: Parities) -> Iterator[str]:
    for check in parities.checks:
        yield f"a flip of result {' ⊕ '.join(map(str, np.flatnonzero(check)))}"
