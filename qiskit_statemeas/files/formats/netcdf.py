"""Classic netCDF. netCDF-4 is HDF5."""

from pathlib import Path
from typing import Any

import numpy as np

from .attributes import described, unpacked
from .base import DataFile
from .conversion import as_table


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
        for name in variable.dimensions:
            if name != dataset and name in self._variables:
                is_last = name == variable.dimensions[-1]
                labels = _joined_characters(self._variables[name].data)
                attributes["columns" if is_last else name] = labels
        return described(as_table(unpacked(stored, attributes)), attributes, stored.dtype)


def _joined_characters(stored: Any) -> Any:
    """Text is stored with an axis of single characters."""
    if stored.dtype.kind != "S" or stored.ndim < 2:
        return np.asarray(stored)
    return np.ascontiguousarray(stored).view(f"S{stored.shape[-1]}")[..., 0]
