"""What kind of data each file in a folder holds."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...model.errors import InputError
from ...model.operators import is_bitstring
from ..formats.base import DataFile, reading
from ..limits import MAX_RUNS
from ..manifest.document import FILL_IN
from ..manifest.headers import NO_READING, NUMBER_OF_SHOTS, channel_numbers, iq_pairs
from ..manifest.oddities import steady_column
from ..manifest.run_data import counts_up
from ..rows import summary_cells
from ..source import Source
from ..sources import Reader, natural_order
from ..table import Table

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
_BASIS_OR_LABEL = re.compile(r"setting|basis|label|state|prepare|name|phase|phi|angle", re.I)
_MOST_LABELS = 1000


@dataclass(frozen=True)
class Found:
    """The data of one run.

    Attributes:
        name: What tells its setting: the file's name, and any sheet or label within.
        source: The keys that find it in the folder.
        kind: "shots", "counts" or "histogram".
        reading: The keys that pick its readings there, such as `columns`.
        detectors: How many detectors it has, if it holds readings.
        bits: The length of its bitstrings, if it holds such.
        is_iq: Whether its columns are pairs of I and Q.
        needs_total: Whether it holds probabilities.
    """

    name: str
    source: dict[str, Any]
    kind: str = "shots"
    reading: dict[str, Any] = field(default_factory=dict)
    detectors: int | None = None
    bits: int | None = None
    is_iq: bool = False
    needs_total: bool = False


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
    return found, passed_over


def _runs_in(file: DataFile, name: str) -> list[Found]:
    stem = re.sub(r"(\.[a-z][a-z0-9]{0,4}){1,2}$", "", name, flags=re.IGNORECASE)
    datasets = file.outline()
    if "provenance/options" in datasets:
        raise InputError("it is a saved result.")
    found: list[Found] = []
    faults = []
    for dataset in datasets:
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
    content = part.content
    if isinstance(content, dict) and content and all(map(is_bitstring, content)):
        needs_total = any(number % 1 > 0.01 for number in content.values())
        yield replace(run, kind="counts", bits=max(map(len, content)), needs_total=needs_total)
        return
    tables = file.tables(part)
    table = next((table for table in tables if not table.fault), None)
    if table is None:
        raise InputError(str(tables[0].fault))
    if not all(table.shape):
        raise InputError("it is empty.")
    if len(table.shape) > 2 or not isinstance(table.values, np.ndarray):
        yield replace(run, reading={"index": FILL_IN})
    elif len(table.shape) < 2:
        yield _of_one_axis(run, table)
    elif (column := _label_column(table)) is None:
        yield _of_columns(run, table, list(range(table.shape[1])))
    else:
        others = [other for other in range(table.shape[1]) if other != column]
        run, heading = _of_columns(run, table, others), table.names[column]
        for label in dict.fromkeys(_texts(table, column)):
            name = f"{heading}{label}" if heading.lower() in ("phase", "phi") else label
            where = {"where": {heading: label}}
            yield replace(run, name=f"{run.name}_{name}", source=run.source | where)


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


def _label_column(table: Table) -> int | None:
    """The column by which a long table tells its runs apart."""
    for column, name in enumerate(table.names if table.shape[1] > 1 else []):
        if _BASIS_OR_LABEL.fullmatch(name):
            labels = set(_texts(table, column))
            if 1 < len(labels) <= min(_MOST_LABELS, table.shape[0] / 2):
                return column
    return None


def _of_columns(run: Found, table: Table, offered: list[int]) -> Found:
    names = list(table.names) or [""] * table.shape[1]
    footer = _footer_length(table)
    body = table.whole[: table.shape[0] - footer]
    reading: dict[str, Any] = {"skip_footer": footer} if footer else {}
    offered = [column for column in offered if column not in table.index_columns]
    bits = table.may_hold_bitstrings and _bitstring_length(_texts(table, offered[0])[: len(body)])
    is_pair_of_counts = body.shape == (2, 2) and sorted(body[:, 0].real) == [0, 1]
    if len(offered) == 2 and (bits or is_pair_of_counts):
        needs_total = bool((body[:, offered[1]].real % 1 > 0.01).any())
        return replace(run, kind="counts", reading=reading, bits=bits or 1, needs_total=needs_total)
    if len(offered) == 1 and bits:
        return replace(run, reading=reading, bits=bits)
    if len(offered) == 2 and NUMBER_OF_SHOTS.fullmatch(names[offered[1]]):
        return replace(run, kind="histogram", reading=reading, detectors=1)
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
    if not columns or len(body) < 2:
        raise InputError("found no column of readings in it.")
    pairs = iq_pairs([names[column] for column in columns])
    channels = pairs or {names[column]: [names[column]] for column in columns}
    picked: list[Any] = columns
    if table.names and sum(map(len, channels.values())) == len(columns):
        numbers = channel_numbers(list(channels)) or range(len(channels))
        ordered = sorted(zip(numbers, channels.values(), strict=True))
        picked = [name for _, own in ordered for name in own]
    if table.names or columns != offered:
        reading["columns"] = picked
    return replace(run, reading=reading, detectors=len(pairs or columns), is_iq=bool(pairs))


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
