"""What a data file holds, and what each run of a manifest reads: `statemeas inspect`."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..model.dataset import Dataset
from ..model.errors import InputError, located
from .formats.base import LARGE_BYTES, DataFile, reading
from .formats.nested import is_ragged
from .manifest import has_copies, opened_manifest, read_copies
from .manifest.run_data import RunData
from .selection import FEWEST_SHOTS, select
from .source import Source
from .sources import Reader
from .table import Table, listed

_MOST_DATASETS = 40
_NAMES_SHOTS = re.compile("shot|count|memory|photon|pmt", re.IGNORECASE)
_SHOWN_ROWS, _SHOWN_COLUMNS = 3, 8


def inspection(path: str) -> Iterator[str]:
    """The lines that describe a manifest or a data file."""
    if Path(path).suffix.lower() == ".toml":
        yield from _copies_lines(path) if has_copies(path) else _manifest_lines(path)
        return
    with located(path), Reader(Path()) as reader, reader.opened(Path(path)) as file:
        lines = list(_file_lines(file, path))
    yield from lines


def _file_lines(file: DataFile, path: str) -> Iterator[str]:
    yield f"{path}: {file.description}"
    datasets = file.outline()
    if len(datasets) > 1:
        datasets.sort(key=lambda dataset: _unlikeliness(file, dataset))
    for dataset in datasets[:_MOST_DATASETS]:
        try:
            with reading():
                lines = list(_dataset_lines(file, Source((path,), dataset)))
        except InputError as error:
            if len(datasets) == 1:
                raise
            lines = [f"not readable as numbers: {error}"]
        if dataset is not None:
            yield f"  dataset {dataset!r}"
        yield from (f"{'  ' if dataset is None else '    '}{line}" for line in lines)
    if len(datasets) > _MOST_DATASETS:
        rest = [str(dataset) for dataset in datasets[_MOST_DATASETS:]]
        yield f"  and {len(rest):,} more datasets: {listed(rest)}"


def _unlikeliness(file: DataFile, dataset: str | None) -> tuple[bool, bool, int]:
    """Arrays that are named like shots come first, and large ones before small ones."""
    size = 0
    with suppress(InputError), reading():
        size = file.size(dataset)
    return size < FEWEST_SHOTS, not _NAMES_SHOTS.search(dataset or ""), -len(str(size))


def _dataset_lines(file: DataFile, source: Source) -> Iterator[str]:
    part = file.part(source)
    content = part.content
    if isinstance(content, dict) and all(np.isscalar(item) for item in content.values()):
        pairs = [f"{key!r:.40}: {item!r:.40}" for key, item in content.items()]
        yield f"a table of {len(pairs):,} keys: {_first(pairs)}"
        return
    try:
        tables = file.tables(part)
    except InputError:
        if not is_ragged(content):
            raise
        first = content[0]
        inside = f"has the keys {listed(first)}" if isinstance(first, dict) else f"is {first!r:.60}"
        yield f"a list of {len(content):,} entries, to pick with `index` or `where`"
        yield f"the first {inside}"
        return
    sound = [table for table in tables if not table.fault]
    if not sound:
        raise InputError(str(tables[0].fault))
    yield from _table_lines(sound[0], source)
    if len(sound) > 1:
        yield "or one column with decimal commas: `detectors` or `decimal` settles it"


def _table_lines(table: Table, source: Source) -> Iterator[str]:
    start = f", from line {table.lines[0]}" if table.lines else ""
    yield f"shape {table.shape}{start}"
    if table.names:
        yield f"columns: {listed(table.names)}"
    if all(table.shape):
        if len(table.shape) > 2:
            yield f"at index {', '.join(['0'] * (len(table.shape) - 2))}:"
        yield from _first_cells(table, source)
    for name, labels in table.axis_labels.items():
        yield f"attribute {name!r}: {listed(labels)}"
    for name, numbers in table.coordinates.items():
        yield f"coordinate {name!r}: {_first([_number(number) for number in numbers[:9]])}"
    yield from table.remarks
    is_in_memory = isinstance(table.values, np.ndarray) and table.values.nbytes <= LARGE_BYTES
    if is_in_memory and (others := np.count_nonzero(~np.isfinite(table.whole))):
        yield f"{others:,} cells hold no number, but text or nothing"
    yield from (f"note: {doubt}" for doubt in filter(None, [table.uneven, *table.doubts]))


def _first_cells(table: Table, source: Source) -> Iterator[str]:
    axes = len(table.shape)
    corner = [slice(_SHOWN_ROWS + 1), slice(_SHOWN_COLUMNS + 1)][2 - min(axes, 2) :]
    selection = select(table, source, (*[0] * (axes - 2), *corner), readings_only=False)
    values = np.atleast_2d(selection.values)
    is_in_memory = isinstance(table.values, np.ndarray)
    texts = selection.texts() if is_in_memory and table.may_hold_bitstrings else None
    cells = np.atleast_2d(np.vectorize(_number)(values) if texts is None else texts)
    rows = [
        [cell if len(cell) <= 40 else f"{cell[:37]}..." for cell in row[:_SHOWN_COLUMNS]]
        + ["..."] * len(row[_SHOWN_COLUMNS:])
        for row in cells[:_SHOWN_ROWS].tolist()
    ]
    yield from (f"  {line}" for line in _aligned(rows))
    if len(cells) > _SHOWN_ROWS:
        yield "  ..."


def _copies_lines(path: str) -> Iterator[str]:
    copies = read_copies(path)
    yield f"{path}: {len(copies.datasets) + len(copies.failures):,} copies"
    rows = [["copy", "runs", "shots", "kept", "mean readings"]]
    for name, dataset in copies.datasets.items():
        shots = sum(readings.n_shots for readings in dataset.readings)
        totals = np.sum([each.weights @ each.values for each in dataset.readings], axis=0)
        kept = "all" if dataset.share_kept is None else f"{dataset.share_kept:.1%}"
        means = _first([f"{mean:.3g}" for mean in totals / shots])
        rows.append([name, f"{len(dataset.runs):,}", f"{shots:,}", kept, means])
    yield from _aligned(rows)
    for name, dataset in copies.datasets.items():
        doubts = [note for note in dataset.notes if not note.message.startswith("`where` kept")]
        yield from (f"copy {name!r}: warning [{note.code}]: {note.message}" for note in doubts)
    yield from (f"copy {name!r} cannot be read: {cause}" for name, cause in copies.failures.items())


def _manifest_lines(path: str) -> Iterator[str]:
    with opened_manifest(path) as manifest:
        data, faults = [], []
        for index in range(len(manifest.design.settings)):
            try:
                data.append(manifest.read_run(index))
            except InputError as error:
                faults.append(str(error))
        if len(faults) > 10:
            faults[10:] = [f"and {len(faults) - 10} more runs."]
        if faults:
            raise InputError("\n".join(faults))
        dataset = manifest.dataset_of(data)
    shots = sum(readings.n_shots for readings in dataset.readings)
    qubits = "" if dataset.qubits is None else f"{dataset.qubits} qubit(s), "
    yield (f"{path}: {qubits}{dataset.readings[0].describe()}, {len(data):,} runs, {shots:,} shots")
    heading = ["run", "prepare", "rotation", "shots", "mean readings", "from"]
    yield from _aligned([heading, *(_run_row(dataset, data, at) for at in range(len(data)))])
    runs_by_remark: dict[str, list[int]] = defaultdict(list)
    for number, run in enumerate(data, 1):
        for remark in dict.fromkeys(remark for piece in run.pieces for remark in piece.remarks):
            runs_by_remark[remark].append(number)
    for remark, numbers in list(runs_by_remark.items())[:12]:
        runs = "all runs" if len(numbers) == len(data) else f"run {_first(list(map(str, numbers)))}"
        yield f"{runs}: {remark}"
    if len(runs_by_remark) > 12:
        yield f"and {len(runs_by_remark) - 12:,} more such remarks: inspect a file to see its own"
    yield from (f"warning [{note.code}]: {note.message}" for note in dataset.notes)


def _run_row(dataset: Dataset, data: Sequence[RunData], index: int) -> list[str]:
    run, readings, pieces = dataset.runs[index], dataset.readings[index], data[index].pieces
    prepare = run.state or (run.prepare if isinstance(run.prepare, str) else "a known state")
    if run.has_before:
        prepare += f", {dataset.input_pulses[index][-1].describe()}"
    if run.applied_gate:
        prepare += f", {run.repeats} x {run.applied_gate}"
    rotation = run.basis or run.drawn or dataset.rotations[index].describe()
    means = readings.weights @ readings.values[:, : _SHOWN_COLUMNS + 1] / readings.n_shots
    origin = str(pieces[0].source) if pieces else "the manifest"
    if len(pieces) > 1:
        origin += f", {len(pieces)} files"
    if pieces and pieces[0].names:
        origin += f": {_first(pieces[0].names)}"
    return [
        str(index + 1),
        *(text if len(text) <= 30 else f"{text[:27]}..." for text in (prepare, rotation)),
        f"{readings.n_shots:,}",
        _first([f"{mean:.3g}" for mean in means]),
        origin,
    ]


def _number(value: Any) -> str:
    return f"{value + 0:.6g}"


def _first(items: Sequence[str]) -> str:
    return ", ".join(items if len(items) <= _SHOWN_COLUMNS else [*items[:_SHOWN_COLUMNS], "..."])


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """In columns, and with nothing in them that a terminal would obey."""
    rows = [[cell if cell.isprintable() else repr(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    padded = ([cell.ljust(width) for cell, width in zip(row, widths, strict=True)] for row in rows)
    return ["  ".join(row).rstrip() for row in padded]
