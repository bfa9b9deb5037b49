"""What a file holds around an array: sibling datasets that label it, and MATLAB's other order."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..model.errors import InputError
from .formats.base import DataFile, reading
from .selection import FEWEST_SHOTS, Selection, select
from .source import Source
from .table import SCAN_AXIS, Table

_LAST_NAME = re.compile("[^/.]*$")


def sibling(dataset: str, name: str) -> str:
    """The path of `name` in the same group as `dataset`."""
    return name if "/" in name else _LAST_NAME.split(dataset)[0] + name


def with_siblings(table: Table, file: DataFile, source: Source) -> Table:
    """With the lists beside it as labels: those that `where` names, and those of a scan."""
    if not isinstance(source.dataset, str) or table.lines:
        return table
    scanned = file.once("scan axes", lambda: _scan_axes(file)).get(sibling(source.dataset, ""), [])
    asked = [name for name, _ in source.where if isinstance(name, str) and name not in table.names]
    names = {*scanned, *asked} - {*table.axis_labels, *table.coordinates}
    paths = {name: sibling(source.dataset, name) for name in sorted(names)}
    paths = {name: path for name, path in paths.items() if path != source.dataset}
    return file.once((table, *paths), lambda: _labelled(table, file, paths)) if paths else table


def select_by_axes(
    table: Table, source: Source, index: tuple[Any, ...], readings_only: bool
) -> Selection:
    """As `select`, with a doubt wherever the order of a MATLAB 7.3 matrix's axes may matter."""
    if source.axes or not (table.stored or table.axes_reversed):
        return select(table, source, index, readings_only)
    remedy = 'Set axes = "matlab" or axes = "stored" to say which is meant'
    if table.stored:
        selection = select(table, source, index, readings_only)
        is_open = source.columns and len(table.shape) == 2 and table.shape[0] <= table.shape[1]
        doubt = f"`columns` counts in MATLAB's shape {table.shape}, not the stored one. {remedy}"
        return replace(selection, doubts=[*selection.doubts, doubt]) if is_open else selection
    shown = tuple(size for size in table.shape[::-1] if size > 1)
    doubt = f"`index` counts in the stored shape {table.shape}, which MATLAB shows as {shown}"
    try:
        selection = select(table, source, index, readings_only)
    except InputError as error:
        raise InputError(f"{error} Here {doubt}. {remedy}.") from None
    with suppress(InputError):
        blank = Table(np.broadcast_to(False, shown))
        other = select(blank, replace(source, where=(), thresholds=()), index, False).values
        if other.size == selection.values.size or max(other.shape, default=0) >= FEWEST_SHOTS:
            return replace(selection, doubts=[*selection.doubts, f"{doubt}. {remedy}"])
    return selection


def _scan_axes(file: DataFile) -> dict[str, list[str]]:
    by_group = defaultdict(list)
    for path in filter(None, file.outline()):
        group = sibling(path, "")
        if SCAN_AXIS.fullmatch(name := path[len(group) :]):
            for spelling in {group, group.replace("/", ".")}:
                by_group[spelling].append(name)
    return by_group


def _labelled(table: Table, file: DataFile, paths: dict[str, str]) -> Table:
    labels, coordinates = dict(table.axis_labels), dict(table.coordinates)
    for name, path in paths.items():
        # A sibling that is not there, or is no list, labels nothing.
        with suppress(InputError), reading():
            listed = file.tables(file.part(Source((), path)))[0]
            if len(listed.shape) != 1 or listed.shape[0] not in table.shape:
                continue
            if listed.texts is None:
                coordinates[name] = listed.whole.real
            else:
                labels[name] = listed.texts.tolist()
    return replace(table, axis_labels=labels, coordinates=coordinates)
