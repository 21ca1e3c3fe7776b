"""The limit on nesting, checked on the text so that no recursive parser meets a deep file."""

import numpy as np

from gst_bridge.base import MAX_NESTING
from gst_bridge.errors import BridgeError

_CHUNK = 2**20


def check_nesting(text: str, opening: bytes, closing: bytes, *, name: str, what: str) -> None:
    """Refuse text whose `opening` and `closing` brackets nest too deeply.

    `text` must be free of comments and strings, whose brackets do not count. The message calls the
    file `name`, and the things that nest `what`.
    """
    steps = bytes.maketrans(opening + closing, b"\x01" * len(opening) + b"\xff" * len(closing))
    others = bytes(set(range(256)) - set(opening + closing))
    depth = 0
    for start in range(0, len(text), _CHUNK):
        brackets = text[start : start + _CHUNK].encode("ascii", "ignore").translate(steps, others)
        depths = np.cumsum(np.frombuffer(b"\0" + brackets, np.int8)) + depth
        if depths.max() > MAX_NESTING:
            raise BridgeError(
                f"{name} nests {what} past the limit of {MAX_NESTING} levels. Flatten it, or "
                "check that it is the file you meant."
            )
        depth = int(depths[-1])
