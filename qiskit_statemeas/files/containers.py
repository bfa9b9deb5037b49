"""Files that hold arrays: .npy, .npz, HDF5 and JSON. Nothing is ever unpickled."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..model.arrays import Array
from ..model.errors import InputError, reject_unknown
from .decoding import read_bytes, read_text
from .table import Table

_BINARY_SUFFIXES = (".npy", ".npz", ".h5", ".hdf5", ".hdf")


def open_file(path: Path, stack: ExitStack) -> Any:
    """An array, a mapping or a list; or the text of a text table. Content decides, not suffix."""
    start = read_bytes(path, 8)
    with _reading():
        if start.startswith(b"\x93NUMPY"):
            return np.load(path, allow_pickle=False)
        if start.startswith(b"PK\x03\x04"):
            archive = np.load(stack.enter_context(path.open("rb")), allow_pickle=False)
            if not all(name.endswith(".npy") for name in archive.zip.namelist()):
                raise InputError("it is a spreadsheet or an archive. Save the table as CSV.")
            return archive
        if h5py.is_hdf5(path):
            return stack.enter_context(h5py.File(path, "r"))
    if start[:1] == b"\x80" and start[1:2] in b"\x02\x03\x04\x05":
        raise InputError("it is a pickle, which could run code. Save the array with numpy.save.")
    if path.suffix.lower() in _BINARY_SUFFIXES:
        raise InputError(f"the file is damaged or is not in the {path.suffix} format.")
    text = read_text(path)
    named_json = path.suffix.lower() == ".json"
    if named_json or text.lstrip().startswith(("[", "{")):
        try:
            content = json.loads(text, object_pairs_hook=_without_repeats)
        except json.JSONDecodeError as error:
            if named_json:
                raise InputError(f"line {error.lineno}: not valid JSON ({error.msg}).") from None
        except RecursionError:
            raise InputError("the JSON is nested too deeply.") from None
        else:
            return content if isinstance(content, list | dict) else [content]
    return text


def find(content: Any, dataset: str | None) -> Any:
    """The array, list or JSON object at a path such as ``"datasets/counts"``."""
    with _reading():
        if isinstance(content, h5py.File | np.lib.npyio.NpzFile):
            return _stored_array(content, dataset)
    if dataset is None:
        return content
    if isinstance(content, str | np.ndarray):
        raise InputError("`dataset` is for HDF5, .npz and JSON, but this file holds one table.")
    if isinstance(content, dict) and dataset in content:
        return content[dataset]
    for key in dataset.strip("/").split("/"):
        if not isinstance(content, list | dict):
            raise InputError(
                f"there is no dataset {dataset!r}: nothing lies under {content!r:.40}."
            )
        if isinstance(content, list) and key.isdecimal() and int(key) < len(content):
            content = content[int(key)]
        elif isinstance(content, list):
            raise InputError(f"{key!r} in `dataset` must be a position below {len(content)}.")
        else:
            reject_unknown([key], content, "dataset")
            content = content[key]
    return content


def is_ragged(content: Any) -> bool:
    """Whether this lists arrays of unequal length or tables, so that one must be picked first."""
    if isinstance(content, np.ndarray):
        return content.dtype == object and content.ndim > 0
    return isinstance(content, list) and (
        len({len(item) for item in content if isinstance(item, list)}) > 1
        or any(isinstance(item, dict) for item in content[:1])
    )


def as_table(content: Any) -> Table:
    """Numbers from a stored array, nested lists, records, or {"real", "imag"}."""
    if isinstance(content, Mapping):
        if set(content) == {"real", "imag"}:
            real, imag = (as_table(content[part]).values for part in ("real", "imag"))
            if real.shape != imag.shape:
                raise InputError("`real` and `imag` differ in shape.")
            return Table(real + 1j * imag)
        if len(content) == 1:
            return as_table(*content.values())
        raise InputError(f"say which entry to read with `dataset`: {_some(list(content))}.")
    if isinstance(content, list) and content and all(isinstance(row, dict) for row in content):
        names = list(content[0])
        values = _from_lists([[row.get(name) for name in names] for row in content])
        return Table(values @ [1, 1j]) if names == ["real", "imag"] else Table(values, names)
    if not isinstance(content, np.ndarray):
        return Table(_from_lists(content))
    if fields := content.dtype.names:
        columns = [_numeric_or_nan(content[field]) for field in fields]
        if any(column.shape != content.shape for column in columns):
            raise InputError("its fields are arrays themselves. Save one field as its own dataset.")
        return Table(np.stack(columns, axis=-1), fields)
    if content.dtype == object:
        return Table(_from_lists([np.asarray(row).tolist() for row in np.atleast_1d(content)]))
    if content.dtype.kind not in "biufc":
        raise InputError(f"it must hold numbers, but its type is {content.dtype}.")
    return Table(content)


def _stored_array(store: Any, dataset: str | None) -> Array:
    if dataset is None or dataset not in store:
        names = _array_names(store)
        if dataset is not None and names:
            reject_unknown([dataset], names, "dataset")
        if len(names) != 1:
            raise InputError(f"say which array to read with `dataset`: {_some(names)}.")
        dataset = names[0]
    stored = store[dataset]
    if isinstance(stored, h5py.Group):
        raise InputError(f"{dataset!r} is a group. Name an array in it: {_some(list(stored))}.")
    return np.asarray(stored[()] if isinstance(stored, h5py.Dataset) else stored)


def _array_names(store: Any) -> list[str]:
    if not isinstance(store, h5py.File):
        return list(store)
    paths: list[str] = []
    store.visit(paths.append)
    return [path for path in paths if isinstance(store[path], h5py.Dataset)]


def _from_lists(rows: Any) -> Array:
    try:
        array = np.array(rows)
    except ValueError:
        lengths = [len(row) if isinstance(row, list) else None for row in rows]
        odd = [at for at, length in enumerate(lengths) if length != lengths[0]]
        where = f": entry [{odd[0]}] is unlike entry [0]" if odd else ""
        raise InputError(f"the rows differ in length{where}.") from None
    if array.dtype.kind in "biufc":
        return array
    cells = np.array(rows, dtype=object)
    return np.reshape([_json_number(cell) for cell in cells.flat], cells.shape)


def _json_number(cell: Any) -> float | complex:
    """Complex numbers come as text. Digits in quotes may be a bitstring, and are refused."""
    try:
        if isinstance(cell, str) and "j" in cell:
            return complex(cell.replace(" ", ""))
        return float(cell) if isinstance(cell, int | float) else np.nan
    except (ValueError, OverflowError):
        return np.nan


def _numeric_or_nan(column: Array) -> Array:
    return column if column.dtype.kind in "biufc" else np.full(column.shape, np.nan)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(content := dict(pairs)) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"the key {key!r} comes twice in one JSON object.")
    return content


def _some(names: list[str]) -> str:
    return (", ".join(map(repr, names[:12])) + ", ..." * (len(names) > 12)) or "the file has none"


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except MemoryError:
        raise InputError("the array does not fit in memory. Save the part you need.") from None
    # NumPy, zipfile, zlib and h5py each have errors of their own for a damaged file.
    except Exception as error:
        if "allow_pickle" in str(error):
            raise InputError(
                "it holds pickled Python objects, which could run code. Save arrays of numbers."
            ) from None
        raise InputError(f"the file is damaged or cannot be read ({error}).") from None
