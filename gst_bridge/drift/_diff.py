"""`diff`: what changed between two calibrations, and whether shot noise can explain it."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, Unpack

from gst_bridge.base import some_of
from gst_bridge.display import NEGLIGIBLE
from gst_bridge.drift._joint import joint_rows
from gst_bridge.drift._result import FALSE_ALARM_RATE, Change, Diff
from gst_bridge.drift._runs import aligned, comparable, load_runs
from gst_bridge.errors import _warn
from gst_bridge.loading import Loading, Source, takes_loading
from gst_bridge.model import INFIDELITY, PROBABILITY_KINDS, Quantity


@takes_loading
def diff(old: Source, new: Source, **loading: Unpack[Loading]) -> Diff:
    """The change of each gate and of SPAM, and its significance where both have error bars.

    `old` and `new` are NoiseModels, or any sources that `load` takes, with its keywords.

    >>> from pygsti.modelpacks import smq1Q_XY
    >>> old, new = (smq1Q_XY.target_model().depolarize(op_noise=p) for p in (0.004, 0.008))
    >>> [(c.name, c.quantity, round(c.change, 9)) for c in diff(old, new).above(0.002)]
    [('Gxpi2:0', 'infidelity', 0.003), ('Gypi2:0', 'infidelity', 0.003)]
    """
    runs = load_runs([old, new], loading)
    notices = comparable(runs)
    before, after = (
        rows | more for rows, more in zip(aligned(runs), joint_rows(runs), strict=True)
    )
    pairs = [(before[key], after[key]) for key in before if key in after]
    only_old, only_new = _unmatched(before, after), _unmatched(after, before)
    notices += _error_bar_notices(pairs)
    if only_old or only_new:
        sides = (("old", only_old), ("new", only_new))
        lists = [f"only the {side} model has {some_of(names)}" for side, names in sides if names]
        notices.append(f"Not compared: {'; '.join(lists)}.")
    _warn(notices)
    has_gates = any(row.quantity == INFIDELITY for row in (*before.values(), *after.values()))
    lacks_common_gates = has_gates and not any(row.quantity == INFIDELITY for row, _ in pairs)
    return Diff(_changes(pairs), only_old, only_new, tuple(notices), lacks_common_gates)


def _unmatched(own: dict[Any, Quantity], other: dict[Any, Quantity]) -> tuple[str, ...]:
    """By its name alone what the other side lacks altogether, and else with the quantity."""
    shared = {row.name for key, row in own.items() if key in other}
    rows = [row for key, row in own.items() if key not in other and row.kind != "rotation"]
    names = [f"{row.name} {row.quantity}" if row.name in shared else row.name for row in rows]
    return tuple(dict.fromkeys(names))


def _changes(pairs: Sequence[tuple[Quantity, Quantity]]) -> tuple[Change, ...]:
    stderrs = [_stderr(*pair) for pair in pairs]
    tests = sum(stderr is not None for stderr in stderrs)
    changes = []
    for (old, new), stderr in zip(pairs, stderrs, strict=True):
        change = 0.0 if new.raw == old.raw else new.raw - old.raw  # A time can be infinite.
        sigma = significant = None
        if stderr is not None:
            sigma = change / stderr
            # Bonferroni's rule: it holds however the quantities are correlated.
            significant = _two_sided_p(sigma, old, new) * tests < FALSE_ALARM_RATE
        changes.append(Change(*old.key, old.raw, new.raw, change, stderr, sigma, significant))
    return tuple(changes)


def _stderr(old: Quantity, new: Quantity) -> float | None:
    if old.stderr is None or new.stderr is None:
        return None
    stderr = math.hypot(old.stderr, new.stderr)
    return stderr if stderr > NEGLIGIBLE else None


def _two_sided_p(sigma: float, *sides: Quantity) -> float:
    """Welch's test, which is the normal one unless a side has few bootstrap models."""
    from scipy.special import stdtr

    variances = [(side.stderr or 0.0) ** 2 for side in sides]
    inverse_freedom = sum(
        (variance / sum(variances)) ** 2 / side.freedom
        for variance, side in zip(variances, sides, strict=True)
    )
    return 2 * float(stdtr(1 / inverse_freedom if inverse_freedom else math.inf, -abs(sigma)))


def _error_bar_notices(pairs: Sequence[tuple[Quantity, Quantity]]) -> Iterator[str]:
    one_sided = {
        old.name: None
        for old, new in pairs
        if old.kind in PROBABILITY_KINDS and (old.stderr is None) != (new.stderr is None)
    }
    if one_sided:
        yield (
            f"Only one side has error bars on {some_of(list(one_sided))}, so those changes have no "
            "significance. Load both with error_bars=True (--error-bars)."
        )
