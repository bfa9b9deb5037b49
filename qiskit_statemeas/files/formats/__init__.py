"""One file per format of lab data. Nothing is ever unpickled or run.

May import: model, and the decoding, limits, rows, source and table of files.
"""

from pathlib import Path

from ...model.errors import InputError
from ..decoding import read_bytes
from .base import DataFile, reading
from .compressed import is_compressed, unpacked
from .excel import ExcelFile
from .hdf5 import Hdf5File
from .json_file import JsonFile
from .labview import LabviewFile
from .matlab import MatlabFile
from .netcdf import NetcdfFile
from .numpy_files import NpyFile, NpzFile
from .qiskit_results import QiskitResultFile
from .text import TextFile

# The first that recognizes a file reads it.
FORMATS: list[type[DataFile]] = [
    NpyFile,
    ExcelFile,
    NpzFile,
    Hdf5File,
    MatlabFile,
    NetcdfFile,
    LabviewFile,
    QiskitResultFile,
    JsonFile,
    TextFile,
]
# Formats that are not read, by their first bytes.
_REFUSED = {
    **{
        bytes([0x80, protocol]): "a pickle, which could run code. Save the array with numpy.save"
        for protocol in range(2, 6)
    },
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel file. Save it as .xlsx or CSV",
    b"PAR1": "a Parquet file. Save the table as CSV or HDF5",
    b"TDSm": "a LabVIEW TDMS file. Save the channels as .lvm, CSV or HDF5",
}


def open_file(path: Path) -> DataFile:
    """Open a file, compressed or not, in the format that its content shows."""
    with reading():
        if path.is_char_device() or path.is_fifo():
            raise InputError("it is a device or a pipe. Save the data in a file.")
        if not is_compressed(path):
            return _in_its_format(path)
        with unpacked(path) as (copy, cleanup):
            if is_compressed(copy):
                raise InputError("it is compressed twice, and nesting is not read. Unpack it.")
            opened = _in_its_format(copy)
            cleanup.push(opened.resources)
            opened.resources = cleanup.pop_all()
            return opened


def _in_its_format(path: Path) -> DataFile:
    start = read_bytes(path, 512)
    for mark, refusal in _REFUSED.items():
        if start.startswith(mark):
            raise InputError(f"it is {refusal}.")
    for file_format in FORMATS:
        if file_format.recognizes(path, start):
            return file_format(path)
    raise InputError(f"the file is damaged or is not in the {path.suffix} format.")
