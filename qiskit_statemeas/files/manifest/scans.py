"""One manifest entry that stands for many runs."""

import re
from itertools import product
from math import prod
from typing import Any

import numpy as np

from ...model.angles import BEFORE_KEYS, ROTATION_KEYS, parse_angle
from ...model.errors import InputError, reject_unknown, whole_number
from ..limits import MAX_RUNS, too_many_runs

# The arguments of `Run` that a manifest passes on as they are typed.
PLAIN_KEYS = (*ROTATION_KEYS, *BEFORE_KEYS, "drawn", "total", "gate", "repeats", "at")
SETTING_KEYS = ("prepare", "name", *PLAIN_KEYS)
DATA_KEYS = ("shots", "histogram", "counts", "table")
ANGLE_KEYS = ("rotate", "rotate_deg", *BEFORE_KEYS)
_NAMED_KEYS = ("prepare", "basis", "gate", "repeats", "at")
# Such as {i}, or with zeros in front, {i:03}.
_PLACEHOLDER = re.compile(rf"\{{([iksn]|theta|phi|copy|{'|'.join(_NAMED_KEYS)})(?::0([1-9])d?)?\}}")


def expand(entry: dict[str, Any], qubits: Any, states: list[str]) -> list[dict[str, Any]]:
    """The runs of an entry: itself, or one for each state and step of its `scan`."""
    fixed = {key: value for key, value in entry.items() if key != "scan"}
    if "scan" not in entry:
        return [_filled_in(fixed, {})]
    scan = entry["scan"]
    if not isinstance(scan, dict):
        raise InputError("`scan` must be a table such as { rotate_deg = [[90, 0], [90, 45]] }.")
    known = (*SETTING_KEYS, "each_qubit", "i", "states", "outer", "s")
    reject_unknown(scan, known, "key in `scan`")
    steps = _steps(scan, fixed, qubits)
    labels = _labels(scan, "i", len(steps))
    prepared = _outer_steps(scan, fixed, states)
    if len(prepared) * len(steps) > MAX_RUNS:
        raise too_many_runs()

    runs: list[dict[str, Any]] = []
    first = labels[0] if isinstance(labels[0], int) else 0
    for state, state_label in zip(prepared, _labels(scan, "s", len(prepared)), strict=True):
        for step, label in zip(steps, labels, strict=True):
            numbers = {"i": label, "n": len(steps), "s": state_label, "k": first + len(runs)}
            runs.append(_filled_in(fixed | state | step, numbers))
    for key in fixed.keys() & DATA_KEYS:
        if len(steps) > 1 and runs[0][key] == runs[1][key]:
            raise InputError(
                "every run of the scan would get the same shots. Put {i} in `file`, `dataset` or "
                '`index`: index = "{i}" for a row per setting, "{i}::{n}" if they are interleaved.'
            )
        if len(prepared) > 1 and runs[0][key] == runs[len(steps)][key]:
            raise InputError(
                "every state or `outer` step of the scan would get the same shots. Put its number, "
                "{s}, or a setting such as {prepare} or {at} in the source."
            )
    return runs


def _steps(scan: dict[str, Any], fixed: dict[str, Any], qubits: Any) -> list[dict[str, Any]]:
    """The keys that each step sets."""
    lists = {key: _listed(key, scan[key]) for key in SETTING_KEYS if key in scan}
    for key in lists.keys() & fixed.keys():
        raise InputError(f"`{key}` is both fixed and scanned.")
    if not isinstance(each_qubit := scan.get("each_qubit", False), bool):
        raise InputError(f"`each_qubit` must be true or false, got {each_qubit!r}.")
    if each_qubit:
        lists |= _combinations(lists, qubits)
    lengths = {key: len(values) for key, values in lists.items()}
    if isinstance(scan.get("i"), list | dict):
        lengths["i"] = len(_listed("i", scan["i"]))
    if not lengths and {"states", "outer"} & set(scan):
        return [{}]
    if len(set(lengths.values())) != 1:
        raise InputError(f"`scan` needs lists of one length, but has {lengths or 'none'}.")
    (length,) = set(lengths.values())
    return [{key: values[step] for key, values in lists.items()} for step in range(length)]


def _outer_steps(
    scan: dict[str, Any], fixed: dict[str, Any], named: list[str]
) -> list[dict[str, Any]]:
    """Every combination of `states` and the lists in `outer`, the last changing fastest."""
    if not isinstance(outer := scan.get("outer", {}), dict):
        raise InputError("`outer` in `scan` must be a table such as { at = [0, 10, 20] }.")
    reject_unknown(outer, SETTING_KEYS, "key in `scan.outer`")
    for key in outer.keys() & {*fixed, *scan}:
        raise InputError(f"`{key}` is both in `scan.outer` and elsewhere in the run.")
    lists = {key: _listed(key, values) for key, values in outer.items()}
    if "states" in scan:
        if "prepare" in {*fixed, *scan, *outer}:
            raise InputError("give `prepare` or `scan.states`, not both.")
        states = named if scan["states"] == "all" else scan["states"]
        lists = {"prepare": _listed("states", states), **lists}
    if prod(map(len, lists.values())) > MAX_RUNS:
        raise too_many_runs()
    return [dict(zip(lists, values, strict=True)) for values in product(*lists.values())]


def _labels(scan: dict[str, Any], key: str, length: int) -> list[Any]:
    """The values of {i} or {s}: listed, or counted from a first one."""
    given = scan.get(key, 0)
    if not isinstance(given, list | dict):
        return list(range(whole_number(given, key, 0), given + length))
    if len(labels := _listed(key, given)) != length:
        raise InputError(f"`{key}` in `scan` must have {length} entries, but has {len(labels)}.")
    return labels


def _listed(key: str, values: Any) -> list[Any]:
    """A scanned key's value for each step."""
    if isinstance(values, dict) and key in ANGLE_KEYS:
        reject_unknown(values, ("theta", "phi"), f"key in `{key}`")
        if "theta" not in values:
            raise InputError(f"`{key}` in `scan` needs `theta`.")
        thetas, phis = (
            _series(values.get(name, 0), degrees="deg" in key) for name in ("theta", "phi")
        )
        if len(thetas) * len(phis) > MAX_RUNS:
            raise too_many_runs()
        values = [[theta, phi] for theta in thetas for phi in phis]
    elif isinstance(values, dict) and key in ("i", "s", "at", "repeats"):
        values = _series(values, degrees=key != "at")
    if not isinstance(values, list) or not values:
        raise InputError(f"`{key}` in `scan` must be a list with an entry for each run.")
    if len(values) > MAX_RUNS:
        raise too_many_runs()
    return values


def _series(given: Any, degrees: bool) -> list[Any]:
    """A value, a list, or { from, to } with `step` or `steps`. Both ends are included."""
    if not isinstance(given, dict):
        return given if isinstance(given, list) else [given]
    if set(given) not in ({"from", "to"}, {"from", "to", "step"}, {"from", "to", "steps"}):
        raise InputError(
            "a range is { from = 0, to = 315, step = 45 }, or has `steps` in place of `step`; "
            f"got the keys {', '.join(given) or 'none'}."
        )
    first, last, step = (_real(given.get(key, 1), degrees) for key in ("from", "to", "step"))
    if "steps" in given:
        count = whole_number(given["steps"], "steps", 2)
    else:
        intervals = (last - first) / step if step else -1
        if intervals > MAX_RUNS:
            raise too_many_runs()
        if intervals < 0 or abs(intervals - round(intervals)) > 0.02:
            raise InputError(f"steps of {step:g} do not lead from {first:g} to {last:g}.")
        count = round(intervals) + 1
    if count > MAX_RUNS:
        raise too_many_runs()
    values = np.linspace(first, last, count).tolist()
    return [round(value) if abs(value - round(value)) < 1e-9 else value for value in values]


def _real(value: Any, degrees: bool) -> float:
    number = parse_angle(value, degrees=degrees)
    if isinstance(number, bool) or not isinstance(number, int | float) or not abs(number) < 1e15:
        raise InputError(f"a range takes numbers, got {value!r:.60}.")
    return number


def _combinations(lists: dict[str, list[Any]], qubits: Any) -> dict[str, list[Any]]:
    """Every choice of one listed rotation per qubit, with qubit 0 changing fastest."""
    key = next((key for key in ROTATION_KEYS if key in lists), None)
    if key is None or qubits is None:
        raise InputError("`each_qubit` needs a list of rotations in `scan`, and `qubits`.")
    if whole_number(qubits, "qubits", 1) > 16 or len(lists[key]) ** qubits > MAX_RUNS:
        raise InputError(f"`each_qubit` would make {len(lists[key])}^{qubits} runs: too many.")
    choices = product(lists[key], repeat=qubits)
    if key == "basis":
        return {key: ["".join(map(str, choice)) for choice in choices]}
    return {key: [list(choice[::-1]) for choice in choices]}


def _filled_in(run: dict[str, Any], numbers: dict[str, Any]) -> dict[str, Any]:
    """The run with its placeholders replaced: by the step's numbers, and by its own settings."""
    values = dict(numbers)
    for key in _NAMED_KEYS:
        if isinstance(run.get(key), str | int | float):
            values[key] = filled(run[key], numbers)
    angles = run.get("rotate_deg", run.get("rotate"))
    if isinstance(angles, list) and len(angles) == 2 and not isinstance(angles[0], list):
        values["theta"], values["phi"] = filled(angles, numbers)
    return filled(run, values)


def filled(value: Any, values: dict[str, Any]) -> Any:
    """With those placeholders replaced for which there are values."""
    if isinstance(value, dict):
        return {filled(key, values): filled(item, values) for key, item in value.items()}
    if isinstance(value, list):
        return [filled(item, values) for item in value]
    if not isinstance(value, str) or "{" not in value:
        return value

    def text(match: re.Match[str]) -> str:
        if match[1] not in values:
            return match[0]
        filler = values[match[1]]
        is_real = match[1] in ("theta", "phi", "at") and isinstance(filler, float)
        return (f"{filler:.10g}" if is_real else str(filler)).zfill(int(match[2] or 0))

    return _PLACEHOLDER.sub(text, value)
