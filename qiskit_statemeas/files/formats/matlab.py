"""MATLAB's .mat files. Version 7.3 is HDF5, and its variables are made to read as the others do.

It stores each array with its axes in reverse, and its type in the attribute MATLAB_class.
"""

import struct
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ...model.arrays import Array
from ...model.errors import InputError
from ..limits import require_unpacked_fits, require_values_fit
from ..table import LargeArray, Table
from .base import DataFile
from .nested import paths_within

_COMPRESSED = 15
_NO_MATRIX = "it is a MATLAB table, string, sparse matrix or object. Save it as a matrix or as CSV."


class MatlabFile(DataFile):
    description = "MATLAB variables"

    @staticmethod
    def recognizes(path: Path, start: bytes) -> bool:
        # Version 4 has no mark, but begins with small binary numbers.
        is_version_4 = path.suffix.lower() == ".mat" and start[:20].count(0) > 10
        return start.startswith(b"MATLAB 5.0 MAT-file") or is_version_4

    def __init__(self, path: Path) -> None:
        from scipy.io import loadmat

        super().__init__(path)
        require_unpacked_fits(_unpacked_size(path))
        with open(path, "rb") as file:
            stored = loadmat(file, simplify_cells=True)
        self._variables = {name: item for name, item in stored.items() if name[:2] != "__"}

    def datasets(self) -> list[str]:
        return list(self._variables)

    def outline(self) -> list[str | None]:
        return [*paths_within(self._variables)]

    def find(self, dataset: str | None) -> tuple[Any, str]:
        return super().find(dataset and dataset.replace(".", "/"))

    def load(self, dataset: str | None) -> Any:
        variable = self._variables[dataset]
        if type(variable).__name__ == "MatlabOpaque" or hasattr(variable, "nnz"):
            raise InputError(_NO_MATRIX)
        return variable


def is_plain_matrix(stored: Any) -> bool:
    """Whether a variable of version 7.3 is an array of numbers."""
    if not isinstance(stored, h5py.Dataset) or h5py.check_ref_dtype(stored.dtype):
        return False
    is_marked = stored.attrs.get("MATLAB_empty") or "MATLAB_object_decode" in stored.attrs
    return not is_marked and stored.attrs.get("MATLAB_class") not in (b"char", "char")


def stored_value(stored: Any, is_variable: bool = True) -> Any:
    """Text, an empty matrix, a cell as a list, a struct as a dict, or structs as records."""
    if {"MATLAB_object_decode", "MATLAB_sparse"} & set(stored.attrs):
        if is_variable:
            raise InputError(_NO_MATRIX)
        return None
    if isinstance(stored, h5py.Group):
        fields = {name: stored_value(item, False) for name, item in stored.items()}
        # In an array of structs, each field is a list of references without a class.
        if not fields or any("MATLAB_class" in item.attrs for item in stored.values()):
            return fields
        return [dict(zip(fields, row, strict=True)) for row in zip(*fields.values(), strict=True)]
    if stored.attrs.get("MATLAB_empty"):
        return np.empty(0)
    require_values_fit(stored.size)
    values = np.asarray(stored[()])
    if h5py.check_ref_dtype(stored.dtype):
        return [stored_value(stored.file[cell], False) for cell in values.flat]
    if not is_plain_matrix(stored):
        codes = np.ascontiguousarray(np.atleast_2d(values.T), np.uint32)
        values = codes.view(f"U{codes.shape[-1]}").T
    elif values.dtype.names:
        values = values["real"] + 1j * values["imag"]
    values = np.squeeze(values.T)
    return values if values.ndim else values.item()


def in_matlab_order(stored: Table) -> Table:
    """With MATLAB's axes, but for those of length one. Complex numbers are stored as two fields."""
    is_complex = list(stored.names) == ["real", "imag"]
    shape = stored.shape[:-1] if is_complex else stored.shape
    kept = [axis for axis in reversed(range(len(shape))) if shape[axis] != 1]

    def read(block: tuple[slice, ...]) -> Array:
        values = np.asarray(
            stored.values[*block, slice(None)] if is_complex else stored.values[block]
        )
        return values @ [1, 1j] if is_complex else values

    def read_turned(block: tuple[slice, ...]) -> Array:
        parts = dict(zip(kept, block, strict=True))
        values = read(tuple(parts.get(axis, slice(None)) for axis in range(len(shape))))
        return values.T.reshape([values.shape[axis] for axis in kept])

    arrays: list[Any] = [
        LargeArray(shape, read),
        LargeArray((*(shape[a] for a in kept),), read_turned),
    ]
    if isinstance(stored.values, np.ndarray):
        arrays = [array[(slice(None),) * len(array.shape)] for array in arrays]
    as_stored = replace(stored, values=arrays[0], names=(), axes_reversed=True)
    remark = f'`index` counts in the stored shape {shape}, unless axes = "matlab"'
    return replace(stored, values=arrays[1], names=(), stored=as_stored, remarks=[remark])


def _unpacked_size(path: Path) -> int:
    """Each compressed variable begins with its own unpacked size."""
    size = 0
    with open(path, "rb") as file:
        header = file.read(128)
        tag = "<II" if header.endswith(b"IM") else ">II"
        while header.startswith(b"MATLAB") and len(start := file.read(8)) == 8:
            kind, length = struct.unpack(tag, start)
            following = file.tell() + length
            if kind == _COMPRESSED:
                inner = zlib.decompressobj().decompress(file.read(min(length, 4096)), 8)
                size += struct.unpack(tag, inner)[1]
            file.seek(following)
    return size
