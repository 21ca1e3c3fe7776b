"""Members that pyGSTi writes but cannot read back, rewritten so that it can."""

from collections.abc import Callable
from typing import Any

from gst_bridge.errors import BridgeError

Table = dict[str, Any]

# These have a broken reader, but their files hold the whole matrix, as a FullArbitraryOp's does.
_MISREAD_OPERATORS = ("EigenvalueParamDenseOp", "LinearlyParamArbitraryOp")
_WRITTEN_WITHOUT_NUMBERS = ("FullCPTPOp", "SummedOperator")


def mend_members(members: dict[str, Table], build: Callable[[Table], Any], name: str) -> None:
    """Mend a model's checked JSON in place. `build` makes the pyGSTi object for a part of it."""
    for member in members.values():
        kind = member["class"]
        if kind in _WRITTEN_WITHOUT_NUMBERS:
            raise BridgeError(
                f"{name} has a {kind}, which pyGSTi writes without its numbers. Pass the model "
                "object instead, or save it with that operator replaced by its to_dense()."
            )
        # Up to 0.9.12, pyGSTi saved a generator's coefficients but not the parameters behind them.
        if kind == "LindbladErrorgen" and "paramvals" not in member:
            blocks = map(build, member["coefficient_blocks"])
            member["paramvals"] = [float(x) for block in blocks for x in block.to_vector()]
        # An array that was given no basis is written with an empty one, which fits no space.
        if isinstance(basis := member.get("basis"), dict) and basis.get("elements") == []:
            member["basis"] = None
        if kind == "MarginalizedPOVM":
            member["submembrers"] = member["submembers"]  # As its reader spells it.
        if kind == "CPTPState" and "dense_superket_vector" in member:
            member["dense_state_vector"] = member["dense_superket_vector"]  # Likewise.
    if any(member["class"] in _MISREAD_OPERATORS for member in members.values()):
        _as_full_operators(members)


def _as_full_operators(members: dict[str, Table]) -> None:
    """Give each misread operator a parameter for every entry, numbered after all the others."""
    key = "model_parameter_indices"
    changed: set[int] = set()
    unused = 1 + max(max(member[key], default=0) for member in members.values())
    for number, member in members.items():
        if member["class"] in _MISREAD_OPERATORS:
            member["module"] = "pygsti.modelmembers.operations.fullarbitraryop"
            member["class"] = "FullArbitraryOp"
            member[key] = list(range(unused, unused := unused + len(member["dense_matrix"]) ** 2))
        elif changed.intersection(member["submembers"]):
            parts = [members[str(part)][key] for part in member["submembers"]]
            member[key] = sorted(set().union(*parts))
            place = {index: at for at, index in enumerate(member[key])}
            member["relative_submember_parameter_indices"] = [[place[i] for i in p] for p in parts]
        else:
            continue
        member.update(parameter_labels=None, parameter_bounds=None)
        changed.add(int(number))
