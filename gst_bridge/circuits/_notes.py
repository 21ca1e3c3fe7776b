"""Notes: the repairs and assumptions made for single gates and qubits, gathered into notices."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from gst_bridge.base import some_of
from gst_bridge.errors import Notice


class Note(NamedTuple):
    """One item's share of a notice. Notes with the same sentence make one notice."""

    kind: str  # Each sentence has its own.
    sentence: str  # Any {} in it stands for the list of items.
    item: str | int = ""  # A gate's name, or a stim qubit.
    size: float | None = None  # A number that the sentence states.
    item_size: float = 0.0  # A number that the list shows beside the item.


def gather_notices(notes: Iterable[Note]) -> Iterator[Notice]:
    """A notice for each sentence, in order of first use, with those that size their items last."""
    by_sentence: dict[str, list[Note]] = {}
    for note in dict.fromkeys(notes):
        by_sentence.setdefault(note.sentence, []).append(note)
    for group in sorted(by_sentence.values(), key=lambda group: group[0].item_size > 0):
        kind, sentence, _, size, is_sized = group[0]
        sizes: dict[str | int, float] = {}
        for note in group:
            sizes[note.item] = max(note.item_size, sizes.get(note.item, 0.0))
        items = sorted(sizes, key=lambda item: -sizes[item])
        listed = subject = some_of(items, most=6) if is_sized else some_of(items)
        if is_sized:
            listed = some_of([f"{item} ({sizes[item]:.2g})" for item in items], most=6)
            size = sizes[items[0]]
        yield Notice(sentence.replace("{}", listed), kind, subject, size)
