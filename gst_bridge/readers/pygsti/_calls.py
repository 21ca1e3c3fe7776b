"""The boundary with pyGSTi: recognising its objects, and keeping its noise from the user."""

import contextlib
import io
import warnings
from collections.abc import Iterator

from gst_bridge.base import printable
from gst_bridge.errors import BridgeError


def is_pygsti(value: object, *class_names: str) -> bool:
    """Whether the value is an instance of one of these pyGSTi classes. This imports nothing.

    >>> is_pygsti([], "Model", "Circuit")
    False
    """
    return any(
        base.__name__ in class_names and base.__module__.startswith("pygsti.")
        for base in type(value).__mro__
    )


@contextlib.contextmanager
def calling_pygsti(task: str, way_out: str = "") -> Iterator[None]:
    """Keep pyGSTi's prints and warnings in, and turn its failures into a BridgeError.

    Args:
        task: Completes the sentence "pyGSTi could not …".
        way_out: A sentence that tells the user what to do.
    """
    try:
        with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except BridgeError:
        raise
    except Exception as error:
        cause = printable(f"{type(error).__name__}: {error}")[:300]
        raise BridgeError(f"pyGSTi could not {task} ({cause}). {way_out}".strip()) from error
