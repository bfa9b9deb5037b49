"""From a source to its cells, reading each file once."""

import glob
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np

from ..model.arrays import Array
from ..model.errors import InputError, located
from .formats import open_file
from .formats.base import DataFile, reading
from .selection import Selection, select
from .source import Label, Source
from .table import Table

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

    def each_file(self, source: Source, read: Callable[[Path], Any]) -> list[Any]:
        """What `read` gives for each of the source's files. Messages name one among several."""
        paths = self.paths(source)
        if len(set(paths)) < len(paths):
            raise InputError("`file` names one file twice.")
        found = []
        for path in paths:
            with located(path.name) if len(paths) > 1 else nullcontext():
                found.append(read(path))
        return found

    def array(self, source: Source, fits: Fits = lambda _: True) -> Array:
        """The selected numbers of all the source's files."""

        def read(path: Path) -> Array:
            selection = self.select(source, path, fits)
            return selection.without_gaps(source.missing).numbers()

        return joined(self.each_file(source, read))

    def select(
        self, source: Source, path: Path, fits: Fits, readings_only: bool = False
    ) -> Selection:
        """The selected cells of one file. `fits` settles text that can be read in two ways."""
        if isinstance(source.dataset, tuple):
            return self._side_by_side(source, path, readings_only)
        with self.opened(path) as file:
            part = file.part(source)
            selections, errors = [], []
            for table in file.tables(part):
                try:
                    selections.append(select(table, part.source, part.index, readings_only))
                except InputError as error:
                    errors.append(InputError(table.fault) if table.fault else error)
        if not selections:
            raise errors[0]
        return _settle(selections, fits)

    def mapping(self, source: Source, path: Path) -> dict[str, Any] | None:
        """The JSON object that the source points to, or None if it points to something else."""
        if isinstance(source.dataset, tuple) or source.columns:
            return None
        with self.opened(path) as file:
            part = file.part(source)
        is_whole = isinstance(part.content, dict) and not part.index and not part.source.where
        is_plain = is_whole and all(map(_is_single_value, part.content.values()))
        return part.content if is_plain else None

    @contextmanager
    def opened(self, path: Path) -> Iterator[DataFile]:
        """The open file. What a library raises meanwhile becomes an InputError."""
        if path not in self._files:
            _suggest_file(path)
            self._files[path] = open_file(path)
        with reading():
            yield self._files[path]

    def _side_by_side(self, source: Source, path: Path, readings_only: bool) -> Selection:
        assert isinstance(source.dataset, tuple)
        parts = [
            self.select(replace(source, dataset=name), path, lambda _: True, readings_only)
            for name in source.dataset
        ]
        if len({part.values.shape for part in parts}) > 1:
            shapes = " and ".join(str(part.values.shape) for part in parts)
            raise InputError(f"datasets that stand side by side differ in shape: {shapes}.")
        for part in parts:
            part.refuse_summary_rows()
        values = np.stack([part.values for part in parts], axis=-1)
        if values.ndim == 3 and 1 in values.shape[:2]:
            # Each was a single column, as in a sheet, or a single row, as MATLAB stores one.
            values = values.reshape(-1, len(parts))
        doubts = [doubt for part in parts for doubt in part.table.doubts]
        table = Table(values, [name.rpartition("/")[2] for name in source.dataset], doubts=doubts)
        return select(table, Source(source.file), (), readings_only=False)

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
    where: Mapping[str | int, Label | Sequence[Label]] | None = None,
    columns: Sequence[int | str] | None = None,
    index: str | int | None = None,
    transpose: bool = False,
    missing: Label | Sequence[Label] | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    skip_rows: int | None = None,
    skip_footer: int | None = None,
) -> Array:
    """Read numbers from a lab file as a manifest would, for a :class:`Run`.

    Args:
        file: A text table, or an Excel, NumPy, HDF5, netCDF, MATLAB or JSON file, compressed or
            not. The selections from a list of files, or from a pattern with ``*``, are joined.
        dataset: The array, sheet or variable in the file. Several stand side by side as columns.
        where: Keeps the rows with these labels, such as ``{"setting": "XX"}``.
        columns: Columns to keep, by name in the header or by number from 0.
        index: A NumPy index such as ``"3::8, 1:3"``, applied after `where` and `columns`.
        transpose: Whether the selection has a row per detector, not per shot.
        missing: The numbers or words that mark a lost shot. Such shots are left out.
        delimiter: Of a text table: ``","``, ``";"``, ``"|"``, a tab or a space. Found by default.
        decimal: Of a text table: ``"."`` or ``","``. Found by default. Rows such as ``1,5``
            need this or `delimiter`, unless their digits show which is meant.
        skip_rows: Lines to pass over at the top of a text table. Titles and headers need none.
        skip_footer: Rows to pass over at its end, such as a row of means.

    Raises:
        InputError: The file is missing, damaged or ambiguous, or a selected cell is no number.
    """
    entry = dict(locals())
    with located(str(file)), Reader(Path()) as reader:
        return np.array(reader.array(Source.from_entry(entry)))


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
