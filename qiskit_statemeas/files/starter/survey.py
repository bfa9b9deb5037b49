"""What kind of data each file in a folder holds."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...model.arrays import Array
from ...model.errors import InputError
from ...model.operators import is_bitstring
from ..formats.base import DataFile, reading
from ..limits import MAX_RUNS
from ..manifest.document import FILL_IN
from ..manifest.headers import (
    COUNT,
    NO_READING,
    NUMBER_OF_SHOTS,
    OUTCOME,
    channel_numbers,
    iq_pairs,
)
from ..manifest.oddities import steady_column
from ..manifest.run_data import counts_up
from ..manifest.run_table import SETTING_COLUMNS, setting_columns
from ..rows import NOTHING, summary_cells
from ..source import Source
from ..sources import Reader, natural_order
from ..table import Table
from .names import without_detector

_NO_DATA = {
    ".toml",
    ".html",
    ".pdf",
    ".png",
    ".jpg",
    ".svg",
    ".md",
    ".py",
    ".ipynb",
    ".tex",
    ".log",
}
_BASIS_OR_LABEL = re.compile(
    r"(setting|basis|pauli|label|state|prep|prepared?|name|phase|phi|theta|angle)"
    r"(?:[ _]?[(\[]?(deg|rad)[)\]]?)?",
    re.IGNORECASE,
)
_READING = re.compile("photon|value|bin", re.IGNORECASE)
_DATA_NAMES = ("counts", "shots", "memory")
_MOST_LABELS = 1000


@dataclass(frozen=True)
class Found:
    """The data of one run.

    Attributes:
        name: What tells its setting: the file's name, and any sheet or label within.
        source: The keys that find it in the folder.
        kind: "shots", "counts", "histogram", or "table" for many runs.
        reading: The keys that pick its readings there, such as `columns`.
        detectors: How many detectors it has, if it holds readings.
        bits: The length of its bitstrings, if it holds such.
        is_iq: Whether its columns are pairs of I and Q.
        needs_total: Whether it holds probabilities.
        has_bit_order: Whether its format fixes the order of the bits.
        settings: Of a table, the labels in each column that is named like a setting.
    """

    name: str
    source: dict[str, Any]
    kind: str = "shots"
    reading: dict[str, Any] = field(default_factory=dict)
    detectors: int | None = None
    bits: int | None = None
    is_iq: bool = False
    needs_total: bool = False
    has_bit_order: bool = False
    settings: dict[str, list[str]] = field(default_factory=dict)


def survey(folder: Path) -> tuple[list[Found], list[tuple[str, str]]]:
    """The runs in a folder and its subfolders, and why each other file was passed over."""
    names = [path.relative_to(folder) for path in folder.rglob("*") if path.is_file()]
    names = [name for name in names if not any(part[0] in ".~" for part in name.parts)]
    if len(names) > MAX_RUNS:
        raise InputError(f"{folder} holds more than {MAX_RUNS:,} files. Give one experiment's.")
    found: list[Found] = []
    passed_over = []
    for name in sorted((name.as_posix() for name in names), key=natural_order):
        if Path(name).suffix.lower() in _NO_DATA:
            continue
        try:
            with Reader(folder) as reader, reader.opened(folder / name) as file:
                found += _runs_in(file, name)
        except InputError as error:
            passed_over.append((name, str(error)))
    return _with_detectors_joined(found), passed_over


def _with_detectors_joined(found: list[Found]) -> list[Found]:
    """One run of the files that differ only in the detector that they name."""
    groups: dict[str, list[Found]] = defaultdict(list)
    for run in found:
        groups[without_detector(run.name)].append(run)
    sizes = {len(runs) for runs in groups.values()}
    are_single = all(run.detectors == 1 and list(run.source) == ["file"] for run in found)
    if len(sizes) != 1 or sizes == {1} or not are_single or {r.kind for r in found} != {"shots"}:
        return found
    return [
        replace(
            runs[0],
            name=name,
            source={"file": [run.source["file"] for run in runs], "side_by_side": True},
            reading=runs[0].reading if all(r.reading == runs[0].reading for r in runs) else {},
            detectors=len(runs),
        )
        for name, runs in groups.items()
    ]


def _runs_in(file: DataFile, name: str) -> list[Found]:
    stem = re.sub(r"(\.[a-z][a-z0-9]{0,4}){1,2}$", "", name, flags=re.IGNORECASE)
    datasets = file.outline()
    if "provenance/options" in datasets:
        raise InputError("it is a saved result.")
    # Beside its counts or shots, a record has lists such as the qubits' numbers.
    data = [path for path in datasets if path and path.rpartition("/")[2] in _DATA_NAMES]
    found: list[Found] = []
    faults = []
    for dataset in data or datasets:
        run = Found(stem, {"file": name})
        if len(datasets) > 1:
            run = Found(f"{stem}_{dataset}", {"file": name, "dataset": dataset})
        try:
            with reading():
                found += _runs_in_dataset(file, run, dataset)
        except InputError as error:
            faults.append(error)
    if not found:
        raise faults[0] if faults else InputError("it is empty.")
    return found


def _runs_in_dataset(file: DataFile, run: Found, dataset: str | None) -> Iterator[Found]:
    part = file.part(Source((run.source["file"],), dataset))
    content, run = part.content, replace(run, has_bit_order=file.bit_order is not None)
    if isinstance(content, dict) and content and all(key.isdecimal() for key in content):
        needs_total = any(number % 1 > 0.01 for number in content.values())
        bits = max(map(len, content))
        if not all(map(is_bitstring, content)):
            bits = max(*map(int, content), 1).bit_length()
        yield replace(run, kind="counts", bits=bits, needs_total=needs_total)
        return
    with suppress(InputError):
        headed = file.part(replace(part.source, header=SETTING_COLUMNS))
        if whole := _as_table_of_runs(run, file.tables(headed)[0]):
            yield whole
            return
    tables = file.tables(part)
    table = next((table for table in tables if not table.fault), None)
    if table is None:
        raise InputError(str(tables[0].fault))
    if not all(table.shape):
        raise InputError("it is empty.")
    if table.holds_bits and len(table.shape) == 2:
        yield replace(run, bits=table.shape[1])
    elif len(table.shape) > 2 or not isinstance(table.values, np.ndarray):
        yield replace(run, reading={"index": FILL_IN})
    elif len(table.shape) < 2:
        yield _of_one_axis(run, table)
    elif not table.names and table.shape[0] <= 8 and table.shape[1] >= 20:
        # Either a row per detector, or a row per setting.
        is_one_row = table.shape[0] == 1
        yield replace(run, detectors=1) if is_one_row else replace(run, reading={"index": FILL_IN})
    else:
        yield from _of_table(run, table)


def _as_table_of_runs(run: Found, table: Table) -> Found | None:
    """One entry for the whole table, if its columns tell all its settings by their names."""
    settings = setting_columns(table) if len(table.shape) == 2 and not table.fault else {}
    others = [at for at in range(len(table.names)) if at not in settings.values()]
    is_described = any(re.match("prepare|gate|repeats|before|at$", key) for key in settings)
    # The units of theta and phi are open, and other labels would be lost.
    if not is_described or {"theta", "phi"} & set(settings) or {*_label_columns(table)} & {*others}:
        return None
    names = [table.names[at] for at in others if at not in table.index_columns]
    if len(names) > 1 and all(map(is_bitstring, names)) and len(set(map(len, names))) == 1:
        needs_total = (
            bool((table.whole[:, others].real % 1 > 0.01).any()) and "total" not in settings
        )
        run = replace(run, bits=len(names[0]), needs_total=needs_total)
    else:
        run = _of_columns(run, table, others)
    labels = {
        key: [text for text in dict.fromkeys(_texts(table, at)) if not NOTHING.fullmatch(text)]
        for key, at in settings.items()
    }
    return replace(run, kind="table", settings=labels)


def _of_table(run: Found, table: Table) -> Iterator[Found]:
    """One run, or one for each combination of labels in a long table."""
    columns = _label_columns(table)
    run = _of_columns(run, table, [at for at in range(table.shape[1]) if at not in columns])
    if not columns:
        yield run
    headings = [table.names[column] for column in columns]
    for labels in dict.fromkeys(zip(*(_texts(table, column) for column in columns), strict=True)):
        where = dict(zip(headings, labels, strict=True))
        name = "_".join([run.name, *(_as_name(*pair) for pair in where.items())])
        yield replace(run, name=name, source=run.source | {"where": where})


def _as_name(heading: str, label: str) -> str:
    """A label as it would stand in the name of a file."""
    match = _BASIS_OR_LABEL.fullmatch(heading)
    assert match is not None
    if match[1].lower() in ("phase", "phi", "theta"):
        return f"{match[1]}_{label}{match[2] or ''}"
    is_prepared = match[1].lower().startswith(("state", "prep")) and is_bitstring(label)
    return f"ref_{label}" if is_prepared else label


def _of_one_axis(run: Found, table: Table) -> Found:
    if table.whole.size < 2:
        raise InputError("it holds a single value.")
    if table.texts is not None and (bits := _bitstring_length(table.texts)):
        return replace(run, bits=bits)
    size = table.whole.size
    if size in (2, 4, 8, 16, 32) and not np.iscomplexobj(table.whole):
        needs_total = abs(table.whole.sum() - 1) < 0.02
        return replace(run, kind="counts", bits=size.bit_length() - 1, needs_total=needs_total)
    return replace(run, detectors=1)


def _label_columns(table: Table) -> list[int]:
    """The columns by which a long table tells its runs apart."""
    found = []
    for column, name in enumerate(table.names if table.shape[1] > 1 else []):
        if _BASIS_OR_LABEL.fullmatch(name):
            labels = set(_texts(table, column))
            # Runs sorted by what each shot gave would all look perfect.
            may_be_outcomes = OUTCOME.fullmatch(name) and all(map(_is_outcome, labels))
            if 1 < len(labels) <= min(_MOST_LABELS, table.shape[0] / 2) and not may_be_outcomes:
                found.append(column)
    return found if len(found) < table.shape[1] else found[:-1]


def _is_outcome(label: str) -> bool:
    return bool(re.fullmatch("[01]+|[ge]+|bright|dark", label))


def _of_columns(run: Found, table: Table, offered: list[int]) -> Found:
    names = list(table.names) or [""] * table.shape[1]
    footer = _footer_length(table)
    body = table.whole[: table.shape[0] - footer]
    reading: dict[str, Any] = {"skip_footer": footer} if footer else {}
    if outcomes := _of_outcomes(replace(run, reading=reading), table, offered, len(body)):
        return outcomes
    offered = [column for column in offered if column not in table.index_columns]
    if not offered:
        raise InputError("found no column of readings in it.")
    if _is_histogram(body[:, offered].real, [names[column] for column in offered]):
        return replace(run, kind="histogram", reading=reading, detectors=len(offered) - 1)
    is_numbered = counts_up(body[:, offered[0]]) and not NO_READING.fullmatch(names[offered[0]])
    if len(offered) == 2 and is_numbered:
        # Numbered shots and a histogram look alike.
        return replace(run, reading={"columns": FILL_IN}, detectors=1)

    columns = [
        column
        for column in offered
        if np.isfinite(body[:, column]).mean() > 0.5
        and not NO_READING.fullmatch(names[column])
        and steady_column(body[:, [column]].real) is None
    ]
    columns = [at for at in columns if not _BASIS_OR_LABEL.fullmatch(names[at])] or columns
    if not columns or len(body) < 2:
        raise InputError("found no column of readings in it.")
    pairs = iq_pairs([names[column] for column in columns])
    channels = pairs or {names[column]: [names[column]] for column in columns}
    picked: list[Any] = columns
    if table.names and sum(map(len, channels.values())) == len(columns):
        numbers = channel_numbers(list(channels)) or range(len(channels))
        ordered = sorted(zip(numbers, channels.values(), strict=True))
        picked = [name for _, group in ordered for name in group]
    if table.names or columns != offered:
        reading["columns"] = picked
    return replace(run, reading=reading, detectors=len(pairs or columns), is_iq=bool(pairs))


def _of_outcomes(run: Found, table: Table, offered: list[int], rows: int) -> Found | None:
    """The run, if the table holds bitstrings: with their counts, or one per shot."""
    names, body = list(table.names) or [""] * table.shape[1], table.whole[:rows].real

    def counted(bits: int, numbers: Array, reading: dict[str, Any]) -> Found:
        needs_total = bool((numbers % 1 > 0.01).any())
        return replace(run, kind="counts", reading=reading, bits=bits, needs_total=needs_total)

    plain = [column for column in offered if column not in table.index_columns]
    is_whole = len(offered) == table.shape[1]
    if (bits := _bitstring_length(names[at] for at in plain)) and (rows == 1 or not is_whole):
        return counted(bits, body[:, plain], run.reading)
    if body.shape == (2, 2) and sorted(body[:, 0]) == [0, 1]:
        return counted(1, body[:, 1], run.reading)
    for column in offered:
        if not table.may_hold_bitstrings and not OUTCOME.fullmatch(names[column]):
            continue
        texts = _texts(table, column)[:rows]
        bits, is_distinct = _bitstring_length(texts), len(set(texts)) == rows
        if is_distinct and OUTCOME.fullmatch(names[column]) and all(map(is_bitstring, texts)):
            # A spreadsheet drops the leading zeros.
            bits = max(map(len, texts))
        if not bits:
            continue
        others = [at for at in plain if at != column and not NO_READING.fullmatch(names[at])]
        named = [at for at in others if COUNT.fullmatch(names[at])]
        # Counts before probabilities, which would need their total.
        named.sort(key=lambda at: bool((body[:, at] % 1).any()))
        if not others:
            picks = {} if plain == [column] else {"columns": [names[column] or column]}
            return replace(run, reading=run.reading | picks, bits=bits)
        if (is_distinct or not is_whole) and (named or len(others) == 1):
            pair = [column, (named or others)[0]]
            picks = (
                {} if pair in (plain, offered) else {"columns": [names[at] or at for at in pair]}
            )
            return counted(bits, body[:, pair[1]], run.reading | picks)
    return None


def _is_histogram(body: Array, names: list[str]) -> bool:
    """Whether the last column is the number of shots. "count" alone may be one of photons."""
    if len(names) < 2 or any(NO_READING.fullmatch(name) for name in names[:-1]):
        return False
    if len(names) == 2 and NUMBER_OF_SHOTS.fullmatch(names[1]):
        return True
    is_each_once = len(np.unique(body[:, :-1], axis=0)) == len(body)
    numbers_the_shots = counts_up(body[:, 0]) and not _READING.search(names[0])
    is_counted = bool(COUNT.fullmatch(names[-1])) and not (body[:, -1] % 1).any()
    return is_counted and is_each_once and not numbers_the_shots and not (body % 1).any()


def _footer_length(table: Table) -> int:
    """The number of last rows that are labelled as summaries."""
    rows, length = {row for row, _ in summary_cells(table)}, 0
    while table.lines and table.shape[0] - 1 - length in rows:
        length += 1
    return length


def _texts(table: Table, column: int) -> list[str]:
    cells = table.whole if table.texts is None else table.texts
    return [str(cell) for cell in cells[:, column]]


def _bitstring_length(texts: Iterable[str]) -> int | None:
    distinct = set(texts)
    lengths = {len(text) for text in distinct}
    if len(lengths) == 1 and min(lengths) > 1 and all(map(is_bitstring, distinct)):
        return min(lengths)
    return None
