"""HDF5, which netCDF-4 and MATLAB 7.3 files are too."""

import re
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ...model.arrays import Array
from ...model.errors import InputError
from ..limits import require_values_fit
from ..table import LargeArray, Table, listed
from .attributes import described, packing_doubts, unpacked
from .base import LARGE_BYTES, DataFile
from .conversion import as_table
from .matlab import in_matlab_order, is_plain_matrix, stored_value


class Hdf5File(DataFile):
    description = "HDF5"

    @staticmethod
    def recognizes(path: Path, start: bytes) -> bool:
        return h5py.is_hdf5(path)

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._file = self.resources.enter_context(h5py.File(path, "r"))

    def datasets(self) -> list[str]:
        paths: list[str] = []
        self._file.visit(paths.append)
        # MATLAB keeps the contents of cell arrays and of objects in groups of its own.
        shown = [path for path in paths if not path.startswith(("#refs#", "#subsystem#"))]
        return [path for path in shown if isinstance(self._file[path], h5py.Dataset)]

    def size(self, dataset: str | None) -> int:
        return self._file[dataset].size or 0

    def find(self, dataset: str | None) -> tuple[Any, str]:
        if dataset is not None and dataset in self._file:
            return self.load(dataset), ""
        # MATLAB's paths have dots, and may lead on into a cell or an array of structs.
        keys = re.split("[./]", dataset or "")
        for end in range(len(keys) if dataset else 0, 0, -1):
            if (path := "/".join(keys[:end])) in self._file and _is_of_matlab(self._file[path]):
                return self.once(("load", path), partial(self.load, path)), "/".join(keys[end:])
        return super().find(dataset)

    def load(self, dataset: str | None) -> Any:
        stored = self._file[dataset]
        if _is_of_matlab(stored) and not is_plain_matrix(stored):
            return stored_value(stored)
        if isinstance(stored, h5py.Group):
            raise InputError(f"{dataset!r} is a group. Name an array in it: {listed(stored)}.")
        if stored.shape is None:
            raise InputError(f"there are no shots: {dataset!r} is empty.")
        self._require_data(stored)
        if stored.dtype.kind in "OS":
            if not stored.shape:
                raise InputError("it must hold numbers, but it is one piece of text.")
            return self._whole(stored)
        attributes = _attributes(stored)
        if stored.nbytes > LARGE_BYTES:
            table = _left_in_file(stored, attributes)
        else:
            table = as_table(unpacked(self._whole(stored), attributes))
        table = described(table, attributes, stored.dtype, _scales(stored))
        if stored.dtype.kind in "iu":
            doubts = packing_doubts(stored.parent.attrs, attributes)
            table = replace(table, doubts=[*table.doubts, *doubts])
        return in_matlab_order(table) if _is_of_matlab(stored) else table

    def _require_data(self, stored: h5py.Dataset) -> None:
        """HDF5 gives the fill value, and no error, for data that are not there."""
        for source in stored.virtual_sources() if stored.is_virtual else ():
            name = self.path.name if source.file_name == "." else source.file_name
            places = [self.path.parent / name, self.path.parent / Path(name).name, Path(name)]
            if (path := next(filter(Path.is_file, places), None)) is not None:
                with h5py.File(path, "r") as file:
                    if source.dset_name in file:
                        continue
            raise InputError(
                f"it is a virtual dataset, and its source {source.dset_name!r} in {name} is not "
                "there. Put that file beside this one."
            )
        if stored.size and not stored.is_virtual and not stored.id.get_storage_size():
            raise InputError(f"there are no shots: nothing was written to {stored.name!r}.")

    def _whole(self, stored: h5py.Dataset) -> Array:
        require_values_fit(stored.size * max(1, stored.dtype.itemsize // 16))
        return np.asarray(stored[()])


def _is_of_matlab(stored: Any) -> bool:
    is_cell = isinstance(stored, h5py.Dataset) and h5py.check_ref_dtype(stored.dtype)
    return "MATLAB_class" in stored.attrs or bool(is_cell)


def _left_in_file(stored: h5py.Dataset, attributes: dict[str, Any]) -> Table:
    fields = stored.dtype.names or ()

    def read(block: tuple[slice, ...]) -> Array:
        values = as_table(unpacked(stored[block[: stored.ndim]], attributes)).whole
        return values[..., block[-1]] if fields else values

    def texts() -> Array | None:
        require_values_fit(stored.size * len(fields))
        return as_table(stored[()]).texts

    shape = (*stored.shape, len(fields)) if fields else stored.shape
    read_texts = texts if any(stored.dtype[name].kind in "OS" for name in fields) else None
    return Table(LargeArray(shape, read), fields, read_texts=read_texts, may_hold_bitstrings=False)


def _attributes(stored: h5py.Dataset) -> dict[str, Any]:
    attributes = {}
    for name in stored.attrs:
        # An attribute of a type that h5py cannot read says nothing about packing.
        with suppress(OSError, TypeError):
            attributes[name] = stored.attrs[name]
    if stored.dtype.kind in "iuf" and stored.fillvalue and "_FillValue" not in attributes:
        attributes["_FillValue"] = stored.fillvalue
    return attributes


def _scales(stored: h5py.Dataset) -> dict[str, tuple[int, Array]]:
    """netCDF-4 keeps the labels of an axis as a dataset of its own."""
    return {
        scale.name.rpartition("/")[2]: (axis, unpacked(scale[()], _attributes(scale)))
        for axis, scales in enumerate(stored.dims if "DIMENSION_LIST" in stored.attrs else ())
        for scale in scales.values()
        # A dimension without labels has a dataset too, which is never written.
        if scale.shape == (stored.shape[axis],) and 0 < scale.id.get_storage_size() <= LARGE_BYTES
    }
