"""Where in which file a run's data are."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Real
from os import PathLike, fspath
from typing import Any

from ..model.errors import InputError, reject_unknown, whole_number
from .indexing import parse_index

SPACES = " "
DELIMITERS = (";", "|", "\t", ",", SPACES)
# What TOML makes of a backslash in a Windows path such as "data\run1.csv".
_ESCAPES = str.maketrans({"\b": r"\b", "\t": r"\t", "\n": r"\n", "\f": r"\f", "\r": r"\r"})

Label = str | float


@dataclass(frozen=True)
class Source:
    """A part of a file, or the same part of several. `read_array` describes the fields."""

    file: tuple[str, ...]
    dataset: str | tuple[str, ...] | None = None
    where: tuple[tuple[str | int, tuple[Label, ...]], ...] = ()
    columns: tuple[int | str, ...] | None = None
    index: str | None = None
    transpose: bool = False
    missing: tuple[Label, ...] = ()
    delimiter: str | None = None
    decimal: str | None = None
    skip_rows: int | None = None
    skip_footer: int | None = None
    #: No key: names, in lower case, by any of which the header of a `table` is known.
    header: tuple[str, ...] = ()

    @classmethod
    def from_entry(cls, entry: str | Mapping[str, Any]) -> "Source":
        """From a file's name, or a table of the fields."""
        given = {"file": entry} if isinstance(entry, str) else entry
        reject_unknown(given, [field.name for field in fields(cls)[:-1]], "key")
        if given.get("file") is None:
            raise InputError("say which `file` to read.")
        return cls(**{key: _checked(key, item) for key, item in given.items() if item is not None})

    def __str__(self) -> str:
        name = self.file[0] if len(self.file) == 1 else f"{self.file[0]}, ..."
        parts = [f"{column} = {' or '.join(map(str, labels))}" for column, labels in self.where]
        if self.index:
            parts.append(self.index)
        return f"{name}[{'; '.join(parts)}]" if parts else name


def _checked(key: str, value: Any) -> Any:
    match key:
        case "file":
            return tuple(_file_name(name) for name in _one_or_several(value))
        case "skip_rows" | "skip_footer":
            return whole_number(value, key, 0)
        case "index":
            parse_index(value)
            return str(value)
        case "columns":
            return tuple(_column(column, key) for column in _one_or_several(value))
        case "missing":
            return _labels(value, key)
        case "where" if isinstance(value, Mapping) and value:
            return tuple((_column(name, key), _labels(value[name], key)) for name in value)
        case "where":
            valid, expected = False, 'a table such as { setting = "XX" }'
        case "transpose":
            valid, expected = isinstance(value, bool), "true or false"
        case "delimiter" | "decimal":
            choices = DELIMITERS if key == "delimiter" else (".", ",")
            valid, expected = value in choices, " or ".join(map(repr, choices))
        case _:
            names = _one_or_several(value)
            valid = all(isinstance(name, str) and name for name in names)
            expected = "a path in quotes"
            value = tuple(value) if valid and not isinstance(value, str) else value
    if not valid:
        raise InputError(f"`{key}` must be {expected}, got {value!r:.60}.")
    return value


def _one_or_several(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) and value else [value]


def _file_name(name: Any) -> str:
    if not isinstance(name, str | PathLike) or name == "":
        raise InputError(f"`file` must be a path in quotes, got {name!r:.60}.")
    return fspath(name).translate(_ESCAPES)


def _column(column: Any, key: str) -> int | str:
    return column if isinstance(column, str) else whole_number(column, key, 0)


def _labels(value: Any, key: str) -> tuple[Any, ...]:
    labels = _one_or_several(value)
    for label in labels:
        if not isinstance(label, str | Real) or (isinstance(label, int) and abs(label) > 1e300):
            raise InputError(f"`{key}` takes numbers or text, got {label!r:.60}.")
    return tuple(labels)
