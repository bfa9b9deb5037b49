"""Warnings about a manifest's data: shots used twice, left out, or probably no shots at all."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import lgamma, log
from typing import Any

import numpy as np

from ...model.angles import unit_doubts
from ...model.arrays import Array
from ...model.dataset import Dataset, Note
from .labels import states_another_phase
from .oddities import chance_of_series, repeated_end, steady_column, stray_values, summary_chance
from .run_data import RunData

# A pattern is pointed out if true shots show it more rarely than this.
_RARE = 1e-4


def notes_on(dataset: Dataset, data: list[RunData], tables: Sequence[int]) -> list[Note]:
    """`tables` gives the position in ``[[runs]]`` that each run comes from."""
    befores = [pulses[-1].angles if pulses else None for pulses in dataset.input_pulses]
    runs_by_doubt: dict[str, list[int]] = defaultdict(list)
    for index, doubt in [
        *_of_single_runs(dataset, data),
        *_strays(dataset, data),
        *_summary_rows(data),
        *_scan_labels(dataset, data, tables),
        *unit_doubts(dataset.runs, [rotation.angles for rotation in dataset.rotations]),
        *unit_doubts(dataset.runs, befores, "before"),
    ]:
        if index not in runs_by_doubt[doubt][-1:]:
            runs_by_doubt[doubt].append(index)
    notes = [*_reused(dataset, data), *_lost(dataset, data), *_rejected(dataset, data)]
    for doubt, (first, *others) in list(runs_by_doubt.items())[:10]:
        runs = dataset.label(first) + (f" and {len(others)} more" if others else "")
        notes.append(Note("doubtful-data", f"In {runs}, {doubt}."))
    return notes


def _reused(dataset: Dataset, data: list[RunData]) -> Iterator[Note]:
    """A line or a file that was copied and not changed counts its shots twice."""
    first: dict[Any, int] = {}
    repeats = []
    for index, (run, readings) in enumerate(zip(data, dataset.readings, strict=True)):
        keys: list[Any] = [(piece.path, replace(piece.source, file=())) for piece in run.pieces]
        values = readings.values
        if run.pieces and readings.ordered and (values[1:] != values[:-1]).any(axis=1).sum() > 30:
            keys.append(hash(values.tobytes()))
        earlier = min([first.setdefault(key, index) for key in keys], default=index)
        if earlier != index:
            repeats.append(f"{dataset.label(index)} repeats those of run {earlier + 1}")
        elif copy := _copied_file(run):
            repeats.append(f"{dataset.label(index)} has {copy}")
    if len(repeats) > 3:
        repeats[3:] = [f"and {len(repeats) - 3} more"]
    if repeats:
        yield Note(
            "reused-shots",
            f"Shots are used more than once: {'; '.join(repeats)}. They count as independent, so "
            "the intervals are too narrow.",
        )


def _copied_file(run: RunData) -> str | None:
    """A pattern also finds "a - Copy.csv"."""
    first: dict[int, str] = {}
    for piece in run.pieces if "shots" in run.fields and len(run.pieces) > 1 else []:
        shots = piece.data.reshape(len(piece.data), -1)
        if (shots[1:] != shots[:-1]).any(axis=1).sum() > 30:
            if (key := hash(shots.tobytes())) in first:
                return f"the same shots in {first[key]} and {piece.path.name}"
            first[key] = piece.path.name
    return None


def _lost(dataset: Dataset, data: list[RunData]) -> Iterator[Note]:
    lost = np.array([sum(piece.lost for piece in run.pieces) for run in data])
    if lost.any():
        shares = lost / (lost + [readings.n_shots for readings in dataset.readings])
        yield Note(
            "missing-data",
            f"`missing` left out {lost.sum():,} shots, and up to {shares.max():.2%} of a run: "
            f"{dataset.label(int(shares.argmax()))}. If losing a shot depends on the state, as an "
            "overload may, values are biased by about that share.",
        )


def shares_kept(dataset: Dataset, data: list[RunData]) -> tuple[float, Array] | None:
    """Of all shots and of each run's, the share that met the thresholds; None without any."""
    if not any(piece.source.thresholds for run in data for piece in run.pieces):
        return None
    rejected = np.array([sum(piece.rejected for piece in run.pieces) for run in data])
    kept = np.array([readings.n_shots for readings in dataset.readings])
    return float(kept.sum() / (kept + rejected).sum()), kept / (kept + rejected)


def _rejected(dataset: Dataset, data: list[RunData]) -> Iterator[Note]:
    if shares := shares_kept(dataset, data):
        total, by_run = shares
        yield Note(
            "missing-data",
            f"`where` kept {total:.1%} of the shots, and from {by_run.min():.1%} to "
            f"{by_run.max():.1%} of a run. The values describe the shots that were kept.",
        )


def _of_single_runs(dataset: Dataset, data: list[RunData]) -> Iterator[tuple[int, str]]:
    for index, (run, setting) in enumerate(zip(data, dataset.runs, strict=True)):
        for piece in run.pieces:
            for doubt in piece.doubts:
                yield index, doubt
            for stated, labels in piece.stated_labels:
                for typed in (setting.basis, setting.prepare):
                    if isinstance(typed, str) and typed in labels and stated != typed:
                        yield index, f"the file labels the selected data {stated!r}, not {typed!r}"
                if (angles := dataset.rotations[index].angles) is not None:
                    phase = np.degrees(angles[0][1])
                    if states_another_phase(stated, labels, phase):
                        yield index, f"the file labels the selected data {stated!r}, not {phase:g}°"
        for shots in _tables_of_shots(run):
            if repeated_end(shots):
                yield (
                    index,
                    "a long stretch of equal readings begins or ends the shots. If it is padding, "
                    "such as trailing zeros or another fill value, cut it off with `index`",
                )
            if (column := steady_column(shots)) is not None:
                yield (
                    index,
                    f"selected column {column} rises with every shot, as a time, an index or a "
                    "scanned angle does. Pick the detectors with `columns` or `index`",
                )


def _strays(dataset: Dataset, data: list[RunData]) -> Iterator[tuple[int, str]]:
    """Each lab has its own marker for a lost shot, but it lies far from the true readings."""
    runs = {index: dataset.readings[index].values for index, run in enumerate(data) if run.pieces}
    if not runs or dataset.readings[0].values.dtype == np.int8:
        return
    for stray in stray_values([values.real for values in runs.values()]):
        for index, values in runs.items():
            if (values.real == stray).any():
                yield (
                    index,
                    f"the reading {stray:.12g} lies far from all others. If it is an overload "
                    f"marker or a fill value, set missing = {stray:.12g}",
                )


def _summary_rows(data: list[RunData]) -> Iterator[tuple[int, str]]:
    chances = [
        (index, summary_chance(shots))
        for index, run in enumerate(data)
        for shots in _tables_of_shots(run)
    ]
    matches = sorted((chance, index) for index, chance in chances if chance is not None)
    log_chance, tables = 0.0, len(chances)
    for count, (chance, _) in enumerate(matches, 1):
        log_chance += log(max(chance, 1e-300))
        log_choices = lgamma(tables + 1) - lgamma(count + 1) - lgamma(tables - count + 1)
        if log_chance + log_choices < log(_RARE / 10):
            for index in sorted(index for _, index in matches):
                yield (
                    index,
                    "a last or first row is the mean or the sum of the others. If it is a summary "
                    "and no shot, leave it out with `skip_footer` or `index`",
                )
            return


def _scan_labels(
    dataset: Dataset, data: list[RunData], tables: Sequence[int]
) -> Iterator[tuple[int, str]]:
    """A scan often has its angles or labels in the row or column next to the shots."""
    groups: dict[Any, list[int]] = defaultdict(list)
    for index, run in enumerate(data):
        if run.pieces and dataset.readings[index].ordered and not run.pieces[0].from_bitstrings:
            state = dataset.settings[index].state
            for key in (tables[index], run.pieces[0].path, ("state", state), "all"):
                groups[key].append(index)
    distinct = dict.fromkeys(tuple(group) for group in groups.values() if len(group) > 1)
    for end, where, way_out in (
        (0, "first row or first column", '`skip_rows`, or an `index` such as "{i}, 1:"'),
        (-1, "last row or last column", '`skip_footer`, or an `index` such as "{i}, :-1"'),
    ):
        found = {
            index for group in distinct if _is_labelled(dataset, group, end) for index in group
        }
        doubt = (
            f"the reading from the {where} follows the scan's angle, phase or label from run "
            f"to run. If it is a header and no shot, leave it out with {way_out}"
        )
        if len({dataset.readings[index].values[end, 0] for index in found}) == 1:
            doubt = (
                f"the reading from the {where} is the same in each run, as a header, a footer, "
                f"padding or a fill value is. Leave all such rows out with {way_out}"
            )
        for index in sorted(found):
            yield index, doubt


def _is_labelled(dataset: Dataset, group: Sequence[int], end: int) -> bool:
    runs = [dataset.readings[index].values[:, 0].real for index in group]
    found = np.array([run[end] for run in runs], dtype=float)
    for series in _label_series(dataset, group):
        # Radians may be rounded to two decimals, and degrees to one.
        tolerance = np.where(series % 1 > 1e-9, np.maximum(0.0051, 1e-3 * abs(series)), 1e-9)
        if chance_of_series(runs, end, series, tolerance) < _RARE:
            return True
    # Any even steps, such as durations. The two ends fix the steps, and are no evidence.
    even = np.linspace(found[0], found[-1], len(found))
    tolerance = np.full(len(found), 0.01 * abs(even[1] - even[0]))
    return len(runs) > 2 and chance_of_series(runs[1:-1], end, even[1:-1], tolerance[2:]) < _RARE


def _label_series(dataset: Dataset, group: Sequence[int]) -> Iterator[Array]:
    """What a lab may have written beside each run's shots."""
    yield from (np.arange(len(group)) + first for first in (0.0, 1.0))
    angles = [dataset.rotations[index].angles for index in group]
    if all(pulses is not None for pulses in angles):
        for radians in np.array([pulses[0] for pulses in angles if pulses is not None]).T:
            yield from (radians, np.degrees(radians).round(9), (radians / np.pi).round(9))
    labels = [dataset.settings[index].prepare for index in group]
    if all(isinstance(label, str) and label.isdecimal() and len(label) < 16 for label in labels):
        yield np.array(labels, dtype=float)


def _tables_of_shots(run: RunData) -> Iterator[Array]:
    """The run's shots from each file, as real (shots, columns)."""
    for piece in run.pieces if "shots" in run.fields else []:
        shots = piece.data.reshape(len(piece.data), -1)
        if np.iscomplexobj(shots):
            shots = np.hstack([shots.real, shots.imag])
        yield shots if shots.dtype == np.int8 and shots.shape[1] > 6 else shots.astype(float)
