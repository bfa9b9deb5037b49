"""From a source to its cells, reading each file once."""

import glob
import os
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np

from ..model.arrays import Array
from ..model.errors import InputError, located
from .combining import judged, side_by_side, summed
from .formats import open_file
from .formats.base import DataFile, reading
from .indexing import parse_index
from .rows import threshold_columns
from .selection import Selection, select
from .source import Label, Source, Threshold
from .surroundings import select_by_axes, sibling, with_siblings
from .table import listed

Fits = Callable[[Array], bool]


class Reader:
    """Reads sources relative to a folder, and keeps each file until it is released."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._files: dict[Path, DataFile] = {}
        self._paths: dict[str, list[Path]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for path in list(self._files):
            self.release(path)

    def release(self, path: Path) -> None:
        """Close a file that no later source needs."""
        if path in self._files:
            self._files.pop(path).resources.close()

    def paths(self, source: Source) -> list[Path]:
        """The source's files, resolved. They need not exist."""
        for name in source.file:
            if name not in self._paths:
                self._paths[name] = self._locate(name)
        return [path for name in source.file for path in self._paths[name]]

    def all_paths(self, source: Source) -> list[Path]:
        """Also those that its thresholds read."""
        others = [dict(threshold.elsewhere).get("file", ()) for threshold in source.thresholds]
        return [path for file in (source.file, *others) for path in self.paths(Source(file))]

    def each_file(self, source: Source, read: Callable[[Path], Any]) -> list[Any]:
        """What `read` gives for each of the source's files. Messages name one among several."""
        paths = self.paths(source)
        if len(set(paths)) < len(paths):
            raise InputError("`file` names one file twice.")
        found, paths = [], paths[:1] if source.side_by_side else paths
        for path in paths:
            with located(path.name) if len(paths) > 1 else nullcontext():
                found.append(read(path))
        return found

    def numbers(self, source: Source, fits: Fits = lambda _: True) -> list[Selection]:
        """The selection from each of the source's files, without the shots that it leaves out."""

        def read(path: Path) -> Selection:
            selection = self.select(source, path, fits).without_gaps(source.markers)
            selection.numbers()
            return selection

        return self.each_file(source, read)

    def select(
        self, source: Source, path: Path, fits: Fits, readings_only: bool = False
    ) -> Selection:
        """The selected cells of one file. `fits` settles text that can be read in two ways."""
        if source.side_by_side:
            cells = self._of_all_files(source, readings_only)
        elif isinstance(source.dataset, tuple):
            cells = self._of_datasets(source, path, readings_only)
        else:
            needs_columns = source.sum or source.thresholds
            cells = self._cells(source, path, has_columns if needs_columns else fits, readings_only)
        selection = summed(cells, source) if source.sum else cells
        for threshold in source.thresholds:
            readings = self._threshold_readings(threshold, cells, source, path)
            selection = judged(selection, threshold, readings)
        return selection

    def mapping(self, source: Source, path: Path) -> tuple[dict[str, Any] | None, str | None]:
        """The JSON object that the source points to, if it does; and the format's bit order."""
        if isinstance(source.dataset, tuple) or source.side_by_side or source.thresholds:
            return None, None
        with self.opened(path) as file:
            part = file.part(source)
        content = part.content
        if source.columns and isinstance(content, dict):
            # pandas writes each column as an object, with the rows' labels for keys.
            content = content.get(source.columns[0]) if len(source.columns) == 1 else None
        is_whole = isinstance(content, dict) and not part.index and not part.source.where
        is_plain = is_whole and all(map(_is_single_value, content.values()))
        has_text = is_plain and source.columns and any(isinstance(v, str) for v in content.values())
        return (content if is_plain and not has_text else None), file.bit_order

    @contextmanager
    def opened(self, path: Path) -> Iterator[DataFile]:
        """The open file. What a library raises meanwhile becomes an InputError."""
        if path not in self._files:
            _suggest_file(path)
            self._files[path] = open_file(path)
        with reading():
            yield self._files[path]

    def _cells(self, source: Source, path: Path, fits: Fits, readings_only: bool) -> Selection:
        with self.opened(path) as file:
            part = file.part(source)
            selections, errors = [], []
            for table in file.tables(part):
                if table.stored and (source.axes == "stored" or (part.index and not source.axes)):
                    table = table.stored
                table = with_siblings(table, file, part.source)
                try:
                    selections.append(select_by_axes(table, part.source, part.index, readings_only))
                except InputError as error:
                    errors.append(InputError(table.fault) if table.fault else error)
        if not selections:
            raise errors[0]
        return _settle(selections, fits)

    def _of_all_files(self, source: Source, readings_only: bool) -> Selection:
        """A file per detector."""
        alone, parts = replace(source, side_by_side=False, sum=(), thresholds=()), []
        for path in self.paths(source):
            with located(path.name):
                part = self.select(alone, path, lambda _: True, readings_only)
            is_one_row = part.values.ndim == 2 and len(part.values) == 1
            parts.append(part.then(np.transpose) if is_one_row else part)
        return select(side_by_side(parts, ()), Source(source.file), (), readings_only=False)

    def _of_datasets(self, source: Source, path: Path, readings_only: bool) -> Selection:
        """The selection is taken from each, unless it picks by one of them."""
        assert isinstance(source.dataset, tuple)
        names = source.dataset
        asked = [*(name for name, _ in source.where), *(each.name for each in source.thresholds)]
        picks_by_one = source.header or any(sibling(names[0], str(name)) in names for name in asked)
        whole = Source(source.file)
        with suppress(InputError):
            if any(str(name).isdecimal() for name in asked):
                first = self._cells(replace(whole, dataset=names[0]), path, has_columns, False)
                picks_by_one = first.values.ndim == 1
        each, after = (whole, source) if picks_by_one else (source, whole)
        parts = [
            self._cells(replace(each, dataset=name), path, lambda _: True, readings_only)
            for name in names
        ]
        index = () if after.index is None else parse_index(after.index)
        return select(side_by_side(parts, names), after, index, readings_only=False)

    def _threshold_readings(
        self, threshold: Threshold, cells: Selection, source: Source, path: Path
    ) -> Array:
        """From columns of the shots' own rows, or else the same selection from another array."""
        table, keys, name = cells.table, dict(threshold.elsewhere), threshold.name
        if not cells.values.size:
            raise InputError("there are no shots: what it selects is empty.")
        if not keys and (columns := threshold_columns(table, name)):
            rows = cells.positions(0).reshape(len(np.atleast_1d(cells.values)), -1)
            if len(table.shape) != 2 or np.ptp(rows, axis=1).any():
                raise InputError(f"a threshold on the column {name!r} needs a row per shot.")
            return table.whole[rows[:, :1], columns]
        other = replace(source, thresholds=(), header=(), missing=(), **keys)
        paths, paths_of_shots = self.paths(other), self.paths(source)
        if len(paths) != len(paths_of_shots) and not (other.side_by_side or source.side_by_side):
            raise InputError(f"the threshold on {name!r} needs a file for each one of shots.")
        path = paths[paths_of_shots.index(path)]
        first = source.dataset[0] if isinstance(source.dataset, tuple) else source.dataset
        beside = sibling(first or "", str(name))
        shape = None if "dataset" in keys else self._shape(other, beside, path)
        if shape is not None:
            if not keys and shape != self._shape(other, first, path):
                # It is laid out otherwise, as with one number a shot.
                other = replace(other, columns=None, sum=(), transpose=False)
            other = replace(other, dataset=beside)
        elif not keys.keys() & {"file", "dataset", "index", "columns", "sum"}:
            known = f" The columns are {listed(table.names)}." if table.names else ""
            raise InputError(f"no column or dataset beside the shots is named {name!r}.{known}")
        with located(f"where.{name}"):
            return self.select(other, path, lambda _: True, readings_only=True).values

    def _shape(self, source: Source, dataset: str | None, path: Path) -> tuple[int, ...] | None:
        """None if the file has no such array."""
        with suppress(InputError), self.opened(path) as file:
            return file.tables(file.part(replace(source, dataset=dataset)))[0].shape
        return None

    def _locate(self, name: str) -> list[Path]:
        """A manifest written on Windows works elsewhere too."""
        try:
            if os.path.exists(self._folder / name):
                return [(self._folder / name).resolve()]
            pattern = os.path.expanduser(name.replace("\\", "/"))
            matches = glob.glob(pattern, root_dir=self._folder) if glob.escape(name) != name else []
            files = [match for match in matches if (self._folder / match).is_file()]
            names = sorted(files, key=natural_order) or [pattern]
            return [(self._folder / name).resolve() for name in names]
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(f"cannot read it: {error}.") from None


def read_array(
    file: str | PathLike[str] | Sequence[str | PathLike[str]],
    *,
    dataset: str | Sequence[str] | None = None,
    where: Mapping[str | int, Label | Sequence[Label] | Mapping[str, Any]] | None = None,
    columns: Sequence[int | str] | None = None,
    index: str | int | None = None,
    transpose: bool = False,
    missing: Label | Sequence[Label] | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    skip_rows: int | None = None,
    skip_footer: int | None = None,
    side_by_side: bool = False,
    sum: bool | Sequence[str | Sequence[int | str]] | None = None,
    axes: str | None = None,
) -> Array:
    """Read numbers from a lab file as a manifest would, for a :class:`Run`.

    Args:
        file: A file in any format that a manifest can name. The selections from a list of files,
            or from a pattern with ``*``, are joined.
        dataset: The array, sheet or variable in the file. Several stand side by side as columns.
        where: Keeps the rows with these labels, such as ``{"setting": "XX"}``, and the shots
            that meet a threshold, such as ``{"loading": {"at_least": 20}}``.
        columns: Columns to keep, by name in the header or by number from 0.
        index: A NumPy index such as ``"3::8, 1:3"``, applied after `where` and `columns`.
        transpose: Whether the selection has a row per detector, not per shot.
        missing: The numbers or words that mark a lost shot. Such shots are left out.
        delimiter: Of a text table: ``","``, ``";"``, ``"|"``, a tab or a space. Found by default.
        decimal: Of a text table: ``"."`` or ``","``. Found by default. Rows such as ``1,5``
            need this or `delimiter`, unless their digits show which is meant.
        skip_rows: Lines to pass over at the top of a text table. Titles and headers need none.
        skip_footer: Rows to pass over at its end, such as a row of means.
        side_by_side: Whether each of several files holds a detector of its own.
        sum: For each detector, the columns to add up, or a region of each shot's image such as
            ``"2:5, 10:13"``. ``True`` adds up all.
        axes: For MATLAB 7.3: whether `index` counts in ``"matlab"``'s order or the ``"stored"``.

    Raises:
        InputError: The file is missing, damaged or ambiguous, or a selected cell is no number.
    """
    entry = dict(locals())
    with located(str(file)), Reader(Path()) as reader:
        parts = reader.numbers(Source.from_entry(entry))
        for doubt in dict.fromkeys(doubt for part in parts for doubt in part.doubts):
            warnings.warn(f"In {file}, {doubt}.", stacklevel=2)
        return np.array(joined([part.values for part in parts]))


def has_columns(values: Array) -> bool:
    """Settles rows such as 1,5 as two numbers."""
    return values.ndim > 1


def joined(parts: Sequence[Array]) -> Array:
    """The shots of several files, one after the other."""
    if len(parts) == 1:
        return parts[0]
    if len({part.shape[1:] for part in parts}) > 1 or not all(part.ndim for part in parts):
        shapes = dict.fromkeys(str(part.shape) for part in parts)
        raise InputError(f"its files cannot be joined: they have shapes {', '.join(shapes)}.")
    return np.concatenate(parts)


def natural_order(name: str) -> list[Any]:
    """A key by which "part9" sorts before "part10"."""
    pieces = re.split("([0-9]+)", name)
    return [int(piece) if at % 2 else piece for at, piece in enumerate(pieces)]


def _is_single_value(item: Any) -> bool:
    return item is None or np.isscalar(item)


def _suggest_file(path: Path) -> None:
    """Name the file that is there in other capitals, or with the suffix that Windows hides."""
    if os.path.exists(path) or not os.path.isdir(path.parent):
        return
    for name in sorted(os.listdir(path.parent)):
        if path.name.lower() in (name.lower(), Path(name).stem.lower()):
            raise InputError(f"there is no such file. Did you mean {name!r}?")


def _settle(selections: list[Selection], fits: Fits) -> Selection:
    fitting = [each for each in selections if fits(each.values)] or selections[:1]
    sound = [each for each in fitting if not each.table.fault]
    if len(sound) > 1:
        raise InputError(
            f"{sound[0].table.first_row} may be divided by commas or have decimal commas. "
            'Set delimiter = "," or decimal = ",".'
        )
    if not sound:
        raise InputError(str(fitting[0].table.fault))
    return sound[0]
