"""Numbers as people type them: "pi/2", "-i", "1/sqrt(2)". The text is parsed, never evaluated."""

import ast
import cmath
import operator
import re
from typing import Any

from .errors import InputError

MAX_CHARACTERS = 200

_CONSTANTS = {"pi": cmath.pi, "i": 1j, "j": 1j}
_FUNCTIONS = {"sqrt": cmath.sqrt, "exp": cmath.exp, "cos": cmath.cos, "sin": cmath.sin}
_OPERATIONS: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
_PLAIN_FORMS = str.maketrans({"π": "pi", "−": "-", "×": "*", "·": "*"})
_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?|pi|sqrt|exp|cos|sin|\S")


def parse_number(text: str) -> complex:
    """Arithmetic on numbers, pi and i, with sqrt, exp, cos and sin. "3pi/4" is 3*pi/4."""
    try:
        if len(text) <= MAX_CHARACTERS:
            number = _value(ast.parse(_as_python(text), mode="eval").body)
            if cmath.isfinite(number):
                return number
    except (SyntaxError, ValueError, ArithmeticError, RecursionError, MemoryError):
        pass
    raise InputError(f'{text!r:.60} is not a number such as 0.5, "1-2j" or "pi/2".')


def _as_python(text: str) -> str:
    """With every product written out, and nothing but known words."""
    words: list[str] = []
    for token in _TOKEN.findall(text.lower().translate(_PLAIN_FORMS)):
        follows_value = bool(words) and words[-1] not in (*"+-*/(", *_FUNCTIONS)
        if token in (*_CONSTANTS, *_FUNCTIONS, "("):
            words += ["*", token] if follows_value else [token]
        elif token in "+-*/)":
            words.append(token)
        else:
            words.append(repr(float(token)))
    return " ".join(words)


def _value(node: ast.expr) -> complex:
    match node:
        case ast.Constant(float() as number):
            return complex(number)
        case ast.Name(name) if name in _CONSTANTS:
            return complex(_CONSTANTS[name])
        case ast.UnaryOp(ast.UAdd(), operand):
            return _value(operand)
        case ast.UnaryOp(ast.USub(), operand):
            # Not -x, whose imaginary part of -0.0 would make sqrt(-1) equal to -i.
            return 0 - _value(operand)
        case ast.BinOp(left, operation, right) if type(operation) in _OPERATIONS:
            return _OPERATIONS[type(operation)](_value(left), _value(right))
        case ast.Call(ast.Name(name), [argument], []) if name in _FUNCTIONS:
            return _FUNCTIONS[name](_value(argument))
    raise ValueError
