"""One way of splitting errors into edges, for the twirled and the coherent model of a sweep.

The splitting alone moves a logical error rate by tens of percent, which would pass for an effect
of coherence.
"""

import collections
import math
import re

import stim

_ERROR = re.compile(r"^error(?:\[[^\]]*\])?\(([^)]*)\)(.*)$", re.MULTILINE)


def split_like(model: stim.DetectorErrorModel, example: stim.DetectorErrorModel) -> str:
    """The model's text, with each event that the example has split as it is there.

    An event that it splits in several ways is shared among them, which changes no distribution.
    """
    ways: dict[frozenset[str], dict[str, float]] = collections.defaultdict(dict)
    for chance, targets in errors_of(example):
        known = ways[_event(targets)]
        known[targets] = known.get(targets, 0.0) + chance

    def lines(match: re.Match[str]) -> str:
        chance, known = float(match[1]), ways.get(_event(match[2]))
        if not known:
            return match[0]
        if len(known) == 1 or chance >= 0.5:
            return f"error({chance!r}){max(known, key=known.__getitem__)}"
        rate = math.log1p(-2 * chance) / sum(known.values())
        shares = ((-math.expm1(rate * weight) / 2, targets) for targets, weight in known.items())
        return "\n".join(f"error({share!r}){targets}" for share, targets in shares)

    return _ERROR.sub(lines, str(model.flattened()))


def errors_of(model: stim.DetectorErrorModel) -> list[tuple[float, str]]:
    """Each chance with its targets, such as " D0 ^ D3 L0". Loops are unrolled."""
    return [(float(chance), targets) for chance, targets in _ERROR.findall(str(model.flattened()))]


def _event(targets: str) -> frozenset[str]:
    """The detectors and observables that a split error flips in all."""
    flipped: set[str] = set()
    for part in targets.split("^"):
        flipped ^= set(part.split())
    return frozenset(flipped)
