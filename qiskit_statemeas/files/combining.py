"""Selections made from others: side by side, summed over columns, or judged by a threshold."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..model.arrays import Array
from ..model.errors import InputError, reject_unknown
from .indexing import parse_index
from .selection import Selection, select
from .source import Source, Threshold
from .table import Table


def side_by_side(parts: Sequence[Selection], names: Sequence[str]) -> Table:
    """Named datasets each give a new column. Without names, the parts' columns are lined up."""
    holds_bits = all(part.table.holds_bits for part in parts)
    names = () if holds_bits else names
    if len({part.values.shape if names else part.values.shape[:1] for part in parts}) > 1:
        shapes = " and ".join(str(part.values.shape) for part in parts)
        kind = "datasets" if names else "files"
        raise InputError(f"{kind} that stand side by side differ in shape: {shapes}.")
    for part in parts:
        part.refuse_summary_rows()

    def together(arrays: Sequence[Array]) -> Array:
        values = np.stack(arrays, axis=-1) if names else np.column_stack(arrays)
        # Each may be a single column, as in a sheet, or a single row, as MATLAB stores one.
        is_flat = values.ndim == 3 and 1 in values.shape[:2]
        return values.reshape(-1, len(parts)) if is_flat else values

    def texts() -> Array | None:
        written = [part.texts() for part in parts]
        if all(cells is None for cells in written):
            return None
        pairs = zip(parts, written, strict=True)
        return together([p.values.astype(str).astype(object) if t is None else t for p, t in pairs])

    return Table(
        together([part.values for part in parts]),
        [name.rpartition("/")[2] for name in names],
        other_names=[[name.rpartition(".")[2] for name in names]] if names else (),
        read_texts=texts,
        may_hold_bitstrings=False,
        doubts=[doubt for part in parts for doubt in (*part.table.doubts, *part.doubts)],
        holds_bits=holds_bits,
    )


def summed(selection: Selection, source: Source) -> Selection:
    """A column for each entry of `sum`: the total of those cells of each shot."""
    if selection.values.ndim < 2:
        raise InputError(f"`sum` needs a row or an image per shot, not {selection.values.shape}.")
    selection.refuse_summary_rows()
    cells = np.where(selection.marked(source.missing), np.nan, selection.values)
    totals = []
    for region in source.sum:
        if isinstance(region, str):
            index = parse_index(region)
        else:
            index = (..., column_positions(selection, region))
        try:
            part = cells[:, *index]
        except IndexError as error:
            raise InputError(
                f"`sum` does not suit shots of shape {cells.shape[1:]}: {error}."
            ) from None
        if not part.size:
            raise InputError(f"{region!r} in `sum` is empty in shots of shape {cells.shape[1:]}.")
        totals.append(part.reshape(len(part), -1).sum(axis=1, dtype=np.result_type(part, float)))
    table = Table(np.column_stack(totals), remarks=selection.table.remarks)
    doubts = [*selection.table.doubts, *selection.doubts]
    return replace(select(table, Source(source.file), (), readings_only=False), doubts=doubts)


def column_positions(selection: Selection, columns: Sequence[int | str]) -> list[int]:
    """Where these stand among the selected columns, which numbers count from 0."""
    names, width = selection.names(), selection.values.shape[-1]
    for column in columns:
        if isinstance(column, str) and not names:
            raise InputError(f"no header names the column {column!r}. Give its number, from 0.")
        if isinstance(column, str):
            reject_unknown([column], names, "column")
        elif column >= width:
            raise InputError(
                f"there is no column {column} in the {width} of readings; count from 0."
            )
    return [names.index(column) if isinstance(column, str) else column for column in columns]


def judged(selection: Selection, threshold: Threshold, readings: Array) -> Selection:
    """With `passed` set by one reading per shot, or by one for each selected column."""
    shape = selection.values.shape
    if np.iscomplexobj(readings):
        raise InputError(f"{threshold.name!r} is complex, and so has no threshold.")
    if readings.size == selection.values.size and readings.shape[:1] == shape[:1]:
        readings = readings.reshape(shape)
    elif shape and readings.size == len(np.atleast_1d(readings)) == shape[0]:
        readings = readings.reshape(-1, *[1] * (len(shape) - 1))
    else:
        raise InputError(
            f"{threshold.name!r} has shape {readings.shape}, but a threshold needs one number for "
            f"each shot, or for each of their readings, which have shape {shape}."
        )
    is_within = (threshold.at_least <= readings) & (readings < threshold.below)
    passed = np.broadcast_to(np.where(np.isnan(readings), np.nan, is_within), shape)
    earlier = 1 if selection.passed is None else selection.passed
    return replace(selection, passed=np.minimum(passed, earlier))
