"""The cells of a table that a source selects, each traceable to its place in the file."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..model.arrays import Array
from ..model.errors import InputError
from ..model.operators import is_bitstring
from .limits import require_values_fit
from .rows import NOTHING, at_labels, matching_rows, summary_cells, threshold_columns, where_column
from .source import Label, Source
from .table import Table

Step = Callable[[Any], Array]
# Fewer readings than this are rather the detectors or settings of a table than a run's shots.
FEWEST_SHOTS = 8


@dataclass(frozen=True, eq=False)
class Selection:
    """Selected cells. `steps` lead from any array of the table's shape to the same cells of it.

    Attributes:
        table: What they are selected from.
        values: Their numbers, with NaN for a cell that is none.
        steps: See above.
        label_columns: The columns that `where` looked at.
        are_shots: False for counts and histograms, of which no entry may be left out.
        padding: The number of empty shots that were left out at the end.
        lost: The number of shots that were left out because of `missing`.
        passed: For each cell, 1 or 0 for whether its shot meets the thresholds, or NaN.
        rejected: The number of shots that were left out because they do not.
        doubts: What is open to doubt in the way that they were selected.
    """

    table: Table
    values: Array
    steps: tuple[Step, ...] = ()
    label_columns: Sequence[int] = ()
    are_shots: bool = True
    padding: int = 0
    lost: int = 0
    passed: Array | None = None
    rejected: int = 0
    doubts: Sequence[str] = ()

    def then(self, step: Step) -> "Selection":
        passed = None if self.passed is None else step(self.passed)
        return replace(self, values=step(self.values), steps=(*self.steps, step), passed=passed)

    def positions(self, axis: int) -> Array:
        """Where along an axis of the table each cell is."""
        shape = self.table.shape
        return self._through_steps(_Positions(shape, axis % len(shape)))

    def texts(self) -> Array | None:
        """Each cell as it is written, if the file holds text."""
        return None if self.table.texts is None else self._through_steps(self.table.texts)

    def names(self) -> list[str]:
        """The header's name for each entry along the last axis, or none if that is no column."""
        return next(iter(self.headers()), [])

    def headers(self) -> list[list[str]]:
        """As `names`, for each row of the header."""
        if not self.table.names or not self.values.ndim or not self.values.size:
            return []
        first = self.then(lambda cells: cells[:2]) if self.values.ndim > 1 else self
        columns = first.positions(-1).reshape(-1, self.values.shape[-1])
        if (columns != columns[0]).any() or len(set(columns[0])) < columns.shape[1]:
            return []
        rows = [self.table.names, *self.table.other_names]
        return [[row[column] for column in columns[0]] for row in rows]

    def without_gaps(self, missing: Sequence[Label]) -> "Selection":
        """Without the empty shots at the end, and those that a threshold or `missing` marks."""
        if not self.values.ndim or not self.values.size:
            return self
        shots = len(self.values)
        empty = self._empty()
        marked = np.asarray(self.marked(missing).reshape(shots, -1).any(axis=1))
        passed = np.ones(shots) if self.passed is None else self.passed.reshape(shots, -1).min(1)
        filled = np.flatnonzero(~empty.reshape(shots, -1).all(axis=1) | (passed == 0))
        end = filled[-1] + 1 if len(filled) else shots
        marked, passed = marked[:end], passed[:end]
        if (unknown := np.isnan(passed) & ~marked).any():
            raise InputError(f"shot {unknown.argmax() + 1} has no number for `where` to judge.")
        kept = np.flatnonzero(~marked & (passed == 1))
        if len(kept) == shots:
            return self
        if not len(kept):
            cause = "`missing` marks them all" if passed.any() else "none meets the threshold"
            raise InputError(f"there are no shots: {cause}.")
        rejected = int(np.count_nonzero(passed == 0))
        lost = int(end - len(kept) - rejected)
        trimmed = self.then(lambda cells: cells[kept])
        return replace(trimmed, padding=int(shots - end), lost=lost, rejected=rejected)

    def marked(self, missing: Sequence[Label]) -> Array:
        """Which cells hold one of these markers."""
        marked = np.zeros(self.values.shape, bool)
        for marker in missing:
            if isinstance(marker, str):
                texts = self.texts()
                marked |= texts is not None and texts == marker
            elif np.isnan(marker):
                marked |= self._empty()
            else:
                # The file may hold the marker in single precision.
                marked |= np.isclose(self.values.real.astype(float), marker, rtol=1e-7, atol=0)
                if np.iscomplexobj(self.values):
                    marked |= np.isclose(self.values.imag, marker, rtol=1e-7, atol=0)
        return marked

    def numbers(self) -> Array:
        """The values, once it is sure that each is a number and is meant as one."""
        self._refuse_bitstrings()
        if not (finite := np.isfinite(self.values)).all():
            raise InputError(self._first_bad_cell(~finite))
        self.refuse_summary_rows()
        # Some programs hold all their numbers as complex ones.
        return self.values if self.are_shots or self.values.imag.any() else self.values.real

    def refuse_summary_rows(self) -> None:
        """Raise if a selected row is labelled as the mean of the others, or the like."""
        cells = [cell for cell in summary_cells(self.table) if cell[1] not in self.label_columns]
        rows = np.unique(self.positions(0)) if cells else np.empty(0, int)
        if len(rows) < 2 or (texts := self.table.texts) is None:
            return
        selected, outer = set(rows.tolist()), {rows[0], *rows[-10:]}
        for row, column in (cell for cell in cells if cell[0] in selected):
            label = texts[row, column]
            # Among other words, "max" may be an ordinary label.
            is_alone = row in outer and np.count_nonzero(texts[rows, column] == label) == 1
            if is_alone or np.isfinite(self.table.whole[rows[:100], column]).mean() > 0.5:
                raise InputError(
                    f"{self.table.place([row])} is labelled {label!r:.40}, so it is a summary, "
                    f"a header or a footer. {self._way_out(row)}"
                )

    def _through_steps(self, array: Any) -> Array:
        for step in self.steps:
            array = step(array)
        return array

    def _empty(self) -> Array:
        empty = np.isnan(self.values)
        if empty.any() and (texts := self.texts()) is not None:
            blanks = {text for text in set(texts[empty]) if NOTHING.fullmatch(text)}
            empty[empty] = [text in blanks for text in texts[empty]]
        return empty

    def _refuse_bitstrings(self) -> None:
        texts = self.texts() if self.values.size and self.table.may_hold_bitstrings else None
        if texts is None or not texts.ndim:
            return
        if len(texts) < 8 and self._pads_its_numbers():
            return
        for column in texts.reshape(len(texts), -1).T:
            if len(column[0]) > 1 and is_bitstring(column[0]):
                distinct = set(column)
                alike = all(len(text) == len(column[0]) and is_bitstring(text) for text in distinct)
                if alike and any(text[0] == "0" for text in distinct):
                    raise InputError(
                        f"{column[0]!r:.60} is a bitstring, not a reading. In a manifest, give a "
                        "column of bitstrings with one bit a qubit as `shots`, and a table of "
                        "bitstring and number as `counts`. Pick them with `columns` if need be."
                    )

    def _pads_its_numbers(self) -> bool:
        """Whether the file writes 5 as 05, so that a few cells such as 01 prove nothing."""
        cells: Any = () if self.table.texts is None else self.table.texts.flat[:1000]
        return any(re.fullmatch("0[01]*[2-9][0-9]*", cell) for cell in cells)

    def _first_bad_cell(self, bad: Array) -> str:
        table = self.table
        places = [self.positions(axis)[bad] for axis in range(len(table.shape))]
        first = np.lexsort(places[::-1])[0] if places else 0
        position = [int(along[first]) for along in places]
        if table.explain is None:
            return f"entry {position} is NaN, infinite, null, text or the file's fill value. " + (
                "If it marks a lost shot, set missing = nan." if self.are_shots else "Mend it."
            )
        row, column = (*position, 0)[:2]
        cause = table.explain(row, column)
        if len(position) == 2 and table.shape[1] > 1 and np.isnan(table.whole[:, column]).all():
            cause += " Pick the columns of readings with `columns` or `index`."
        elif "decimal" not in cause and "formula" not in cause:
            cause += f" {self._way_out(row, column)}"
        return f"{table.place(position)}: {cause}"

    def _way_out(self, row: int, column: int | None = None) -> str:
        """Never to delete the line, which would shift the shots of runs that go by position."""
        ways = ["Mend the file."]
        if column is not None and not self.are_shots:
            return ways[0]
        may_end_a_header = True
        if column is not None and self.table.texts is not None:
            cells = self.table.texts.reshape(self.table.shape[0], -1)[row].tolist()
            has_numbers = np.isfinite(self.table.whole[row]).any()
            may_end_a_header = not row or not (has_numbers or NOTHING.fullmatch(cells[column]))
            # Below other names, the columns may mean something else.
            are_new_names = len(set(cells) - {""}) > 1 and cells != list(self.table.names)
            if has_numbers or not are_new_names:
                marker = "nan" if NOTHING.fullmatch(cells[column]) else f'"{cells[column]:.40}"'
                ways.append(f"If it marks a lost shot, set missing = {marker}.")
        if self.table.lines and (last := self.table.shape[0] - row) <= 10:
            ways.append(f"If the shots end above it, set skip_footer = {last}.")
        elif self.table.lines and row < 10 and may_end_a_header:
            ways.append(f"If the shots begin below it, set skip_rows = {self.table.lines[row]}.")
        return " ".join(ways)


@dataclass(frozen=True)
class _Positions:
    """The position along one axis of each entry of an array, made only where asked for."""

    shape: tuple[int, ...]
    axis: int

    def __getitem__(self, block: tuple[slice, ...]) -> Array:
        ranges = [range(size)[part] for size, part in zip(self.shape, block, strict=True)]
        selected = ranges[self.axis]
        along = np.arange(selected.start, selected.stop, selected.step)
        along = along.reshape([-1] + [1] * (len(self.shape) - self.axis - 1))
        return np.broadcast_to(along, [len(each) for each in ranges])


def select(table: Table, source: Source, index: tuple[Any, ...], readings_only: bool) -> Selection:
    """Apply `where`, `columns`, `index` and `transpose`, in this order.

    Unless the source picks columns itself, those in `where` or `header` are left out and, if
    `readings_only`, those that number the rows.
    """
    table, where = at_labels(table, source.where)
    rows = matching_rows(table, where) if where else None
    label_columns = [where_column(table, column) for column, _ in where]
    label_columns += [at for at, name in enumerate(table.names) if name.lower() in source.header]
    for threshold in source.thresholds:
        label_columns += [] if threshold.elsewhere else threshold_columns(table, threshold.name)
    spare = {*label_columns, *(table.index_columns if readings_only else ())}
    picks_columns = len(index) >= len(table.shape) or Ellipsis in index
    columns = None
    if source.columns is not None:
        if len(table.shape) < 2 and not table.names:
            raise InputError(f"`columns` needs a table, but the array has shape {table.shape}.")
        columns = [table.column_number(column) for column in source.columns]
    elif spare and not picks_columns:
        columns = [column for column in range(table.shape[-1]) if column not in spare]
        if not columns and not source.header:
            raise InputError("the table has no columns besides those in `where`.")

    shape = list(table.shape)
    if rows is not None:
        shape[0] = len(rows)
    if columns is not None:
        shape[-1] = len(columns)
    try:
        block, within = _split_index(index, shape)
    except (IndexError, ValueError, OverflowError) as error:
        raise _unsuited(source, shape, error) from None
    if rows is not None:
        rows, block[0] = rows[block[0]], slice(None)
    if columns is not None:
        columns, block[-1] = columns[block[-1]], slice(None)
        if columns:
            block[-1] = slice(min(columns), max(columns) + 1)
            columns = [column - block[-1].start for column in columns]

    def step(array: Any) -> Array:
        cells = np.asarray(array[tuple(block)])
        cells = cells if rows is None else cells[rows]
        require_values_fit(cells.size)
        cells = cells if columns is None else cells[..., columns]
        cells = np.asarray(cells[within])
        return cells.T if source.transpose else cells

    try:
        values = step(table.values if rows is None else table.whole)
    except IndexError as error:
        raise _unsuited(source, shape, error) from None
    if index and not values.size:
        raise InputError(f"`index` = {source.index!r} selects no shots from shape {tuple(shape)}.")
    selection = Selection(table, values, (step,), label_columns)
    if table.uneven and (source.columns or table.shape[0] < 2 or not _is_one_row(selection)):
        return replace(selection, table=replace(table, fault=table.fault or table.uneven))
    return replace(selection, doubts=_out_of_step(table, index, shape))


def _split_index(index: tuple[Any, ...], shape: list[int]) -> tuple[list[slice], tuple[Any, ...]]:
    """The smallest block that holds the selection, and the index that selects it from the block."""
    given = [item for item in index if item is not Ellipsis]
    if len(given) > len(shape) or len(index) - len(given) > 1:
        raise IndexError("too many indices")
    rest = [slice(None)] * (len(shape) - len(given))
    at = index.index(Ellipsis) if Ellipsis in index else len(index)
    block: list[slice] = []
    within: list[Any] = []
    for item, size in zip([*given[:at], *rest, *given[at:]], shape, strict=True):
        if isinstance(item, slice):
            picked = range(size)[item]
            rising = picked if picked.step > 0 else picked[::-1]
            step = rising.step if len(rising) > 1 else 1
            block.append(slice(rising[0], rising[-1] + 1, step) if rising else slice(0, 0))
            within.append(slice(None, None, 1 if picked.step > 0 else -1))
            continue
        wanted = item if isinstance(item, list) else [item]
        if outside := [position for position in wanted if not -size <= position < size]:
            raise IndexError(f"{outside[0]} is out of bounds")
        positions = [position % size for position in wanted]
        block.append(slice(min(positions, default=0), max(positions, default=-1) + 1))
        within.append([p - block[-1].start for p in positions] if isinstance(item, list) else 0)
    return block, tuple(within)


def _unsuited(source: Source, shape: list[int], error: Exception) -> InputError:
    return InputError(f"`index` = {source.index!r} does not suit shape {tuple(shape)}: {error}.")


def _is_one_row(selection: Selection) -> bool:
    return selection.values.size > 1 and not np.ptp(selection.positions(0))


def _out_of_step(table: Table, index: tuple[Any, ...], shape: list[int]) -> list[str]:
    """One lost row would hand every later shot of an interleaved table to the wrong run."""
    for axis, (item, size) in enumerate(zip(index, shape, strict=False)):
        if item is Ellipsis:
            break
        step = (item.step or 1) if isinstance(item, slice) else 1
        if size % step and not axis and table.gap:
            raise InputError(
                f"line {table.gap} holds no shot, and the {size} rows are no whole number of "
                f"rounds of {step}, so the settings may be out of step from there. Remove the "
                "round that it is in."
            )
        if size % step and item.stop is None and size >= FEWEST_SHOTS * step:
            return [
                f"the {size:,} entries are no whole number of rounds of {step}. If one is missing, "
                "the settings are out of step from there. If the last round was only cut short, "
                f'say where to stop, as in index = "{{i}}:{size - size % step}:{step}"'
            ]
    return []
