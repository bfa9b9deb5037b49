"""MATLAB's .mat files up to version 7. Version 7.3 is HDF5."""

import struct
import zlib
from pathlib import Path
from typing import Any

from ...model.errors import InputError
from ..limits import require_unpacked_fits
from .base import DataFile
from .nested import paths_within

_COMPRESSED = 15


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
        if type(variable).__name__ == "MatlabOpaque":
            raise InputError("it is a MATLAB table or object. Save it as a matrix or as CSV.")
        return variable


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
