"""One file per format of lab data. Nothing is ever unpickled or run.

May import: model, and the decoding, limits, rows, source and table of files.
"""

import re
from pathlib import Path

from ...model.errors import InputError
from ..decoding import read_bytes
from .arrow import ArrowFile
from .base import DataFile, reading
from .compressed import is_compressed, unpacked
from .excel import ExcelFile
from .hdf5 import Hdf5File
from .json_file import JsonFile
from .matlab import MatlabFile
from .netcdf import NetcdfFile
from .numpy_files import NpyFile, NpzFile
from .providers import ProviderFile
from .qiskit_results import QiskitResultFile
from .text import TextFile
from .text.dialects import LabviewFile, PygstiFile

# The first that recognizes a file reads it.
FORMATS: list[type[DataFile]] = [
    NpyFile,
    ExcelFile,
    NpzFile,
    Hdf5File,
    MatlabFile,
    NetcdfFile,
    ArrowFile,
    LabviewFile,
    PygstiFile,
    QiskitResultFile,
    ProviderFile,
    JsonFile,
    TextFile,
]
# Formats that are not read, by their first bytes.
_REFUSED = {
    rb"\x80[\x02-\x05]": "a pickle, which could run code. Save the array with numpy.save",
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Excel file. Save it as .xlsx or CSV",
    rb"TDS[mh]": "a LabVIEW TDMS file. Save the channels as .lvm, CSV or HDF5",
    rb"CDF\x05": "netCDF with 64-bit data (CDF-5). Convert it with nccopy -k nc4",
    rb"\x0e\x03\x13\x01": "HDF4. Convert it with h4toh5",
    rb"SQLite format 3": "an SQLite database, as of QCoDeS. Export the run as netCDF or CSV",
    rb"\xff\xff\xff\xff.\0\0\0|\xff{4}..\0\0\x10": "an Arrow stream. Save it as Feather or Parquet",
    rb"QISKIT[\0-\x1f]": "a QPY file, which holds circuits and no results",
    rb"II[*+]\0|MM\0[*+]": "a TIFF image. Save the images as one .npy or HDF5 array",
    rb"SIMPLE  =": "a FITS image. Save the images as one .npy or HDF5 array",
    rb"\x89PNG|\xff\xd8\xff": "a PNG or JPEG image. Save the images as one .npy or HDF5 array",
    rb"%PDF-": "a PDF document. Save the table as CSV",
    rb"root\0": "a ROOT file. Save the tree as CSV or HDF5",
    rb"RD[AX][23]\n|X\n\0\0\0": "R's own format. Save the table with write.csv",
    rb"CPY[U]?A [0-9]": "an Origin project. Export the sheet as CSV",
    rb"PQTTTR|PQHISTO": "a PicoQuant file of time tags. Save the photons of each shot as CSV",
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard. Unpack it",
    rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar": "a 7z, RAR or tar archive. Unpack it",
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
        if re.match(mark, start, re.DOTALL):
            raise InputError(f"it is {refusal}.")
    for file_format in FORMATS:
        if file_format.recognizes(path, start):
            return file_format(path)
    raise InputError(f"the file is damaged or is not in the {path.suffix} format.")
