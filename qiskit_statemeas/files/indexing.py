"""NumPy-style indices from text. The text is parsed, never evaluated."""

import ast
import operator
from typing import Any

from ..model.errors import InputError

_ARITHMETIC: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
}


def parse_index(index: Any) -> tuple[Any, ...]:
    """Whole numbers, slices, lists and "...", as in ``"3::8, 1:3"``, with +, - and *."""
    try:
        match ast.parse(f"_[{index}]", mode="eval").body:
            case ast.Subscript(ast.Name(), ast.Tuple(axes)):
                return tuple(_axis(axis) for axis in axes)
            case ast.Subscript(ast.Name(), axis):
                return (_axis(axis),)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        pass
    raise InputError(
        '`index` must be whole numbers and slices, such as "3", "3::8" or "3::8, 1:3", '
        f"got {index!r:.60}."
    )


def _axis(node: ast.expr) -> Any:
    match node:
        case ast.Slice(start, stop, step):
            return slice(*(part and _integer(part) for part in (start, stop, step)))
        case ast.List(items):
            return [_integer(item) for item in items]
        case ast.Constant(value) if value is Ellipsis:
            return Ellipsis
    return _integer(node)


def _integer(node: ast.expr) -> int:
    match node:
        case ast.Constant(value) if type(value) is int:
            return value
        case ast.UnaryOp(ast.USub(), operand):
            return -_integer(operand)
        case ast.BinOp(left, operation, right) if type(operation) in _ARITHMETIC:
            return _ARITHMETIC[type(operation)](_integer(left), _integer(right))
    raise ValueError
