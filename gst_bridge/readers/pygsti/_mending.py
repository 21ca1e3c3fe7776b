"""Members that pyGSTi writes but cannot read back, rewritten as it can."""

from collections.abc import Callable
from typing import Any

Table = dict[str, Any]


def mend_members(members: dict[str, Table], build: Callable[[Table], Any], name: str) -> None:
    """Mend a model's checked JSON in place. `build` makes the pyGSTi object for a part of it."""
    for member in members.values():
        # Up to 0.9.12, pyGSTi saved a generator's coefficients but not the parameters behind them.
        if member["class"] == "LindbladErrorgen" and "paramvals" not in member:
            blocks = map(build, member["coefficient_blocks"])
            member["paramvals"] = [float(x) for block in blocks for x in block.to_vector()]
