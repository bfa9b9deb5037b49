"""Classic netCDF. netCDF-4 is HDF5."""

from pathlib import Path
from typing import Any

import numpy as np

from .attributes import described, unpacked
from .base import DataFile
from .conversion import as_table

# NC_FILL_SHORT and NC_FILL_INT, by bytes. The conventions assume no default for single bytes.
_DEFAULT_FILLS = {2: -32767, 4: -2147483647}


class NetcdfFile(DataFile):
    description = "classic netCDF"

    @staticmethod
    def recognizes(path: Path, start: bytes) -> bool:
        return start.startswith((b"CDF\x01", b"CDF\x02"))

    def __init__(self, path: Path) -> None:
        from scipy.io import netcdf_file

        super().__init__(path)
        with open(path, "rb") as stream, netcdf_file(stream, mmap=False) as file:
            self._variables = dict(file.variables)

    def datasets(self) -> list[str]:
        return list(self._variables)

    def load(self, dataset: str | None) -> Any:
        variable = self._variables[dataset]
        stored, attributes = _joined_characters(variable.data), dict(vars(variable)["_attributes"])
        if stored.dtype.kind == "i" and not {"_FillValue", "_Unsigned"} & set(attributes):
            attributes["_FillValue"] = _DEFAULT_FILLS.get(stored.dtype.itemsize, [])
        # Coordinates are named like their dimension, or are listed in an attribute.
        listed = bytes(attributes.get("coordinates", b"")).decode("latin-1").split()
        scales = {}
        for name in {*variable.dimensions, *listed} & (set(self._variables) - {dataset}):
            other = self._variables[name]
            if other.dimensions and other.dimensions[0] in variable.dimensions[: stored.ndim]:
                labels = unpacked(_joined_characters(other.data), vars(other)["_attributes"])
                scales[name] = (variable.dimensions.index(other.dimensions[0]), labels)
        table = as_table(unpacked(stored, attributes))
        return described(table, vars(variable)["_attributes"], stored.dtype, scales)


def _joined_characters(stored: Any) -> Any:
    """Text is stored with an axis of single characters."""
    if stored.dtype.kind != "S" or stored.ndim < 2:
        return np.asarray(stored)
    return np.ascontiguousarray(stored).view(f"S{stored.shape[-1]}")[..., 0]
