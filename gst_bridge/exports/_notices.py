"""Notices that name the gates whose errors an export changes most."""

from collections.abc import Iterable, Iterator

from gst_bridge.base import some_of
from gst_bridge.errors import Notice
from gst_bridge.pauli import NOTABLE_REPAIR


def notice_of_largest(
    text: str, kind: str, sizes: Iterable[tuple[str, float]], floor: float
) -> Iterator[Notice]:
    """One notice if any (source, size) is above the floor, with those listed at the text's {}.

    The largest comes first, and gives the notice its subject and size.
    """
    largest: dict[str, float] = {}
    for source, size in sorted(sizes, key=lambda item: -item[1]):
        if size > floor:
            largest.setdefault(source, size)
    if largest:
        listed = some_of([f"{source} ({size:.2g})" for source, size in largest.items()], most=6)
        yield Notice(text.format(listed), kind, *next(iter(largest.items())))


def inexact_channels(distances: Iterable[tuple[str, float]]) -> Iterator[Notice]:
    """A notice if independent errors are notably far from the Pauli channel of any source."""
    text = (
        "No independent errors give exactly these channels, so the nearest are used. "
        "Total variation distance: {}."
    )
    return notice_of_largest(text, "twirl", distances, NOTABLE_REPAIR)
