"""Numbers as people read them."""

import math

# Below this, a probability or its error is rounding.
NEGLIGIBLE = 1e-13


def with_error(value: float, stderr: float | None, *, digits: int = 3) -> str:
    """The value, to the last place of two digits of its standard error.

    >>> with_error(0.0021281, 8.5e-5), with_error(0.0021281, None)
    ('(2.128 ± 0.085)e-03', '2.128e-03')
    """
    if stderr is None or stderr < NEGLIGIBLE:
        return f"{value:.{digits}e}"
    exponent = _magnitude(max(abs(value), stderr))
    return f"({in_units(value, stderr, 10.0**exponent)})e{exponent:+03d}"


def in_units(value: float, stderr: float | None, unit: float) -> str:
    """The value as a multiple of `unit`, with no exponent.

    >>> in_units(0.0021281, 8.5e-5, 1e-4), in_units(0.0021281, None, 1e-4)
    ('21.28 ± 0.85', '21.3')
    """
    if stderr is not None and stderr >= NEGLIGIBLE:
        places = min(6, max(0, 1 - _magnitude(stderr / unit)))
        return f"{value / unit:z.{places}f} ± {stderr / unit:.{places}f}"
    if abs(value) < NEGLIGIBLE:
        return "0"
    return f"{value / unit:z.{min(4, max(0, 2 - _magnitude(abs(value) / unit)))}f}"


def _magnitude(positive: float) -> int:
    # By way of text, so that 9.999 counts as the 10.0 that it is printed as.
    return int(f"{positive:.2e}".partition("e")[2]) if math.isfinite(positive) else 0
