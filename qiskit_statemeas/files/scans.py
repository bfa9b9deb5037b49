"""One manifest entry that stands for many runs."""

import re
from itertools import product
from typing import Any

from ..model.errors import InputError, reject_unknown, whole_number

_ROTATION_KEYS = ("rotate", "rotate_deg", "unitary")
SETTING_KEYS = ("prepare", *_ROTATION_KEYS, "name")
DATA_KEYS = ("shots", "histogram", "counts")
_MOST_COMBINATIONS = 50_000
# {i}, {n}, or with zeros in front, {i:03}.
_PLACEHOLDER = re.compile(r"\{([in])(?::0([1-9])d?)?\}")


def expand(entry: dict[str, Any], qubits: Any) -> list[dict[str, Any]]:
    """The runs of an entry: itself, or one for each step of its `scan`."""
    if "scan" not in entry:
        return [entry]
    fixed, scan = dict(entry), entry["scan"]
    del fixed["scan"]
    if not isinstance(scan, dict):
        raise InputError("`scan` must be a table such as { rotate_deg = [[90, 0], [90, 45]] }.")
    reject_unknown(scan, (*SETTING_KEYS, "i", "each_qubit"), "key in `scan`")
    lists = {key: scan[key] for key in SETTING_KEYS if key in scan}
    for key, values in lists.items():
        if key in fixed:
            raise InputError(f"`{key}` is both fixed and scanned.")
        if not isinstance(values, list) or not values:
            raise InputError(f"`{key}` in `scan` must be a list with an entry for each run.")
    if not isinstance(each_qubit := scan.get("each_qubit", False), bool):
        raise InputError(f"`each_qubit` must be true or false, got {each_qubit!r}.")
    if each_qubit:
        lists |= _combinations(lists, qubits)

    labels = scan.get("i", 0)
    lengths = {key: len(v) for key, v in {**lists, "i": labels}.items() if isinstance(v, list)}
    if len(set(lengths.values())) != 1 or 0 in lengths.values():
        raise InputError(f"`scan` needs lists of one length, but has {lengths or 'none'}.")
    (length,) = set(lengths.values())
    if not isinstance(labels, list):
        labels = range(whole_number(labels, "i", 0), labels + length)

    runs = [
        _filled(fixed, label, length) | {key: values[step] for key, values in lists.items()}
        for step, label in enumerate(labels)
    ]
    for key in DATA_KEYS:
        if key in fixed and length > 1 and runs[0][key] == runs[1][key]:
            raise InputError(
                "every run of the scan would get the same shots. Put {i} in `file`, `dataset` or "
                '`index`: index = "{i}" for a row per setting, "{i}::{n}" if they are interleaved.'
            )
    return runs


def _combinations(lists: dict[str, list[Any]], qubits: Any) -> dict[str, list[Any]]:
    """Every choice of one listed rotation per qubit, with qubit 0 changing fastest."""
    key = next((key for key in _ROTATION_KEYS if key in lists), None)
    if key is None or qubits is None:
        raise InputError("`each_qubit` needs a list of rotations in `scan`, and `qubits`.")
    if whole_number(qubits, "qubits", 1) > 16 or len(lists[key]) ** qubits > _MOST_COMBINATIONS:
        raise InputError(f"`each_qubit` would make {len(lists[key])}^{qubits} runs: too many.")
    return {key: [list(choice[::-1]) for choice in product(lists[key], repeat=qubits)]}


def _filled(value: Any, label: Any, length: int) -> Any:
    if isinstance(value, dict):
        return {key: _filled(item, label, length) for key, item in value.items()}
    if isinstance(value, list):
        return [_filled(item, label, length) for item in value]
    if not isinstance(value, str):
        return value
    return _PLACEHOLDER.sub(
        lambda match: str(label if match[1] == "i" else length).zfill(int(match[2] or 0)), value
    )
