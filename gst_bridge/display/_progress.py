"""Progress on standard error, shown only once work has proved to be long."""

import sys
from collections.abc import Iterable
from typing import Any

_SILENT_SECONDS = 2.0
_LOG_FILE_SECONDS = 10.0


def progress(
    items: Iterable[Any] | None = None, *, label: str, total: int | None = None, unit: str = "it"
) -> Any:
    """A tqdm bar over `items`, or one to `update` by hand inside a `with` block."""
    from tqdm import tqdm

    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    return tqdm(
        items,
        desc=label,
        total=total,
        unit=unit,
        file=sys.stderr,
        leave=False,
        delay=_SILENT_SECONDS if watched else _LOG_FILE_SECONDS,
        mininterval=0.2 if watched else _LOG_FILE_SECONDS,
    )
