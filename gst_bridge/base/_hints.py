"""Pieces of messages: lists of names, and the nearest match to a mistyped one."""

import difflib
from collections.abc import Collection, Sequence


def printable(text: object) -> str:
    """Text from a user's file, with control characters shown and not obeyed."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


def some_of(items: Sequence[object], *, most: int = 12) -> str:
    """A comma-separated list that stays short however many items there are."""
    shown = ", ".join(printable(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"


def nearest_hint(given: object, valid: Collection[str]) -> str:
    """The end of a message about a mistyped name."""
    by_lower = {name.lower(): name for name in valid}
    nearest = difflib.get_close_matches(str(given).lower(), by_lower, n=1, cutoff=0.4)
    hint = f"Did you mean {by_lower[nearest[0]]!r}? " if nearest else ""
    return f"{hint}The choices are {some_of(list(valid), most=20)}."
