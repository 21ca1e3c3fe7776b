"""Times written with their unit. No unit is ever guessed."""

import decimal
import functools
import re
import unicodedata

from gst_bridge.errors import BridgeError

_EXPONENTS = {"": 0, "m": -3, "milli": -3, "u": -6, "μ": -6, "micro": -6, "n": -9, "nano": -9}
_UNIT = re.compile(r"(|m|milli|u|μ|micro|n|nano)(?:s|secs?|seconds?)")
_NUMBER_THEN_UNIT = re.compile(r"([+-]?[\d.,]+(?:e[+-]?\d{1,3})?|inf(?:inity)?|∞)\s*(\S*)")


def plain(text: str) -> str:
    """Lower case, with the micro sign, subscripts and odd spaces in their ordinary forms."""
    # "Âµ" is what a spreadsheet makes of UTF-8's micro sign.
    return unicodedata.normalize("NFKC", text.replace("Âµ", "µ")).casefold().strip()


@functools.lru_cache
def exponent_of(unit: str) -> int | None:
    """The power of ten that turns this unit into seconds, or None if it is no unit of time."""
    match = _UNIT.fullmatch(plain(unit))
    return None if match is None else _EXPONENTS[match[1]]


def split_time(text: str) -> tuple[str, int | None] | None:
    """The number and its unit's exponent, if it has a unit; None if the text is not a time."""
    match = _NUMBER_THEN_UNIT.fullmatch(plain(text))
    if match is None or (match[2] and exponent_of(match[2]) is None):
        return None
    return match[1].replace("∞", "inf"), exponent_of(match[2])


def in_seconds(number: str, exponent: int) -> float | None:
    """number × 10^exponent, or None if the text is no number."""
    try:
        # Scaling the digits makes "25 ns" the very float that 25e-9 is.
        return float(decimal.Decimal(number).scaleb(exponent))
    except decimal.DecimalException:
        return None


def parse_time(value: object, *, what: str) -> float:
    """The seconds in a time with its unit. `what` names the value in a refusal.

    >>> parse_time("25 ns", what="The duration")
    2.5e-08
    """
    number, exponent = split_time(str(value)) or ("", None)
    seconds = in_seconds(number, exponent or 0)
    if seconds is None or (exponent is None and seconds != 0):
        raise BridgeError(f'{what} is {value!r}. Write a time with its unit, such as "25 ns".')
    return seconds
