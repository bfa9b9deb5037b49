"""Where in which file a run's data are."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from math import inf, nan
from numbers import Real
from os import PathLike, fspath
from typing import Any

from ..model.errors import InputError, reject_unknown, whole_number
from .indexing import parse_index

SPACES = " "
DELIMITERS = (";", "|", "\t", ",", SPACES)
_CHOICES = {"delimiter": DELIMITERS, "decimal": (".", ","), "axes": ("matlab", "stored")}
# What TOML makes of a backslash in a Windows path such as "data\run1.csv".
_ESCAPES = str.maketrans({"\b": r"\b", "\t": r"\t", "\n": r"\n", "\f": r"\f", "\r": r"\r"})

Label = str | float
Where = tuple[tuple[str | int, tuple[Label, ...]], ...]


@dataclass(frozen=True)
class Threshold:
    """Keeps the shots whose reading under `name` lies in a range.

    `elsewhere` holds keys of a source, for readings that do not stand beside the shots.
    """

    name: str | int
    at_least: float = -inf
    below: float = inf
    elsewhere: tuple[tuple[str, Any], ...] = ()


@dataclass(frozen=True)
class Source:
    """A part of a file, or the same part of several. `read_array` describes the fields."""

    file: tuple[str, ...]
    dataset: str | tuple[str, ...] | None = None
    where: Where = ()
    columns: tuple[int | str, ...] | None = None
    index: str | None = None
    transpose: bool = False
    missing: tuple[Label, ...] = ()
    delimiter: str | None = None
    decimal: str | None = None
    skip_rows: int | None = None
    skip_footer: int | None = None
    side_by_side: bool = False
    sum: tuple[str | tuple[int | str, ...], ...] = ()
    axes: str | None = None
    #: No key: the entries of `where` that are ranges, and not labels.
    thresholds: tuple[Threshold, ...] = ()
    #: No key: names, in lower case, by any of which the header of a `table` is known.
    header: tuple[str, ...] = ()

    @classmethod
    def from_entry(cls, entry: str | Mapping[str, Any]) -> "Source":
        """From a file's name, or a table of the fields."""
        given = {"file": entry} if isinstance(entry, str) else entry
        reject_unknown(given, [field.name for field in fields(cls)[:-2]], "key")
        if given.get("file") is None:
            raise InputError("say which `file` to read.")
        checked = {key: _checked(key, item) for key, item in given.items() if item is not None}
        ranges = thresholds_in(given.get("where"))
        return cls(**checked, thresholds=tuple(_threshold(*each) for each in ranges.items()))

    @property
    def by_name(self) -> bool:
        """Whether it takes named lists or fields as the columns of a table."""
        return self.columns is not None or bool(self.where or self.thresholds or self.header)

    @property
    def markers(self) -> tuple[Label, ...]:
        """What marks a lost shot in the selection. A sum over a marked cell is NaN."""
        return (nan,) if self.sum and self.missing else self.missing

    def __str__(self) -> str:
        name = self.file[0] if len(self.file) == 1 else f"{self.file[0]}, ..."
        parts = [f"{column} = {' or '.join(map(str, labels))}" for column, labels in self.where]
        if self.index:
            parts.append(self.index)
        return f"{name}[{'; '.join(parts)}]" if parts else name


def thresholds_in(where: Any) -> dict[Any, Any]:
    """The entries of `where` such as loading = { at_least = 20 }."""
    entries = where.items() if isinstance(where, Mapping) else ()
    return {name: wanted for name, wanted in entries if isinstance(wanted, Mapping)}


def _threshold(name: Any, given: Mapping[str, Any]) -> Threshold:
    places = ("file", "dataset", "columns", "index", "transpose", "side_by_side", "sum")
    reject_unknown(given, ("at_least", "below", *places), "key of a threshold")
    limits = {key: given[key] for key in ("at_least", "below") if key in given}
    are_numbers = all(isinstance(limit, Real) for limit in limits.values())
    low, high = limits.get("at_least", -inf), limits.get("below", inf)
    if not limits or not are_numbers or not (low < high and low < 1e300 and high > -1e300):
        raise InputError(
            f"the threshold on {name!r} needs a number as `at_least`, a larger one as `below`, or "
            f"both, got {limits!r:.60}."
        )
    elsewhere = tuple((key, _checked(key, given[key])) for key in places if key in given)
    return Threshold(_column(name, "where"), **limits, elsewhere=elsewhere)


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
            names = [name for name in value if name not in thresholds_in(value)]
            return tuple((_column(name, key), _labels(value[name], key)) for name in names)
        case "sum" if isinstance(value, bool):
            return ("...",) if value else ()
        case "sum":
            valid = isinstance(value, list | tuple) and len(value) > 0
            expected = (
                'true, or an entry per detector: a list of columns, or a region like "2:5, :3"'
            )
            valid = valid and all(isinstance(each, list | tuple | str) for each in value)
            value = tuple(map(_region, value)) if valid else value
        case "where":
            valid, expected = False, 'a table such as { setting = "XX" }'
        case "transpose" | "side_by_side":
            valid, expected = isinstance(value, bool), "true or false"
        case "delimiter" | "decimal" | "axes":
            choices = _CHOICES[key]
            valid, expected = value in choices, " or ".join(map(repr, choices))
        case _:
            names = _one_or_several(value)
            valid = all(isinstance(name, str) and name for name in names)
            expected = "a path in quotes"
            value = tuple(value) if valid and not isinstance(value, str) else value
    if not valid:
        raise InputError(f"`{key}` must be {expected}, got {value!r:.60}.")
    return value


def _region(given: Any) -> str | tuple[int | str, ...]:
    return _checked("index" if isinstance(given, str) else "columns", given)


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
