"""Ways through lists and dicts, as JSON and MATLAB files hold them."""

from collections import Counter
from typing import Any

import numpy as np

from ...model.errors import InputError, reject_unknown
from ..rows import matching_labels

_CONTAINERS = (list, dict, np.ndarray)


class Record(dict[str, Any]):
    """A provider's result, whose format says which of its entries are the `data`."""

    def __init__(self, entries: dict[str, Any], data: Any) -> None:
        super().__init__(entries)
        self.data = data


def follow(content: Any, path: str, where: Any) -> tuple[Any, Any]:
    """What lies at a path such as "runs/3/counts", and `where` unless it was applied on the way.

    A name that meets a list of records gives that field of each, and * goes on in each entry.
    `where` picks among records that hold lists or tables; records of plain numbers are rows of a
    table, and are picked there.
    """
    keys = [path] if isinstance(content, dict) and path in content else path.split("/")
    keys = [key for key in keys if key]
    for position in range(len(keys) + 1):
        is_picked_by_number = position < len(keys) and keys[position].isdecimal()
        if where and _are_nested_records(content) and not is_picked_by_number:
            rest = "/".join(keys[position:]).removeprefix("*")
            found = [follow(record, rest, ())[0] for record in matching_records(content, where)]
            return _joined([payload(each) for each in found]), ()
        if keys[position : position + 1] == ["*"] and isinstance(content, list):
            return [follow(each, "/".join(keys[position + 1 :]), ())[0] for each in content], where
        if position < len(keys):
            content = _entry(content, keys[position], path)
    return content, where


def payload(content: Any) -> Any:
    """The data of a record that holds one list or table beside plain labels."""
    while isinstance(content, dict):
        inner = [item for item in content.values() if isinstance(item, _CONTAINERS)]
        inner = [content.data] if isinstance(content, Record) else inner
        if len(inner) != 1:
            break
        (content,) = inner
    return content


def is_ragged(content: Any) -> bool:
    """Whether this lists tables or arrays of unequal length, so that one must be picked first."""
    if isinstance(content, np.ndarray):
        is_filled = content.dtype == object and content.ndim > 0 and content.size > 0
        return is_filled and isinstance(content.flat[0], _CONTAINERS)
    if not isinstance(content, list) or not content:
        return False
    if not isinstance(content[0], list):
        return isinstance(content[0], _CONTAINERS)
    lengths = {len(item) for item in content if isinstance(item, list)}
    if len(lengths) > 1:
        return True
    is_deeper = bool(content[0]) and isinstance(content[0][0], _CONTAINERS)
    return is_deeper and any(map(is_ragged, content))


def paths_within(content: Any, path: str = "", depth: int = 4) -> list[str]:
    """The paths of the lists, arrays and tables of counts within dicts."""
    is_opened = isinstance(content, dict) and not isinstance(content, Record)
    inner = content.items() if is_opened and depth else []
    found = [
        each
        for key, item in inner
        if isinstance(item, _CONTAINERS)
        for each in paths_within(item, f"{path}/{key}" if path else key, depth - 1)
    ]
    return found or [path]


def _entry(content: Any, key: str, path: str) -> Any:
    if isinstance(content, dict):
        reject_unknown([key], content, "dataset")
        return content[key]
    if not isinstance(content, list) and not is_ragged(content):
        raise InputError(f"there is no dataset {path!r}: nothing lies under {content!r:.40}.")
    if key.isdecimal() and int(key) < len(content):
        return content[int(key)]
    if key.isdecimal() or not all(isinstance(record, dict) for record in content):
        raise InputError(f"{key!r} in `dataset` must be a position below {len(content)}.")
    return [_entry(record, key, path) for record in content]


def _are_nested_records(content: Any) -> bool:
    is_records = isinstance(content, list) and content and isinstance(content[0], dict)
    return bool(is_records) and any(isinstance(item, _CONTAINERS) for item in content[0].values())


def matching_records(records: list[Any], where: Any) -> list[Any]:
    """Those whose fields have the labels in `where`."""
    chosen = np.ones(len(records), bool)
    for field, wanted in where:
        labels = [_entry(record, str(field), str(field)) for record in records]
        number_of = {str(label): label for label in labels}
        numbers = [n if isinstance(n, int | float) else np.nan for n in number_of.values()]
        matches = matching_labels(list(number_of), np.array(numbers, float), wanted, field)
        is_wanted = dict(zip(number_of, matches, strict=True))
        chosen &= [is_wanted[str(label)] for label in labels]
    if not chosen.any():
        raise InputError("no record meets all the conditions of `where`.")
    return [records[position] for position in np.flatnonzero(chosen)]


def _joined(parts: list[Any]) -> Any:
    """The data of several records as one: counts add up, and shots follow each other."""
    if len(parts) == 1:
        return parts[0]
    if all(isinstance(part, dict) for part in parts):
        if not all(isinstance(n, int | float) for part in parts for n in part.values()):
            raise InputError("several records match `where`. Name their data with `dataset`.")
        total: Counter[str] = Counter()
        for part in parts:
            total.update(part)
        return dict(total)
    are_lists = all(isinstance(part, list | np.ndarray) and len(part) for part in parts)
    if are_lists and isinstance(parts[0][0], str | list | np.ndarray):
        return [shot for part in parts for shot in part]
    return parts
