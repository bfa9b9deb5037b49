"""The run key `table`: a file whose columns give each row's setting."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...model.angles import is_input_label, parse_angle
from ...model.arrays import Array
from ...model.errors import InputError, located, reject_unknown
from ..formats.nested import matching_records
from ..rows import NOTHING, column_labels, require_labels_in_each_row
from ..selection import Selection
from ..source import Source
from ..sources import Reader, has_columns
from ..table import Table, listed
from .entries import Entry, Rows, with_defaults
from .headers import COUNT, NUMBER_OF_SHOTS, OUTCOME
from .layout import Apparatus
from .outcomes import names_an_outcome
from .scans import ANGLE_KEYS, DATA_KEYS, SETTING_KEYS

# A pulse may also have a column for each of its angles.
_ANGLE_COLUMNS = {
    "rotate": ("theta", "phi"),
    "rotate_deg": ("theta_deg", "phi_deg"),
    "before": ("before_theta", "before_phi"),
    "before_deg": ("before_theta_deg", "before_phi_deg"),
}
_TEXT_COLUMNS = ("prepare", "basis", "drawn", "gate", "name")
_ANGLES = tuple(name for pair in _ANGLE_COLUMNS.values() for name in pair)
SETTING_COLUMNS = (*_TEXT_COLUMNS, "repeats", "at", "total", *ANGLE_KEYS, *_ANGLES)


def table_entries(entry: Entry, source: Source, reader: Reader, layout: Apparatus) -> list[Entry]:
    """The runs in each of the source's files. They take from `entry` what no column gives."""
    source = replace(source, header=(*SETTING_COLUMNS, "shot"))
    shared = {key: value for key, value in entry.keys.items() if key not in ("table", "where")}

    def read(path: Path) -> list[Entry]:
        runs = _records(source, path, reader) or _runs(source, path, reader, layout)
        return [
            Entry(with_defaults(_in_qiskit_order(keys, layout), shared), entry.position, rows)
            for keys, rows in runs
        ]

    return [run for runs in reader.each_file(source, read) for run in runs]


def _records(source: Source, path: Path, reader: Reader) -> list[tuple[dict[str, Any], None]]:
    """JSON records that hold their own `counts` or `shots` are runs as they stand."""
    if isinstance(source.dataset, tuple) or source.side_by_side:
        return []
    with reader.opened(path) as file:
        records = file.part(Source(source.file, source.dataset, header=source.header)).content
    if not isinstance(records, list) or not all(isinstance(each, dict) for each in records):
        return []
    if not any(isinstance(each.get(kind), list | dict) for each in records for kind in DATA_KEYS):
        return []
    if replace(source, where=()) != Source(source.file, source.dataset, header=source.header):
        raise InputError("of records that hold their data, only `dataset` and `where` pick some.")
    runs = []
    for number, record in enumerate(matching_records(records, source.where)):
        keys = {key: item for key, item in record.items() if item is not None}
        with located(f"record {number}"):
            known = (*SETTING_KEYS, *_ANGLES, *DATA_KEYS[:-1], *dict(source.where))
            reject_unknown(keys, map(str, known), "key")
            if any(isinstance(keys.get(kind), str) for kind in DATA_KEYS):
                raise InputError("a record must hold its data, and not name a file.")
            runs.append(({"name": f"{path.name}[{number}]"} | _paired(keys), None))
    return runs


def _runs(
    source: Source, path: Path, reader: Reader, layout: Apparatus
) -> Iterator[tuple[dict[str, Any], Rows]]:
    selection = reader.select(source, path, has_columns, readings_only=True)
    table = selection.table
    settings = setting_columns(table)
    if not settings or selection.values.ndim != 2 or source.transpose:
        raise InputError(
            "a `table` has a row per shot or per run, under a header that names settings such as "
            f"`prepare` and `basis`. Its columns are {listed(table.names)}."
        )
    if source.sum or source.side_by_side:
        raise InputError("`sum` and `side_by_side` are for `shots`, not for a `table`.")
    if not selection.values.size:
        # Only settings, as for a plan. A column stands in for the readings to come.
        selection = reader.select(replace(source, columns=(0,)), path, has_columns)
    rows, picked = selection.positions(0)[:, 0], selection.positions(1)[0].tolist()
    columns = [column for column in picked if column not in settings.values()]
    qubits = (layout.of_all_copies(1) if layout.copy else layout).system.qubits or 1
    counted = [at for at in columns if names_an_outcome(table.names[at], qubits)]
    is_row_per_run = len(counted) > 1
    if is_row_per_run:
        for column in sorted(set(columns) - set(counted)):
            if table.names[column].lower() != "shots" or "total" in settings:
                raise InputError(
                    f"the column {table.names[column]!r} is neither a setting nor a bitstring. "
                    f"Name it as one of {', '.join(SETTING_COLUMNS)}, or list the counts' "
                    "`columns` to pass over it."
                )
            settings["total"] = column
        columns, table = counted, _with_zeros(table, counted)
    kind = "counts" if is_row_per_run else _kind([table.names[at] for at in columns])

    cells = pd.DataFrame({key: _cells(table, at, key, rows) for key, at in settings.items()})
    codes = cells.groupby(list(cells), sort=False, dropna=False).ngroup().to_numpy()
    groups = np.arange(len(rows)) if is_row_per_run else codes
    usual_shots = np.median(np.bincount(groups))
    order, written = np.argsort(groups, kind="stable"), cells.to_numpy(object)
    for members in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
        setting = zip(settings, written[members[0]], strict=True)
        given = {key: _whole(value) for key, value in setting if not pd.isna(value)}
        place = table.place([int(rows[members[0]])])
        part = replace(source, file=(path.name,), index=place if is_row_per_run else None)
        if not is_row_per_run:
            part = replace(part, where=tuple((key, (value,)) for key, value in given.items()))
        with located(place):
            keys = {"name": str(part)} | _paired(given)
        cells_of_run = _part(
            table, rows[members], columns, [*selection.label_columns, *settings.values()]
        )
        cells_of_run = replace(cells_of_run, doubts=selection.doubts)
        if selection.passed is not None:
            passed = selection.passed[np.ix_(members, [picked.index(at) for at in columns])]
            cells_of_run = replace(cells_of_run, passed=passed)
        if len(members) < usual_shots / 10:
            doubt = (
                "there are far fewer shots than in other runs. Check their rows for a lost label"
            )
            cells_of_run = replace(cells_of_run, doubts=[doubt])
        yield keys, Rows(kind, cells_of_run, path, part)


def setting_columns(table: Table) -> dict[str, int]:
    """The position of each column that is named like a setting."""
    names = [name.lower() for name in table.names]
    for name in set(SETTING_COLUMNS) & set(names):
        if names.count(name) > 1:
            raise InputError(f"several columns are named {name!r}.")
    return {name: at for at, name in enumerate(names) if name in SETTING_COLUMNS}


def _kind(names: list[str]) -> str:
    """A row is one shot, unless its last column is named as the number of such shots."""
    if len(names) == 2 and OUTCOME.fullmatch(names[0]) and COUNT.fullmatch(names[1]):
        return "counts"
    return "histogram" if len(names) > 1 and NUMBER_OF_SHOTS.fullmatch(names[-1]) else "shots"


def _with_zeros(table: Table, columns: list[int]) -> Table:
    """pandas leaves a cell empty where a dict of counts lacks the outcome."""
    empty = np.zeros(table.shape, bool)
    for column in columns:
        labels = column_labels(table, column)
        empty[:, column] = np.isin(labels.texts, ("", "nan"))[labels.codes]
    if not empty.any():
        return table
    doubt = "an empty cell among the counts is taken as zero. Write 0 there if that is right"
    return replace(table, values=np.where(empty, 0, table.whole), doubts=[*table.doubts, doubt])


def _cells(table: Table, column: int, key: str, rows: Array) -> Array:
    """What a setting's column says in each of the rows; None where it is empty."""
    labels = column_labels(table, column)
    values = np.full(len(labels.texts), None)
    for code in pd.unique(labels.codes[rows]):
        text, number = labels.texts[code], labels.numbers[code]
        if NOTHING.fullmatch(text) and not (key == "prepare" and is_input_label(text)):
            continue
        if key in _TEXT_COLUMNS or key in ANGLE_KEYS:
            text = text.upper() if key == "basis" else text
            values[code] = text if table.texts is not None else f"{number:.15g}"
        elif np.isfinite(number):
            values[code] = number
        else:
            with located(table.place([int(np.argmax(labels.codes == code)), column])):
                values[code] = parse_angle(text, degrees=key.endswith("_deg"))
    if key in ("basis", "theta", "theta_deg") and pd.isna(values).all():
        raise InputError(f"the column {key!r} is empty. Remove it if no run has a rotation.")
    require_labels_in_each_row(table, column, pd.isna(values)[labels.codes[rows]], rows)
    return values[labels.codes[rows]]


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value % 1 == 0 else value


def _paired(keys: dict[str, Any]) -> dict[str, Any]:
    """With each pulse as pairs (theta, phi), from a cell such as "[90, 0]" or from two columns."""
    paired = {key: value for key, value in keys.items() if key in (*SETTING_KEYS, *DATA_KEYS)}
    for key, (theta, phi) in _ANGLE_COLUMNS.items():
        if isinstance(keys.get(key), str):
            angles = re.findall(r"[^\s,;()\[\]]+", keys[key])
            pairs = [angles[at : at + 2] for at in range(0, len(angles), 2)]
            paired[key] = pairs[0] if len(pairs) == 1 else pairs
        if theta in keys and key in keys:
            raise InputError(f"give `{theta}` or `{key}`, not both.")
        if theta in keys:
            paired[key] = [keys[theta], keys.get(phi, 0)]
        elif phi in keys:
            raise InputError(f"it has `{phi}` but no `{theta}`. Add that column.")
    return paired


def _in_qiskit_order(keys: dict[str, Any], layout: Apparatus) -> dict[str, Any]:
    """A file writes its labels in the order of its bitstrings."""
    turned = dict(keys)
    for key in ("prepare", "basis", "drawn") if layout.qubit_0_first else ():
        label = keys.get(key)
        is_label = isinstance(label, str) and (
            key != "prepare" or re.fullmatch("[012+rl-]+", label)
        )
        if is_label and label not in layout.states:
            sign = keys[key][0] if key == "drawn" and keys[key][0] in "+-" else ""
            turned[key] = sign + keys[key][len(sign) :][::-1]
    return turned


def _part(table: Table, rows: Array, columns: list[int], labelled: list[int]) -> Selection:
    def step(cells: Any) -> Array:
        return np.asarray(cells[:, :])[rows[:, None], columns]

    return Selection(table, step(table.whole), (step,), labelled)
