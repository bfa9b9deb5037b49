"""From the arrays, lists and records that a file holds to a table."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...model.arrays import Array
from ...model.errors import InputError
from ..table import Table, listed


def as_table(content: Any, by_name: bool = False) -> Table:
    """From an array, nested lists, records or {"real", "imag"}; `by_name`, from named columns."""
    if isinstance(content, Table):
        return content
    if isinstance(content, Mapping):
        return _from_mapping(content, by_name)
    if isinstance(content, list) and content and all(isinstance(row, dict) for row in content):
        names = list(dict.fromkeys(name for row in content for name in row))
        table = _from_lists([[row.get(name) for name in names] for row in content])
        if len(table.shape) > 2:
            raise InputError(f"say which field of the records to read with `dataset`: {names}.")
        is_complex = names == ["real", "imag"]
        return Table(table.whole @ [1, 1j]) if is_complex else replace(table, names=names)
    if not isinstance(content, np.ndarray):
        return _from_lists(content)
    if content.dtype.names:
        return _from_fields(content)
    if content.dtype.kind in "OSU":
        cells = [_decoded(cell) for cell in content.flat]
        if cells and isinstance(cells[0], list):
            return _from_lists(cells)
        return _from_cells(np.array(cells, dtype=object).reshape(content.shape))
    if content.dtype.kind not in "biufc":
        raise InputError(f"it must hold numbers, but its type is {content.dtype}.")
    return Table(content)


def _from_mapping(content: Mapping[str, Any], by_name: bool) -> Table:
    if set(content) == {"real", "imag"}:
        real, imag = (as_table(content[part]).whole for part in ("real", "imag"))
        if real.shape != imag.shape:
            raise InputError("`real` and `imag` differ in shape.")
        return Table(real + 1j * imag)
    if {"columns", "data"} <= set(content) <= {"columns", "data", "index"}:
        table = as_table(content["data"])
        if table.shape[1:] == (len(content["columns"]),):
            table = replace(table, names=[str(name) for name in content["columns"]])
            return _with_row_keys(table, content.get("index", []))
    containers = {k: v for k, v in content.items() if isinstance(v, list | dict | np.ndarray)}
    if by_name and containers:
        return _from_columns(containers)
    if content and not containers and all(str(key).isdecimal() for key in content):
        raise InputError("it is a table of outcomes and their numbers. Give it as `counts`.")
    if len(content) == 1:
        return as_table(*content.values())
    raise InputError(f"say which entry to read with `dataset`: {listed(content)}.")


def _from_columns(columns: dict[str, Any]) -> Table:
    """Lists, filled up to one length; or as pandas writes them, dicts by the rows' labels."""
    by_key = [
        cells if isinstance(cells, dict) else {str(at): cell for at, cell in enumerate(cells)}
        for cells in columns.values()
    ]
    keys = list(dict.fromkeys(key for cells in by_key for key in cells))
    rows = [[cells.get(key) for cells in by_key] for key in keys]
    return _with_row_keys(replace(_from_lists(rows), names=list(columns)), keys)


def _with_row_keys(table: Table, keys: list[Any]) -> Table:
    labels = [str(key) for key in keys]
    if len(labels) != table.shape[0] or labels == [str(row) for row in range(len(labels))]:
        return table
    return replace(table, axis_labels={"index": labels}, label_axes={"index": 0})


def _from_fields(records: Array) -> Table:
    names = records.dtype.names or ()
    if any(records[name].shape != records.shape for name in names):
        raise InputError("its fields are arrays themselves. Save one field as its own dataset.")
    columns = [
        as_table(records[name]).whole
        if records[name].dtype.kind in "biufc"
        else np.full(records.shape, np.nan)
        for name in names
    ]

    def texts() -> Array:
        cells = [[str(_decoded(cell)) for cell in records[name].flat] for name in names]
        return np.array(cells, dtype=object).T.reshape(*records.shape, len(names))

    has_text = any(records[name].dtype.kind in "OSU" for name in names)
    return Table(np.stack(columns, axis=-1), names, read_texts=texts if has_text else None)


def _from_lists(rows: Any) -> Table:
    try:
        array = np.array(rows)
    except ValueError:
        if _are_rows_of_one_length(rows):
            # Records whose fields hold lists, beside the plain ones.
            return _from_lists([[_plain(cell) for cell in row] for row in rows])
        lengths = [len(row) if isinstance(row, list | np.ndarray) else None for row in rows]
        odd = [at for at, length in enumerate(lengths) if length != lengths[0]]
        where = f": entry [{odd[0]}] is unlike entry [0]" if odd else ""
        raise InputError(f"the rows differ in length{where}.") from None
    return (
        Table(array) if array.dtype.kind in "biufc" else _from_cells(np.array(rows, dtype=object))
    )


def _are_rows_of_one_length(rows: Any) -> bool:
    if not all(isinstance(row, list) and len(row) == len(rows[0]) for row in rows):
        return False
    return not all(isinstance(cell, list | np.ndarray) for cell in rows[0])


def _plain(cell: Any) -> Any:
    return "(a list)" if isinstance(cell, list | np.ndarray) else cell


def _from_cells(cells: Array) -> Table:
    def texts() -> Array:
        written = ["" if cell is None else str(cell).strip() for cell in cells.flat]
        return np.array(written, dtype=object).reshape(cells.shape)

    numbers = np.reshape([_number(cell) for cell in cells.flat], cells.shape)
    return Table(numbers, read_texts=texts)


def _number(cell: Any) -> float | complex:
    """Complex numbers come as text. Digits in quotes may be a bitstring, and are no number."""
    try:
        if isinstance(cell, str):
            return complex(cell.replace(" ", "")) if "j" in cell else np.nan
        if isinstance(cell, complex):
            return cell
        return float(cell) if isinstance(cell, int | float | np.number | np.bool_) else np.nan
    except (ValueError, OverflowError):
        return np.nan


def _decoded(cell: Any) -> Any:
    plain = cell.tolist() if isinstance(cell, np.ndarray | np.generic) else cell
    return plain.decode("utf-8", "replace") if isinstance(plain, bytes) else plain
