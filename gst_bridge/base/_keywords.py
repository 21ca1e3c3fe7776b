"""Showing in `help()` the keywords that one function passes on to another."""

import inspect
import re
from collections.abc import Callable, Collection
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])


def passes_keywords_to(
    owner: Callable[..., Any], names: Collection[str]
) -> Callable[[Function], Function]:
    """A decorator for a function whose `**keywords` are these keywords of `owner`.

    The function's signature and docstring gain them as `owner` has them, so that each keyword is
    described in one place. Calls are not changed.
    """

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        passed = [
            p.replace(kind=p.KEYWORD_ONLY)
            for p in inspect.signature(owner).parameters.values()
            if p.name in names and p.name not in signature.parameters
        ]
        vars(function)["__signature__"] = signature.replace(parameters=[*own, *passed])
        entries = "".join(dict.fromkeys(_entry(owner, p.name) for p in passed))
        heading = f"Keywords, as in `{owner.__name__}`:"
        function.__doc__ = f"{inspect.getdoc(function) or ''}\n\n{heading}\n{entries}"
        return function

    return decorate


def _entry(owner: Callable[..., Any], name: str) -> str:
    """The lines that describe an argument, alone or with others, under the owner's "Args:"."""
    arguments = f"{inspect.getdoc(owner)}\n".partition("Args:")[2]
    found = re.search(rf"^    (?:\w+, )*{name}(?:, \w+)*:.*\n(?:        .*\n)*", arguments, re.M)
    return found[0] if found else ""
