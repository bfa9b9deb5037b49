"""NumPy's .npy and .npz."""

from pathlib import Path
from typing import Any

import numpy as np

from ...model.errors import InputError
from .base import DataFile


class NpyFile(DataFile):
    @staticmethod
    def recognizes(path: Path, start: bytes) -> bool:
        return start.startswith(b"\x93NUMPY")

    def load(self, dataset: str | None) -> Any:
        return np.load(self.path, allow_pickle=False)


class NpzFile(DataFile):
    @staticmethod
    def recognizes(path: Path, start: bytes) -> bool:
        return start.startswith(b"PK\x03\x04")

    def datasets(self) -> list[str]:
        with open(self.path, "rb") as file, np.load(file) as archive:
            if not all(name.endswith(".npy") for name in archive.zip.namelist()):
                raise InputError("it is a spreadsheet or an archive. Save the table as CSV.")
            return list(archive)

    def load(self, dataset: str | None) -> Any:
        with np.load(self.path, allow_pickle=False) as archive:
            return archive[dataset]
