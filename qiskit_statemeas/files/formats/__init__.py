"""One file per format of lab data. Nothing is ever unpickled or run.

May import: model, and files.decoding.
"""

from pathlib import Path

from ...model.errors import InputError
from ..decoding import read_bytes
from .base import DataFile
from .hdf5 import Hdf5File
from .json_file import JsonFile
from .numpy_files import NpyFile, NpzFile
from .text import TextFile

# The first that recognizes a file reads it.
FORMATS: list[type[DataFile]] = [NpyFile, NpzFile, Hdf5File, JsonFile, TextFile]


def open_file(path: Path) -> DataFile:
    """Open a file in the format that its content shows."""
    start = read_bytes(path, 512)
    if start[:1] == b"\x80" and start[1:2] in b"\x02\x03\x04\x05":
        raise InputError("it is a pickle, which could run code. Save the array with numpy.save.")
    for file_format in FORMATS:
        if file_format.recognizes(path, start):
            return file_format(path)
    raise InputError(f"the file is damaged or is not in the {path.suffix} format.")
