"""Numbers in a matrix, as people and programs write them. Nothing is evaluated as code."""

import ast
import cmath
import operator
import re
from collections.abc import Callable
from typing import Any

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FORMULA = re.compile(r"(?:[-+*/(). ]|\d\.?(?:e(?=[-+\d])|j)?|sqrt|pi){1,100}+")


def number_of(text: str) -> complex | None:
    """The number in "0.5", "1+2j", "1+2i" or "1/sqrt(2)", which may be NaN; else None."""
    text = text.replace("−", "-")
    if "_" in text or text in ("j", "J"):  # Python reads these, but in a table they are labels.
        return None
    try:
        return complex(text)
    except ValueError:
        text = re.sub(r"(?<=\d)i\b", "j", text.lower())
    if not _FORMULA.fullmatch(text):
        return None
    try:
        return _value(ast.parse(text.strip(), mode="eval").body)
    except (SyntaxError, ValueError, ArithmeticError):
        return None


def _value(node: ast.expr) -> complex:
    """The value of parsed arithmetic. Any other syntax raises ValueError."""
    match node:
        case ast.Constant(value=int() | float() | complex() as value):
            return complex(value)
        case ast.Name(id="pi"):
            return complex(cmath.pi)
        case ast.Call(func=ast.Name(id="sqrt"), args=[argument]):
            # Adding zero clears the −0j of a negated number, which would pick the other root.
            return cmath.sqrt(_value(argument) + 0j)
        case ast.UnaryOp(op=sign, operand=operand):
            return _OPERATORS[type(sign)](_value(operand))
        case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)](_value(left), _value(right))
    raise ValueError("not arithmetic")
