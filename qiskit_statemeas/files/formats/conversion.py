"""From the arrays, lists and records that a file holds to a table of numbers."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...model.arrays import Array
from ...model.errors import InputError
from .base import Table, listed


def is_ragged(content: Any) -> bool:
    """Whether this lists arrays of unequal length or tables, so that one must be picked first."""
    if isinstance(content, np.ndarray):
        return content.dtype == object and content.ndim > 0
    return isinstance(content, list) and (
        len({len(item) for item in content if isinstance(item, list)}) > 1
        or any(isinstance(item, dict) for item in content[:1])
    )


def as_table(content: Any) -> Table:
    """Numbers from a stored array, nested lists, records, or {"real", "imag"}."""
    if isinstance(content, Mapping):
        if set(content) == {"real", "imag"}:
            real, imag = (as_table(content[part]).values for part in ("real", "imag"))
            if real.shape != imag.shape:
                raise InputError("`real` and `imag` differ in shape.")
            return Table(real + 1j * imag)
        if len(content) == 1:
            return as_table(*content.values())
        raise InputError(f"say which entry to read with `dataset`: {listed(content)}.")
    if isinstance(content, list) and content and all(isinstance(row, dict) for row in content):
        names = list(content[0])
        values = _from_lists([[row.get(name) for name in names] for row in content])
        return Table(values @ [1, 1j]) if names == ["real", "imag"] else Table(values, names)
    if not isinstance(content, np.ndarray):
        return Table(_from_lists(content))
    if fields := content.dtype.names:
        columns = [_numeric_or_nan(content[field]) for field in fields]
        if any(column.shape != content.shape for column in columns):
            raise InputError("its fields are arrays themselves. Save one field as its own dataset.")
        return Table(np.stack(columns, axis=-1), fields)
    if content.dtype == object:
        return Table(_from_lists([np.asarray(row).tolist() for row in np.atleast_1d(content)]))
    if content.dtype.kind not in "biufc":
        raise InputError(f"it must hold numbers, but its type is {content.dtype}.")
    return Table(content)


def _from_lists(rows: Any) -> Array:
    try:
        array = np.array(rows)
    except ValueError:
        lengths = [len(row) if isinstance(row, list) else None for row in rows]
        odd = [at for at, length in enumerate(lengths) if length != lengths[0]]
        where = f": entry [{odd[0]}] is unlike entry [0]" if odd else ""
        raise InputError(f"the rows differ in length{where}.") from None
    if array.dtype.kind in "biufc":
        return array
    cells = np.array(rows, dtype=object)
    return np.reshape([_json_number(cell) for cell in cells.flat], cells.shape)


def _json_number(cell: Any) -> float | complex:
    """Complex numbers come as text. Digits in quotes may be a bitstring, and are refused."""
    try:
        if isinstance(cell, str) and "j" in cell:
            return complex(cell.replace(" ", ""))
        return float(cell) if isinstance(cell, int | float) else np.nan
    except (ValueError, OverflowError):
        return np.nan


def _numeric_or_nan(column: Array) -> Array:
    return column if column.dtype.kind in "biufc" else np.full(column.shape, np.nan)
