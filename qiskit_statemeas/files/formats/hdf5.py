"""HDF5, which netCDF-4 and MATLAB 7.3 files are too."""

from contextlib import suppress
from dataclasses import replace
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
        # MATLAB keeps the contents of cell arrays under #refs#.
        shown = [path for path in paths if not path.startswith("#refs#")]
        return [path for path in shown if isinstance(self._file[path], h5py.Dataset)]

    def find(self, dataset: str | None) -> tuple[Any, str]:
        if dataset is not None and dataset in self._file:
            return self.load(dataset), ""
        return super().find(dataset)

    def load(self, dataset: str | None) -> Any:
        stored = self._file[dataset]
        if isinstance(stored, h5py.Group):
            raise InputError(f"{dataset!r} is a group. Name an array in it: {listed(stored)}.")
        if stored.shape is None:
            raise InputError(f"there are no shots: {dataset!r} is empty.")
        if h5py.check_ref_dtype(stored.dtype):
            return [np.squeeze(self._whole(self._file[cell]).T) for cell in stored[()].flat]
        if stored.dtype.kind in "OS":
            if not stored.shape:
                raise InputError("it must hold numbers, but it is one piece of text.")
            return self._whole(stored)
        attributes = _attributes(stored)
        if stored.nbytes > LARGE_BYTES:
            table = _left_in_file(stored, attributes)
        else:
            table = as_table(unpacked(self._whole(stored), attributes))
        table = described(table, attributes, stored.dtype)
        if stored.dtype.kind in "iu":
            doubts = packing_doubts(stored.parent.attrs, attributes)
            table = replace(table, doubts=[*table.doubts, *doubts])
        if "MATLAB_class" in attributes and stored.ndim > 1:
            remark = f"MATLAB shows its shape as {stored.shape[::-1]}, in the other order"
            table = replace(table, axes_reversed=True, remarks=[*table.remarks, remark])
        return table

    def _whole(self, stored: h5py.Dataset) -> Array:
        require_values_fit(stored.size * max(1, stored.dtype.itemsize // 16))
        return np.asarray(stored[()])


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
    # netCDF-4 keeps the labels of an axis as a dataset of its own.
    for axis, scales in enumerate(stored.dims if "DIMENSION_LIST" in attributes else ()):
        for scale in scales.values():
            if scale.dtype.kind in "OS" and scale.size <= 10**5:
                is_last = axis == stored.ndim - 1
                attributes["columns" if is_last else scale.name.strip("/")] = scale[()]
    return attributes
