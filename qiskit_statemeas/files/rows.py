"""Rows of a table by their labels: those that `where` asks for, and those that sum up others."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from ..model.arrays import Array
from ..model.errors import InputError
from ..model.operators import is_bitstring
from .source import Label, Where
from .table import Table, listed

# How programs write a cell that holds nothing.
NOTHING = re.compile(r"|-{1,3}|[+-]?nan|#?n/?a|<na>|null|none", re.IGNORECASE)
_SUMMARY = re.compile(
    r"\W*(?:grand |column )?(?:means?|avg|ave|average|median|sum|totals?|subtotal|summary|min|max"
    r"|minimum|maximum|count|std|stdev|stddev|stderr|sd|sem|standard|var|variance|rms|sigma|σ|Σ"
    r"|mittelwert|summe|gesamt|moyenne|somme|media|promedio|suma|gemiddelde|平均|合計|合计)"
    r"(?:[ .:=(_].*)?\W*",
    re.IGNORECASE,
)
_TIME_STAMP = re.compile(r"[0-9]:[0-9][0-9]")
_MARKS = re.compile(r"[\s.,;:*`'\"]")
_LONGEST_FOOTER = 10


@dataclass(frozen=True)
class _Labels:
    """One column: its distinct cells as text and as numbers, and which of them each row has."""

    texts: list[str]
    numbers: Array
    codes: Array


# Many runs ask about one table, which is therefore gone through once.
_LABELS: WeakKeyDictionary[Table, dict[int, _Labels]] = WeakKeyDictionary()
_SUMMARIES: WeakKeyDictionary[Table, list[tuple[int, int]]] = WeakKeyDictionary()


def where_column(table: Table, column: str | int) -> int:
    """The position of a column in `where`, whose keys are text even if they are numbers."""
    is_number = isinstance(column, str) and column.isdecimal() and column not in table.names
    return table.column_number(int(column) if is_number else column)


def matching_rows(table: Table, where: Where) -> Array:
    """The numbers of the rows that have one of the wanted labels in each of the columns."""
    if len(table.shape) != 2:
        raise InputError(f"`where` needs a table, but the array has shape {table.shape}.")
    chosen, unlabelled = np.ones((2, table.shape[0]), bool)
    for column, wanted in where:
        at = where_column(table, column)
        labels = column_labels(table, at)
        empty = ((np.array(labels.texts) == "") & ("" not in wanted))[labels.codes]
        if len(where) > 1:
            require_labels_in_each_row(table, at, empty, np.arange(len(empty)))
        unlabelled &= empty
        found = matching_labels(labels.texts, labels.numbers, wanted, column)
        _refuse_mistyped(table, labels, found)
        chosen &= found[labels.codes]
    if unlabelled.any():
        raise InputError(
            f"{table.place([int(unlabelled.argmax())])}: the column {where[0][0]!r} is empty, so "
            "the row belongs to no run. Give every row its label."
        )
    if not chosen.any():
        raise InputError("no row meets all the conditions of `where`.")
    return np.flatnonzero(chosen)


def threshold_columns(table: Table, name: str | int) -> list[int]:
    """The column of this name or number, or else those like loading0 and loading1; or none."""
    if isinstance(name, int) or name.isdecimal() or name in table.names:
        return [where_column(table, name)]
    numbered = re.compile(rf"{re.escape(name)}(?:[ _\[(][a-z]*_?)?([0-9]+)[\])]?")
    matches = [(numbered.fullmatch(text), at) for at, text in enumerate(table.names)]
    return [at for _, at in sorted((int(match[1]), at) for match, at in matches if match)]


def at_labels(table: Table, where: Where) -> tuple[Table, Where]:
    """The part of an array at these labels of its axes, and what of `where` is about columns.

    As in xarray, an axis on which a single entry is picked is dropped.
    """
    known = {**table.axis_labels, **table.coordinates}
    on_axes = {str(name): wanted for name, wanted in where if name not in table.names}
    on_axes = {name: wanted for name, wanted in on_axes.items() if name in known}
    if not on_axes:
        return table, where
    chosen = [np.ones(size, bool) for size in table.shape]
    for name, wanted in on_axes.items():
        if (axis := table.axis_of(name)) is None:
            raise InputError(f"{name!r} fits no one axis of shape {table.shape}. Use `index`.")
        codes, labels = pd.factorize(np.asarray(known[name]), use_na_sentinel=False)
        numbers = np.array([_as_number(label) for label in labels.tolist()])
        chosen[axis] &= matching_labels(list(map(str, labels)), numbers, wanted, name)[codes]
    if not all(along.any() for along in chosen):
        raise InputError("no entry meets all the conditions of `where`.")
    picks = [np.flatnonzero(along) for along in chosen]
    block = tuple(slice(along[0], along[-1] + 1) for along in picks)
    kept = [axis for axis, size in enumerate(table.shape) if len(picks[axis]) > 1 or size == 1]

    def part(array: Any) -> Array:
        cells = np.asarray(array[block])[np.ix_(*(along - along[0] for along in picks))]
        return cells.reshape([len(picks[axis]) for axis in kept])

    axes = {name: axis for name in known if (axis := table.axis_of(name)) in kept}
    left = {name: np.asarray(known[name])[picks[axis]] for name, axis in axes.items()}
    has_names = table.names and len(table.shape) - 1 in kept
    return replace(
        table,
        values=part(table.values),
        read_texts=lambda: None if table.texts is None else part(table.texts),
        names=[table.names[at] for at in picks[-1].tolist()] if has_names else (),
        axis_labels={name: left[name].tolist() for name in left if name in table.axis_labels},
        coordinates={name: left[name] for name in left if name in table.coordinates},
        label_axes={name: kept.index(axis) for name, axis in axes.items()},
    ), tuple(entry for entry in where if entry[0] not in on_axes)


def matching_labels(
    texts: Sequence[str], numbers: Array, wanted: Sequence[Label], column: str | int
) -> Array:
    """Which labels are wanted. 45, "45" and "45.0" are one label, but "01" and "001" are two."""
    found = np.zeros(len(texts), bool)
    for label in wanted:
        same = np.array([text == label for text in texts])
        if not (same.any() and is_bitstring(label) and len(str(label)) > 1):
            number = _as_number(label)
            same |= np.isclose(numbers, number, rtol=1e-7 if number % 1 else 0, atol=1e-12)
        if not same.any():
            raise InputError(f"no row has {column} = {label!r}. There are {listed(texts)}.")
        found |= same
    spellings = {str(label).casefold(): label for label in wanted if len(str(label)) > 1}
    for text in compress(texts, ~found):
        if text.casefold() in spellings:
            label = spellings[text.casefold()]
            raise InputError(
                f"the label {text!r} differs from {label!r} only by its capitals. If they are one "
                "setting, list both in `where`; if not, rename one in the file."
            )
    return found


def require_labels_in_each_row(table: Table, column: int, empty: Array, rows: Array) -> None:
    """Refuse labels that stand only on the first row of their group, as merged cells leave them."""
    is_followed_by_gap = (empty[:-1] | empty[1:]).all()
    if len(empty) > 1 and not empty[0] and is_followed_by_gap and empty.mean() > 0.5:
        raise InputError(
            f"{table.place([int(rows[1]), column])} is empty below a label that may be written "
            "once for several rows. Give every row its label."
        )


def distinct_labels(table: Table, column: int, rows: Array) -> list[str]:
    """What these rows hold in a column, each text once and in the order of the rows."""
    labels = column_labels(table, column)
    return [labels.texts[code] for code in pd.unique(labels.codes[rows])]


def summary_cells(table: Table) -> list[tuple[int, int]]:
    """The places of labels such as "Mean", and of any words at the ends of a numeric column."""
    if table not in _SUMMARIES:
        worded = []
        if isinstance(table.values, np.ndarray) and len(table.shape) == 2 and table.shape[1] > 1:
            worded = np.flatnonzero(np.isnan(table.values).any(axis=0)).tolist()
        _SUMMARIES[table] = sorted(
            (row, column)
            for column in worded
            for row in _summary_rows(column_labels(table, column))
            if not _is_side_note(table, row, column)
        )
    return _SUMMARIES[table]


def _refuse_mistyped(table: Table, labels: _Labels, found: Array) -> None:
    """A few rows labelled "XX." among many with "XX" would be left out unnoticed."""
    rows = np.bincount(labels.codes)
    wanted = {_MARKS.sub("", text): text for text in compress(labels.texts, found)}
    is_rare = ~found & (rows < rows[found].sum() / 10) & np.isnan(labels.numbers)
    for code in np.flatnonzero(is_rare):
        text = labels.texts[code]
        if meant := wanted.get(_MARKS.sub("", text)):
            raise InputError(
                f"{table.place([int(np.argmax(labels.codes == code))])}: the label {text!r:.60} "
                f"is nearly {meant!r}. If they are one setting, list both in `where`; if not, "
                "rename one in the file."
            )


def _is_side_note(table: Table, row: int, column: int) -> bool:
    """Whether a label has its own number to the right of the table, as in a spreadsheet."""
    if not 0 < column < table.shape[1] - 1:
        return False
    is_number = np.isfinite(table.whole[:, column + 1])
    return bool(is_number[row] and is_number.mean() < 0.1)


def _summary_rows(labels: _Labels) -> list[int]:
    rows = len(labels.codes)
    is_rare = np.bincount(labels.codes) <= rows / 3
    is_summary = is_rare & [bool(_SUMMARY.fullmatch(text)) for text in labels.texts]
    found = np.flatnonzero(is_summary[labels.codes])
    is_time = [bool(_TIME_STAMP.search(text)) for text in labels.texts]
    is_number = (np.isfinite(labels.numbers) | is_time)[labels.codes]
    if is_number.any():
        first, last = np.flatnonzero(is_number)[[0, -1]]
        outer = [*range(first), *range(last + 1, rows)]
        if is_number[first:last].all() and len(outer) <= min(_LONGEST_FOOTER, rows / 4):
            words = [row for row in outer if not NOTHING.fullmatch(labels.texts[labels.codes[row]])]
            found = np.union1d(found, words).astype(int)
    return found.tolist()


def column_labels(table: Table, column: int) -> _Labels:
    """The distinct cells of a column, and which of them each row has."""
    known = _LABELS.setdefault(table, {})
    if column not in known:
        # pandas takes only the machine's byte order, which netCDF does not have.
        numbers = table.whole[:, column].real.astype(table.whole.real.dtype.newbyteorder("="))
        cells = numbers if table.texts is None else table.texts[:, column]
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        first_rows = np.unique(codes, return_index=True)[1]
        texts = ["" if pd.isna(cell) else str(cell) for cell in distinct]
        known[column] = _Labels(texts, numbers[first_rows].astype(float), codes)
    return known[column]


def _as_number(label: Label) -> float:
    """NaN for text that is none, and for a bitstring too long to be held exactly."""
    try:
        return np.nan if is_bitstring(label) and len(str(label)) > 15 else float(label)
    except ValueError:
        return np.nan
