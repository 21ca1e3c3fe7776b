"""Released names, arguments and flags keep working. Lines are added to interface.txt, never cut."""

import importlib
import inspect
from pathlib import Path

import gst_bridge as gb
from gst_bridge.cli._main import _group

HERE = Path(__file__).parent
CONSTRUCTED = {
    "Channel",
    "ChannelSampler",
    "DampingSampler",
    "ExactSampler",
    "FrameSampler",
    "PauliChannel",
    "Relaxation",
}


def arguments(name, function):
    """One that can be passed by position has that position."""
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, p in enumerate(parameters):
        if p.kind is not p.VAR_KEYWORD:
            place = "" if p.kind is p.KEYWORD_ONLY else f"{position}: "
            yield f"{name}({place}{p.name}{'' if p.default is p.empty else f'={p.default!r}'})"


def members(name, value):
    yield name
    if inspect.isfunction(value) or inspect.ismethod(value) or name in CONSTRUCTED:
        yield from arguments(name, value)
    if inspect.isclass(value) and not issubclass(value, Exception):
        for member in {*dir(value), *inspect.get_annotations(value)}:
            if not member.startswith("_") and not (issubclass(value, str) and hasattr(str, member)):
                yield from members(f"{name}.{member}", getattr(value, member, None))


def interface():
    sampling = importlib.import_module("gst_bridge.sampling")
    for name in gb.__all__:
        yield from members(name, getattr(gb, name))
    for name in set(sampling.__all__) - set(gb.__all__):
        yield from members(f"sampling.{name}", getattr(sampling, name))
    for name in _group.list_commands(None):
        for parameter in _group.get_command(None, name).params:
            for flag in (*parameter.opts, *parameter.secondary_opts):
                yield f"gst-bridge {name} {flag}"


def test_the_interface_is_the_listed_one():
    assert set(interface()) == set((HERE / "interface.txt").read_text().splitlines())


def test_the_reference_has_every_public_name():
    page = (HERE.parent.parent / "docs" / "reference.md").read_text()
    assert [name for name in gb.__all__ if f"`{name}" not in page] == []
