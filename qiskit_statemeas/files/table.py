"""What every format gives: numbers, and what the file says about them."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import prod

import numpy as np

from ..model.arrays import Array
from ..model.errors import InputError, reject_unknown
from .limits import require_values_fit

# What labs and ndscan call the list of a scan's values.
SCAN_AXIS = re.compile(
    r"(?:scan_?)?(?:axis|phase|phi|theta|angle|delay|wait|time|tau|duration|at|repeat|depth"
    r"|setpoint|x|bas[ei])s?(?:_?(?:[0-9]|deg|rad|[mun]?s|values|points))?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class LargeArray:
    """An array that stays in its file. Indexing it with a slice per axis reads that part."""

    shape: tuple[int, ...]
    read: Callable[[tuple[slice, ...]], Array]

    def __getitem__(self, block: tuple[slice, ...]) -> Array:
        lengths = [len(range(size)[part]) for size, part in zip(self.shape, block, strict=True)]
        require_values_fit(prod(lengths))
        return self.read(block)


@dataclass(frozen=True, eq=False)
class Table:
    """One way to read a file. An ambiguous text file has two.

    Attributes:
        values: The numbers, with NaN for a cell that is none. Only cells that a run
            selects must be numbers.
        names: The names of the last axis, if the file gives them.
        other_names: Further rows of the header, such as short names.
        read_texts: Gives each cell as it is written, if the file holds text.
        may_hold_bitstrings: False if it is known, without `read_texts`, that no column does.
        lines: The line of the file on which each row stands.
        explain: Says why the cell at a row and column is no number.
        fault: Why this reading must not be used, whatever is selected.
        uneven: Why it may be used only a row at a time.
        first_row: The first row of a text table with its line, for messages.
        axis_labels: Lists of text that the file keeps beside the array, by their name.
        coordinates: Likewise, arrays of numbers such as a scan's phases.
        label_axes: The axis that each of those belongs to, where the file says so.
        remarks: How the file was understood and what was passed over, for `statemeas inspect`.
        doubts: What the file leaves open; each becomes a warning.
        stored: Of a MATLAB 7.3 matrix, the same with its axes as they are stored, in reverse.
        axes_reversed: Whether this is such a `stored` table.
        bit_order: The order of bitstrings, if the format itself fixes it.
        holds_bits: Whether the format says that each column is a qubit's bit.
    """

    values: Array | LargeArray
    names: Sequence[str] = ()
    other_names: Sequence[Sequence[str]] = ()
    read_texts: Callable[[], Array | None] | None = None
    may_hold_bitstrings: bool = True
    lines: Sequence[int] = ()
    explain: Callable[[int, int], str] | None = None
    fault: str | None = None
    uneven: str | None = None
    first_row: str = ""
    axis_labels: Mapping[str, Sequence[str]] = field(default_factory=dict)
    coordinates: Mapping[str, Array] = field(default_factory=dict)
    label_axes: Mapping[str, int] = field(default_factory=dict)
    remarks: Sequence[str] = ()
    doubts: Sequence[str] = ()
    stored: "Table | None" = None
    axes_reversed: bool = False
    bit_order: str | None = None
    holds_bits: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape

    @cached_property
    def whole(self) -> Array:
        """All the numbers, in memory."""
        return np.asarray(self.values[(slice(None),) * len(self.shape)])

    @cached_property
    def texts(self) -> Array | None:
        return self.read_texts() if self.read_texts else None

    @cached_property
    def gap(self) -> int | None:
        """The first blank or comment line between the rows of a text table."""
        jumps = np.flatnonzero(np.diff(self.lines) > 1)
        return self.lines[jumps[0]] + 1 if len(jumps) else None

    @property
    def begins_with_column_numbers(self) -> bool:
        """Whether line 1 of a text table is 0, 1, ..., as pandas heads columns without names."""
        if not self.first_row.startswith("line 1:") or "." in self.first_row:
            return False
        first = np.ravel(self.whole[0])
        return np.array_equal(first, range(len(first)))

    @property
    def index_columns(self) -> list[int]:
        """Columns that by their name only number the rows, as pandas, R and LabVIEW write them."""
        names = list(self.names)
        found = [at for at, name in enumerate(names) if name in ("Unnamed: 0", "X_Value")]
        return [0, *found] if len(names) > 1 and names[0] in ("", "index") else found

    def axis_of(self, name: str) -> int | None:
        """The axis that a list of labels or coordinates belongs to, if that is certain."""
        length = len(self.coordinates[name] if name in self.coordinates else self.axis_labels[name])
        only = self.shape.index(length) if self.shape.count(length) == 1 else None
        return self.label_axes.get(name, only)

    def column_number(self, column: int | str) -> int:
        """The position of a column that is given by name or by number."""
        if isinstance(column, int):
            if column >= self.shape[-1]:
                raise InputError(f"there is no column {column} in {self.shape[-1]}; count from 0.")
            return column
        headers = [list(row) for row in (self.names, *self.other_names) if row]
        if not headers:
            hint = ""
            if self.lines and self.texts is not None and column in np.ravel(self.texts[0]):
                hint = f" If line {self.lines[0]} is a header, set skip_rows = {self.lines[0]} too."
            raise InputError(
                f"no header names the column {column!r}. Give its number, from 0.{hint}"
            )
        names = next((row for row in headers if column in row), headers[0])
        reject_unknown([column], names, "column")
        if names.count(column) > 1:
            raise InputError(f"several columns are named {column!r}. Give its number, from 0.")
        return names.index(column)

    def place(self, position: Sequence[int]) -> str:
        """How a message names a cell, or a row."""
        if not self.lines:
            return f"entry {list(position)}"
        line = f"line {self.lines[position[0]]}"
        has_columns = len(position) > 1 and self.shape[1] > 1
        return f"{line}, column {position[1] + 1}" if has_columns else line


def listed(names: Iterable[str]) -> str:
    """The first few names, for a message."""
    shown = [f"{name!r:.60}" for name in names]
    return ", ".join(shown if len(shown) <= 12 else [*shown[:12], "..."]) or "none"
