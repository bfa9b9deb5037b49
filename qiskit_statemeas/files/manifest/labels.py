"""What the labels in a file say about the part that a run selects."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from ...model.arrays import Array
from ..rows import distinct_labels
from ..selection import Selection
from ..source import Source
from ..table import SCAN_AXIS
from .layout import Apparatus

_SETTING = re.compile(
    r"(?:setting|basis|bases|pauli|prep|prepared?|preparation|phi|phase|theta|state|label)"
    r"(?:[ _]?\(?(?:deg|rad)\)?)?",
    re.IGNORECASE,
)
_LAST_WORD = re.compile(r"(?:.*[a-z _=|])?([01]+|[XYZ]+)[>⟩]?")
_PHASE = re.compile(r"(?:phi|phase)[ _=]*(-?[0-9]+(?:\.[0-9]+)?) ?(?:deg|°)?", re.IGNORECASE)
_LONGEST_FOOTER = 5
_MOST_LABELS = 1000


def stated_labels(
    selection: Selection, source: Source, layout: Apparatus
) -> list[tuple[str, Sequence[str]]]:
    """For each list of labels along an axis, the label at which the selection holds that axis."""
    stated = []
    for axis, labels in _axis_labels(selection, source) if selection.values.size else ():
        positions = selection.positions(axis)
        if not np.ptp(positions):
            label = labels[int(positions.flat[0])]
            is_reversed = layout.qubit_0_first and set(label) <= set("01XYZ")
            stated.append((label[::-1] if is_reversed else label, labels))
    for name, selected in selected_coordinates(selection).items():
        every = selection.table.coordinates[name]
        if len(selected) == 1 and len(every) <= _MOST_LABELS and re.match("phi|phase", name, re.I):
            stated.append((f"phi={selected[0]:g}", [f"phi={phase:g}" for phase in every]))
    return stated


def selected_coordinates(selection: Selection) -> dict[str, Array]:
    """The distinct values that each of the table's coordinates has among the selected cells."""
    table = selection.table
    axes = {name: table.axis_of(name) for name in table.coordinates if SCAN_AXIS.fullmatch(name)}
    # Where several axes have the length of a list, it most likely labels the first.
    return {
        name: np.unique(table.coordinates[name][np.unique(selection.positions(axis or 0))])
        for name, axis in axes.items()
        if selection.values.size and len(table.coordinates[name]) == table.shape[axis or 0]
    }


def states_another_phase(stated: str, labels: Sequence[str], degrees: float) -> bool:
    """Whether the file has a label such as phi=45 for this phase, but another one was selected."""
    if not (own := _PHASE.fullmatch(stated)):
        return False
    phases = np.array([float(match[1]) for match in map(_PHASE.fullmatch, labels) if match])
    are_degrees = np.ptp(phases) > max(7, len(phases))
    is_listed = (abs(phases - degrees) < 0.5).any()
    return bool(are_degrees and is_listed and abs(float(own[1]) - degrees) >= 0.5)


def doubts_about_rows(selection: Selection) -> list[str]:
    """Signs that the selected rows are not all shots of one setting."""
    table = selection.table
    if len(table.shape) != 2 or not isinstance(table.values, np.ndarray):
        return []
    settings = [at for at, name in enumerate(table.names) if _SETTING.fullmatch(name)]
    if not selection.are_shots or not selection.values.size or not (settings or table.gap):
        return []
    rows = np.unique(selection.positions(0))
    used = {*selection.label_columns, *np.unique(selection.positions(1)).tolist()}
    doubts = [
        f"its rows differ in the column {table.names[column]!r}. If they belong to several "
        "settings or states, pick this run's with `where`"
        for column in settings
        if column not in used and _mixes_settings(selection, rows, column)
    ]
    if table.gap and len(rows) > 4 * _LONGEST_FOOTER and rows[-1] == table.shape[0] - 1:
        below = sum(line > table.gap for line in table.lines[-_LONGEST_FOOTER - 1 :])
        if below <= _LONGEST_FOOTER:
            doubts.append(
                "a blank line or a comment sets the last rows apart. If they are a summary and no "
                f"shots, set skip_footer = {below}"
            )
    return doubts


def _mixes_settings(selection: Selection, rows: Array, column: int) -> bool:
    labels = distinct_labels(selection.table, column, rows)
    # These may as well hold each shot's outcome, such as 01, "ge" or "dark".
    if selection.table.names[column].lower() in ("state", "label"):
        outcome = re.compile(r"[0-9.]*|[gef]+|bright|dark|ground|excited|up|down", re.IGNORECASE)
        labels = [label for label in labels if not outcome.fullmatch(label)]
    return 1 < len(labels) <= len(rows) / 10


def _axis_labels(selection: Selection, source: Source) -> Iterator[tuple[int, Sequence[str]]]:
    table = selection.table
    for name, labels in table.axis_labels.items():
        if (axis := table.axis_of(name)) is not None:
            yield axis, labels
    # Who picks by name has seen the label, and may mean something else by it.
    if (
        len(table.shape) != 2
        or source.header
        or source.where
        or source.index is None
        or source.columns
    ):
        return
    if 1 < len(table.names) <= _MOST_LABELS:
        yield 1, _bare(table.names)
    is_small = table.shape[0] <= _MOST_LABELS and isinstance(table.values, np.ndarray)
    if is_small and selection.values.size > 1 and not np.ptp(selection.positions(0)):
        first = distinct_labels(table, 0, np.arange(table.shape[0]))
        if len(first) == table.shape[0] and selection.positions(1).min() > 0:
            yield 0, _bare(first)


def _bare(labels: Sequence[str]) -> list[str]:
    """Labels such as ref_01 and bell_XZ as their bitstring or basis."""
    matches = [None if _PHASE.fullmatch(label) else _LAST_WORD.fullmatch(label) for label in labels]
    bare = [match[1] if match else label for match, label in zip(matches, labels, strict=True)]
    # Among run9 and run12, run10 is no bitstring; and a lone digit numbers a run as well.
    are_numbered = any(re.search("[2-9]$", text) and not _PHASE.fullmatch(text) for text in bare)
    return ["" if own.isdecimal() and (are_numbered or len(own) == 1) else own for own in bare]
