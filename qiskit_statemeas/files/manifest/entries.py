"""From ``[[runs]]`` and ``[defaults]`` to one entry per run."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...inference.options import Options
from ...model.angles import BEFORE_KEYS, ROTATION_KEYS
from ...model.errors import InputError, located, reject_unknown
from ..limits import MAX_RUNS, too_many_runs
from ..selection import Selection
from ..source import Source, thresholds_in
from .scans import DATA_KEYS, SETTING_KEYS, expand

TOP_KEYS = (
    *("qubits", "detectors", "signal", "bit_order", "povm", "initial_state", "copies"),
    *("states", "gates", "observables", "analysis", "defaults", "runs"),
)
_RUN_KEYS = (*SETTING_KEYS, *DATA_KEYS, "scan", "where")


@dataclass(frozen=True)
class Rows:
    """The part of a `table` that holds one run's `shots`, `histogram` or `counts`."""

    kind: str
    selection: Selection
    path: Path
    source: Source


@dataclass(frozen=True)
class Entry:
    """One run's keys, and the position in ``[[runs]]`` that it comes from."""

    keys: dict[str, Any]
    position: int
    rows: Rows | None = None


def run_entries(content: dict[str, Any], qubits: Any, states: list[str]) -> list[Entry]:
    """With the defaults filled in, and each scan written out."""
    listed = content.get("runs", [])
    if not isinstance(listed, list):
        raise InputError("`runs` must be a list: begin each run with [[runs]], in double brackets.")
    if not listed:
        raise InputError("there are no runs. Begin each with [[runs]], or put `runs` at the top.")
    with located("[defaults]"):
        defaults = as_keys(content.get("defaults", {}))
        reject_unknown_keys(defaults, _RUN_KEYS, "key")
    entries: list[Entry] = []
    for position, table in enumerate(listed):
        with located(f"run {len(entries) + 1}"):
            reject_unknown_keys(as_keys(table), _RUN_KEYS, "key")
            runs = expand(with_defaults(table, defaults), qubits, states)
        entries += [Entry(keys, position) for keys in runs]
        if len(entries) > MAX_RUNS:
            raise too_many_runs()
    return entries


def reject_unknown_keys(table: dict[str, Any], known: Iterable[str], kind: str) -> None:
    """As `reject_unknown`, but a good key in the wrong table is told where it belongs."""
    known = list(known)
    for key in table:
        if key not in known and key in TOP_KEYS:
            raise InputError(
                f"`{key}` belongs at the top of the manifest, above the first [table]."
            )
        if key not in known and key in Options.names():
            raise InputError(f"`{key}` belongs under [analysis].")
        if key not in known and key in _RUN_KEYS:
            raise InputError(f"`{key}` belongs in a run, or under [defaults] for all runs.")
    reject_unknown(table, known, kind)


def as_keys(value: Any) -> dict[str, Any]:
    """`value`, if it is a table."""
    if not isinstance(value, dict):
        raise InputError(f"expected a table of keys, got {value!r:.60}.")
    return value


def with_defaults(keys: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    """A run's own rotation or kind of data displaces the default one. Sources are merged."""
    given = _keys_set_by(keys)
    alternatives = (ROTATION_KEYS, BEFORE_KEYS, DATA_KEYS)
    displaced = {key for group in alternatives if given & set(group) for key in group}
    displaced |= given | ({"total"} if "shots" in given else set())
    merged = {key: value for key, value in defaults.items() if key not in displaced} | keys
    if "scan" not in keys and (clash := _keys_set_by({"scan": merged.get("scan")}) & displaced):
        raise InputError(f"it sets `{min(clash)}`, which the `scan` in [defaults] sets too.")
    for kind in DATA_KEYS:
        if isinstance(shared := defaults.get(kind), dict) and kind in keys:
            source = {"file": keys[kind]} if isinstance(keys[kind], str) else keys[kind]
            if is_source(kind, source) and is_source(kind, shared):
                merged[kind] = with_where(shared | source, thresholds_in(shared.get("where")))
    if "where" in keys and "where" in defaults:
        merged["where"] = as_keys(defaults["where"]) | as_keys(keys["where"])
    return merged


def with_where(source: Any, where: dict[str, Any]) -> Any:
    """The source with these further conditions. Its own of the same name stand."""
    source = {"file": source} if isinstance(source, str) else source
    return source | {"where": where | as_keys(source.get("where", {}))} if where else source


def is_source(kind: str, data: Any) -> bool:
    """Whether a run's data are in a file, and not in the manifest itself."""
    if isinstance(data, dict):
        return kind in ("shots", "table") or any(key[:1].isalpha() for key in data)
    return isinstance(data, str)


def _keys_set_by(entry: dict[str, Any]) -> set[str]:
    scan = entry["scan"] if isinstance(entry.get("scan"), dict) else {}
    outer = scan["outer"] if isinstance(scan.get("outer"), dict) else {}
    keys = {*entry, *scan, *outer} - {"scan", "outer"}
    return {"prepare" if key == "states" else key for key in keys}
