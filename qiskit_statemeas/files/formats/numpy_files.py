"""NumPy's .npy and .npz."""

from pathlib import Path
from typing import Any
from zipfile import ZipFile

import numpy as np

from ...model.errors import InputError
from ..limits import MAX_VALUES, require_unpacked_fits, require_values_fit
from .base import LARGE_BYTES, DataFile


class NpyFile(DataFile):
    description = "a NumPy array"

    @staticmethod
    def recognizes(path: Path, start: bytes) -> bool:
        return start.startswith(b"\x93NUMPY")

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        size = path.stat().st_size
        if size > LARGE_BYTES:
            mapped = np.load(path, allow_pickle=False, mmap_mode="r")
            self._arrays = [mapped]
            if mapped.offset + mapped.nbytes == size:
                return
        # numpy.save to a file that stays open writes one array after the other.
        require_values_fit(size // 8)
        with open(path, "rb") as file:
            self._arrays = []
            while file.tell() < size:
                self._arrays.append(np.lib.format.read_array(file, allow_pickle=False))

    def datasets(self) -> list[str] | None:
        return [str(at) for at in range(len(self._arrays))] if len(self._arrays) > 1 else None

    def find(self, dataset: str | None) -> tuple[Any, str]:
        if dataset == "*":
            return np.concatenate(self._arrays), ""
        if dataset is None and len(self._arrays) > 1:
            raise InputError(
                f"it holds {len(self._arrays)} arrays, one after the other. Pick one as in "
                'dataset = "0", or join their shots with dataset = "*".'
            )
        return super().find(dataset)

    def load(self, dataset: str | None) -> Any:
        return self._arrays[int(dataset or 0)]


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
