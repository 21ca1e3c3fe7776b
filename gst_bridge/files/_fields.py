"""Checked access to the fields of a parsed file, with the place named in every message."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from gst_bridge.base import MAX_SAVED_NUMBER, Array, Qubit, nearest_hint, printable, some_of
from gst_bridge.errors import BridgeError

_KINDS = {dict: "a table of named values", list: "a list", str: "text", int: "a whole number"}


class Field:
    """A parsed JSON or TOML value, and its place in the file, such as "gates[2].ptm"."""

    def __init__(self, value: Any, place: str = "") -> None:
        self.value, self.place = value, place

    def error(self, problem: str) -> BridgeError:
        """The error to raise: the place, then `problem`, which ends the sentence."""
        return BridgeError(f"{printable(self.place) or 'the top level'} {problem}")

    def of_type(self, kind: type) -> Any:
        """The value, which must be of this kind: dict, list, str or int."""
        if not isinstance(self.value, kind) or isinstance(self.value, bool):
            raise self.error(f"must be {_KINDS[kind]}.")
        return self.value

    def __getitem__(self, key: str) -> "Field":
        if key not in self.of_type(dict):
            raise self.error(f"has no {key!r}.")
        return Field(self.value[key], f"{self.place}.{key}" if self.place else key)

    def get(self, key: str) -> "Field | None":
        """The field under `key`, or None if it is missing or null."""
        return None if self.of_type(dict).get(key) is None else self[key]

    def items(self) -> Iterator[tuple[str, "Field"]]:
        """The keys and fields of a table."""
        return ((key, self[key]) for key in self.of_type(dict))

    def elements(self) -> list["Field"]:
        """The fields of a list."""
        return [Field(v, f"{self.place}[{i}]") for i, v in enumerate(self.of_type(list))]

    def only_keys(self, *valid: str) -> None:
        """Refuse a table that has any other key."""
        for key in self.of_type(dict):
            if key not in valid:
                raise self.error(f"has the unknown key {key!r}. {nearest_hint(key, valid)}")

    def choice(self, valid: Collection[str]) -> str:
        """The text, which must be one of `valid`."""
        if self.of_type(str) not in valid:
            raise self.error(f"is {self.value!r}. {nearest_hint(self.value, valid)}")
        return self.value

    def qubits(self, among: Collection[Qubit] | None = None) -> tuple[Qubit, ...]:
        """A list of distinct qubit labels, all from `among` if that is given."""
        labels = tuple(self.of_type(list))
        if not all(type(label) in (int, str) for label in labels):
            raise self.error("must list qubits, as whole numbers or names.")
        if not labels or len(set(labels)) < len(labels):
            raise self.error("must list at least one qubit, and none twice.")
        if among is not None and (strangers := [q for q in labels if q not in among]):
            raise self.error(f"names the unknown qubit(s) {some_of(strangers)}.")
        return labels

    def array(self, *shape: int) -> Array:
        """Finite floats of exactly this shape; with no shape, a single number."""
        if not shape and type(self.value) is float and abs(self.value) < MAX_SAVED_NUMBER:
            return np.array(self.value)  # A calibration has thousands of these.
        try:
            values = np.array(self.value)
        except ValueError:
            values = np.array(None)
        if values.shape != shape or values.dtype.kind not in "if":
            size = "×".join(map(str, shape))
            raise self.error(f"must be {size} numbers." if shape else "must be a number.")
        if not (np.abs(values) < MAX_SAVED_NUMBER).all():
            raise self.error("holds NaN, infinity or an absurdly large number.")
        return values.astype(float)
