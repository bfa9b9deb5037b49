"""The `shots`, `histogram` or `counts` of a manifest's run, in the form that `Run` takes."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..model.arrays import Array
from ..model.errors import InputError
from .sources import Reader, Source


@dataclass(frozen=True)
class Columns:
    """How many columns a run's table must have. A custom POVM leaves `detectors` open."""

    detectors: int | None
    iq: bool
    histogram: bool

    def needed(self, values: Array) -> int | None:
        if self.detectors is None:
            return None
        per_detector = 2 if self.iq and not np.iscomplexobj(values) else 1
        return self.detectors * per_detector + (1 if self.histogram else 0)

    def fit(self, values: Array) -> bool:
        found = values.shape[1] if values.ndim == 2 else 1
        needed = self.needed(values)
        fewest = (2 if self.iq else 1) + (1 if self.histogram else 0)
        return found >= fewest if needed is None else found == needed


def source_of(kind: str, entry: Any) -> Source | None:
    """Where the data are, or None if the manifest holds them itself."""
    if isinstance(entry, dict):
        is_source = kind == "shots" or any(key[:1].isalpha() for key in entry)
        return Source.from_entry(entry) if is_source else None
    return Source.from_entry(entry) if isinstance(entry, str) else None


def inline_data(kind: str, entry: Any) -> Any:
    """Data that the manifest holds itself."""
    return _histogram_rows(entry) if kind == "histogram" and isinstance(entry, dict) else entry


def file_data(kind: str, source: Source, reader: Reader, columns: Columns) -> Any:
    """Data from a file."""
    table = None if kind == "shots" else reader.mapping(source)
    if kind == "counts":
        if table is None:
            raise InputError(
                'a file of `counts` must be JSON such as {"00": 480}. '
                "Give a table of numbers as `histogram` or `shots`."
            )
        return table
    if table is not None and not any(key[:1].isalpha() for key in table):
        return _histogram_rows(table)
    values = reader.array(source, columns.fit)
    # For one detector, a single long row can only be a list of its shots.
    if values.ndim == 2 and len(values) == 1 == columns.needed(values) and values.size >= 8:
        values = values.T
    if values.ndim == 2 and not columns.fit(values):
        _explain_spare_columns(values, columns)
    if source.index is None and source.columns is None and values.ndim == 2 and values.shape[1] > 1:
        _refuse_misplaced_counter(kind, values)
    return values


def _histogram_rows(table: dict[str, Any]) -> list[list[Any]]:
    """From {"3": 120}, or {"3 17": 120} for two detectors."""
    rows = []
    for key, shots in table.items():
        cells = re.split(r"[\s,;]+", key.strip("()[], "))
        if any(re.fullmatch("0[01]+", cell) for cell in cells):
            raise InputError(f"histogram key {key!r} is a bitstring. Give the table as `counts`.")
        try:
            rows.append([*map(float, cells), shots])
        except ValueError:
            raise InputError(f"histogram key {key!r} is not one number per detector.") from None
    return rows


def _explain_spare_columns(values: Array, columns: Columns) -> None:
    """Name the ways out that only a file has. `Dataset` explains the other mismatches."""
    (rows, found), needed = values.shape, columns.needed(values)
    if needed is None or found < needed or (found == 2 * needed and not columns.iq):
        return
    way_out = (
        "If each row is a detector, set transpose = true."
        if rows == needed
        else "Pick the run's columns with `columns`, or its part of the table with `index`."
    )
    makes = "" if needed == columns.detectors else f", which makes {needed} columns here"
    raise InputError(
        f"found {found} columns, but `detectors` lists {columns.detectors}{makes}. {way_out}"
    )


def _refuse_misplaced_counter(kind: str, values: Array) -> None:
    first, last = _counts_up(values[:, 0]), _counts_up(values[:, -1])
    if kind == "shots" and first:
        raise InputError(
            "the first column counts up by one, so it is no detector. If it numbers the shots, "
            "pick the others with `columns`. If the file is a histogram, give it as `histogram`."
        )
    if kind == "histogram" and last and not first:
        raise InputError(
            "the last column counts up by one, but must be the number of shots. "
            "Put the columns in order with `columns`, such as columns = [1, 0]."
        )


def _counts_up(column: Array) -> bool:
    # No detector gives 0, 1, 2, ... for eight shots by chance.
    return len(column) >= 8 and column[0] in (0, 1) and bool((column[1:] == column[:-1] + 1).all())
