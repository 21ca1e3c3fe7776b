"""Imports point one way."""

import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parent.parent / "gst_bridge"
ORDER = [
    *("errors", "files", "display", "pauli", "model", "readers", "circuits", "dem", "sampling"),
    *("crosscheck", "studies", "report", "cli"),
]


def imports_of(part):
    for path in [*(PACKAGE / part).rglob("*.py"), *PACKAGE.glob(f"{part}.py")]:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)
            elif isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)


def test_every_part_has_a_place():
    assert {path.stem for path in PACKAGE.glob("[a-z]*")} - {"py"} == set(ORDER)


@pytest.mark.parametrize("part", ORDER)
def test_a_part_imports_only_those_before_it(part):
    imports = list(imports_of(part))
    own = {names[1] for names in imports if names[0] == "gst_bridge"}
    assert own <= set(ORDER[: ORDER.index(part) + 1])
    assert part in ("readers", "crosscheck") or all(names[0] != "pygsti" for names in imports)
