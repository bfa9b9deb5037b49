"""From a file and a selection in it to an array, reading each file once."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np

from ..model.arrays import Array
from ..model.errors import InputError, located, reject_unknown, whole_number
from .formats import open_file
from .formats.base import Table, reading
from .formats.conversion import as_table, is_ragged
from .formats.text import parse_text
from .formats.text_layout import DELIMITERS
from .indexing import parse_index


@dataclass(frozen=True)
class Source:
    """A part of a file. `read_array` describes the fields."""

    file: str
    dataset: str | tuple[str, ...] | None = None
    columns: tuple[int | str, ...] | None = None
    index: str | None = None
    transpose: bool = False
    delimiter: str | None = None
    decimal: str | None = None
    skip_rows: int | None = None

    @classmethod
    def from_entry(cls, entry: str | Mapping[str, Any]) -> "Source":
        """From a file's name, or a table of the fields."""
        given = {"file": entry} if isinstance(entry, str) else entry
        reject_unknown(given, [field.name for field in fields(cls)], "key")
        if "file" not in given:
            raise InputError("say which `file` to read.")
        return cls(**{key: _checked(key, item) for key, item in given.items() if item is not None})

    def __str__(self) -> str:
        return self.file + (f"[{self.index}]" if self.index else "")


class Reader:
    """Reads sources relative to a folder, and keeps what it has read."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._kept: dict[Any, Any] = {}
        self._text_tables: dict[str, Table] = {}

    def array(self, source: Source, fits: Callable[[Array], bool] = lambda _: True) -> Array:
        """The selected numbers. `fits` settles a text file that can be read in two ways."""
        if isinstance(source.dataset, tuple):
            parts = [self.array(replace(source, dataset=name)) for name in source.dataset]
            if len({part.shape for part in parts}) > 1:
                shapes = " and ".join(str(part.shape) for part in parts)
                raise InputError(f"datasets that stand side by side differ in shape: {shapes}.")
            return np.stack(parts, axis=-1)
        index = () if source.index is None else parse_index(source.index)
        position, index = self._split_off_position(source, index)
        tables = self._once(
            (self.path(source), replace(source, file="", index=None, columns=None), position),
            lambda: self._tables(source, position),
        )
        readings, errors = [], []
        for table in tables:
            try:
                picked = self._once(
                    (table, source.columns),
                    lambda table=table: _columns(table.values, table, source.columns),
                )
                readings.append((table, _select(picked, index, source)))
            except InputError as error:
                errors.append(InputError(table.fault) if table.fault else error)
        if not readings:
            raise errors[0]
        table, values = _settle(readings, fits)
        if table.fault:
            raise InputError(table.fault)
        _require_in_step(table, index)
        if table.first_row and source.skip_rows is None:
            self._text_tables[source.file] = table
        if source.columns is None and table.names:
            self._require_one_order(table, source)
        if not np.isfinite(values).all():
            raise InputError(_first_bad_cell(table, index, source, ~np.isfinite(values)))
        return values

    def require_no_numbered_headers(self, sources: Iterable[Source]) -> None:
        """In one file, the header 0,1 of pandas may be a shot. Atop every file it hardly is."""
        read = self._text_tables
        tables = {source.file: read[source.file] for source in sources if source.file in read}
        files = len(set(tables.values()))
        if files < 3 or not all(map(_begins_with_column_numbers, tables.values())):
            return
        # Sorted bits of one detector begin with 0 too.
        if all(each.values[0].size == 1 and each.values.max() <= 1 for each in tables.values()):
            return
        file, table = next(iter(tables.items()))
        raise InputError(
            f"{file}, {table.first_row} begins all {files} tables, and may be the columns' "
            "numbers. Set skip_rows = 1 if it is a header, or 0 if it is a shot."
        )

    def mapping(self, source: Source) -> dict[str, Any] | None:
        """The JSON object that the source points to, or None if it points to something else."""
        if isinstance(source.dataset, tuple) or source.columns:
            return None
        index = () if source.index is None else parse_index(source.index)
        position, index = self._split_off_position(source, index)
        content = self._content(source, position)
        return content if isinstance(content, dict) and not index else None

    def path(self, source: Source) -> Path:
        """Where the file is. A manifest written on Windows works elsewhere too."""

        def locate() -> Path:
            path = self._folder / source.file
            try:
                if not path.exists():
                    path = self._folder / Path(source.file.replace("\\", "/")).expanduser()
                return path.resolve()
            except (OSError, ValueError, RuntimeError) as error:
                raise InputError(f"cannot read it: {error}.") from None

        return self._once(source.file, locate)

    def _once(self, key: Any, compute: Callable[..., Any]) -> Any:
        if key not in self._kept:
            self._kept[key] = compute()
        return self._kept[key]

    def _require_one_order(self, table: Table, source: Source) -> None:
        """Columns count by position, so files that name the same ones must agree on it."""
        names, file = self._once(frozenset(table.names), lambda: (table.names, source.file))
        if list(names) != list(table.names):
            raise InputError(
                f"its columns are {list(table.names)}, but those of {file} are {list(names)}. "
                "Put them in the detectors' order with `columns`."
            )

    def _content(self, source: Source, position: int | None = None) -> Any:
        path, dataset = self.path(source), source.dataset
        assert not isinstance(dataset, tuple)
        with reading():
            opened = self._once(path, lambda: open_file(path))
            content = self._once((path, dataset), lambda: opened.find(dataset))
        if position is None:
            return content
        if not -len(content) <= position < len(content):
            raise InputError(f"`index` = {source.index!r} is past the {len(content)} entries.")
        return content[position]

    def _split_off_position(
        self, source: Source, index: tuple[Any, ...]
    ) -> tuple[int | None, tuple[Any, ...]]:
        """Entries of unequal length form no array, so one is picked before conversion."""
        key = (self.path(source), source.dataset, "ragged")
        leading = index and isinstance(index[0], int)
        if leading and self._once(key, lambda: is_ragged(self._content(source))):
            return index[0], index[1:]
        return None, index

    def _tables(self, source: Source, position: int | None) -> list[Table]:
        content = self._content(source, position)
        text_options = (source.delimiter, source.decimal, source.skip_rows)
        if isinstance(content, str) and source.dataset is None and position is None:
            return parse_text(content, *text_options)
        if any(option is not None for option in text_options):
            raise InputError("`delimiter`, `decimal` and `skip_rows` are for text tables only.")
        return [as_table(content)]


def read_array(
    file: str | PathLike[str],
    *,
    dataset: str | Sequence[str] | None = None,
    columns: Sequence[int | str] | None = None,
    index: str | int | None = None,
    transpose: bool = False,
    delimiter: str | None = None,
    decimal: str | None = None,
    skip_rows: int | None = None,
) -> Array:
    """Read numbers from a lab file as a manifest would, for a :class:`Run`.

    Args:
        file: A text table, or a ``.npy``, ``.npz``, HDF5 or JSON file.
        dataset: The path of the array inside the file. Several stand side by side as columns.
        columns: Columns to keep, by name in the header or by number from 0.
        index: A NumPy index such as ``"3::8, 1:3"``, applied after `columns`.
        transpose: Whether the selection has a row per detector, not per shot.
        delimiter: Of a text table: ``","``, ``";"``, ``"|"``, a tab or a space. Found by default.
        decimal: Of a text table: ``"."`` or ``","``. Found by default. Rows such as ``1,5``
            need this or `delimiter`, unless their digits show which is meant.
        skip_rows: Lines to pass over at the top of a text table. Titles and headers need none.

    Raises:
        InputError: The file is missing, damaged or ambiguous, or a selected cell is no number.
    """
    with located(fspath(file)):
        entry = {
            "file": fspath(file),
            "dataset": dataset,
            "columns": columns,
            "index": index,
            "transpose": transpose,
            "delimiter": delimiter,
            "decimal": decimal,
            "skip_rows": skip_rows,
        }
        return Reader(Path()).array(Source.from_entry(entry))


def _checked(key: str, value: Any) -> Any:
    several = isinstance(value, list | tuple) and len(value) > 0
    match key:
        case "skip_rows":
            return whole_number(value, key, 0)
        case "index":
            parse_index(value)
            return str(value)
        case "columns":
            columns = value if several else [value]
            return tuple(c if isinstance(c, str) else whole_number(c, key, 0) for c in columns)
        case "dataset" if several and all(isinstance(name, str) for name in value):
            return tuple(value)
        case "transpose":
            valid, expected = isinstance(value, bool), "true or false"
        case "delimiter" | "decimal":
            choices = DELIMITERS if key == "delimiter" else (".", ",")
            valid, expected = value in choices, " or ".join(map(repr, choices))
        case _:
            valid, expected = isinstance(value, str) and value != "", "a path in quotes"
    if not valid:
        raise InputError(f"`{key}` must be {expected}, got {value!r:.60}.")
    return value


def _columns(array: Array, table: Table, columns: tuple[int | str, ...] | None) -> Array:
    if columns is None:
        return array
    if array.ndim < 2:
        raise InputError(f"`columns` needs a table, but the array has shape {array.shape}.")
    names = list(table.names)
    for column in columns:
        if isinstance(column, int):
            if column >= array.shape[-1]:
                raise InputError(f"there is no column {column} in {array.shape[-1]}; count from 0.")
        elif not names:
            raise InputError(f"no header names the column {column!r}. Give its number, from 0.")
        elif names.count(column) > 1:
            raise InputError(f"several columns are named {column!r}. Give its number, from 0.")
        else:
            reject_unknown([column], names, "column")
    return array[..., [names.index(c) if isinstance(c, str) else c for c in columns]]


def _select(array: Array, index: tuple[Any, ...], source: Source) -> Array:
    try:
        selection = np.asarray(array[index])
    except (IndexError, ValueError, OverflowError) as error:
        raise InputError(
            f"`index` = {source.index!r} does not suit shape {array.shape}: {error}."
        ) from None
    if index and not selection.size:
        raise InputError(f"`index` = {source.index!r} selects no shots from shape {array.shape}.")
    return selection.T if source.transpose else selection


def _settle(
    readings: list[tuple[Table, Array]], fits: Callable[[Array], bool]
) -> tuple[Table, Array]:
    fitting = [(table, values) for table, values in readings if fits(values)] or readings[:1]
    sound = [(table, values) for table, values in fitting if not table.fault]
    if len(sound) > 1:
        raise InputError(
            f"{sound[0][0].first_row} may be divided by commas or have decimal commas. "
            'Set delimiter = "," or decimal = ",".'
        )
    return (sound or fitting)[0]


def _begins_with_column_numbers(table: Table) -> bool:
    first = np.ravel(table.values[0])
    plain = table.first_row.startswith("line 1:") and "." not in table.first_row
    return plain and np.array_equal(first, range(len(first)))


def _require_in_step(table: Table, index: tuple[Any, ...]) -> None:
    """One lost row would hand every later shot of an interleaved table to the wrong run."""
    step = (index[0].step or 1) if index and isinstance(index[0], slice) else 1
    if table.gap and len(table.values) % step:
        raise InputError(
            f"line {table.gap} holds no shot, and the {len(table.values)} rows are no whole number "
            f"of rounds of {step}, so the settings may be out of step from there. Remove the "
            "incomplete round."
        )


def _first_bad_cell(table: Table, index: tuple[Any, ...], source: Source, bad: Array) -> str:
    """Trace the first selected cell that is no number back to its place in the file."""
    positions = np.arange(table.values.size).reshape(table.values.shape)
    position = int(_select(_columns(positions, table, source.columns), index, source)[bad].min())
    if table.explain:
        return table.explain(position)
    where = [int(axis) for axis in np.unravel_index(position, table.values.shape)]
    return f"entry {where} is NaN, infinite, null or text. Mend it, or leave it out with `index`."
