"""HDF5."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ...model.errors import InputError
from .base import DataFile, listed


class Hdf5File(DataFile):
    @staticmethod
    def recognizes(path: Path, start: bytes) -> bool:
        return h5py.is_hdf5(path)

    def datasets(self) -> list[str]:
        paths: list[str] = []
        with h5py.File(self.path) as file:
            file.visit(paths.append)
            return [path for path in paths if isinstance(file[path], h5py.Dataset)]

    def find(self, dataset: str | None) -> Any:
        with h5py.File(self.path) as file:
            exists = dataset is not None and dataset in file
        return self.load(dataset) if exists else super().find(dataset)

    def load(self, dataset: str | None) -> Any:
        with h5py.File(self.path) as file:
            stored = file[dataset]
            if isinstance(stored, h5py.Group):
                raise InputError(f"{dataset!r} is a group. Name an array in it: {listed(stored)}.")
            return np.asarray(stored[()])
