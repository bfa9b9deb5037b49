"""NumPy's .npy and .npz."""

from pathlib import Path
from typing import Any
from zipfile import ZipFile

import numpy as np

from ...model.errors import InputError
from ..limits import MAX_VALUES, require_unpacked_fits
from .base import LARGE_BYTES, DataFile


class NpyFile(DataFile):
    description = "a NumPy array"

    @staticmethod
    def recognizes(path: Path, start: bytes) -> bool:
        return start.startswith(b"\x93NUMPY")

    def load(self, dataset: str | None) -> Any:
        is_large = self.path.stat().st_size > LARGE_BYTES
        return np.load(self.path, allow_pickle=False, mmap_mode="r" if is_large else None)


class NpzFile(DataFile):
    description = "NumPy arrays"

    @staticmethod
    def recognizes(path: Path, start: bytes) -> bool:
        return start.startswith(b"PK\x03\x04")

    def datasets(self) -> list[str]:
        with ZipFile(self.path) as archive:
            names = archive.namelist()
        if not all(name.endswith(".npy") for name in names):
            raise InputError(
                "it is an archive, or a spreadsheet other than .xlsx. Unpack it, or save the "
                "table as CSV."
            )
        return [name.removesuffix(".npy") for name in names]

    def load(self, dataset: str | None) -> Any:
        with ZipFile(self.path) as archive, archive.open(f"{dataset}.npy") as member:
            require_unpacked_fits(archive.getinfo(member.name).file_size, 8 * MAX_VALUES)
            return np.lib.format.read_array(member, allow_pickle=False)
