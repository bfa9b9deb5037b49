"""Faults that no single file shows, but all of a manifest's files together do."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from ...model.arrays import Array
from ...model.design import Design
from ...model.errors import InputError
from .run_data import Piece, RunData


def require_consistent_files(data: list[RunData], design: Design, entries: Sequence[int]) -> None:
    """Raise if the files together show a misreading. `entries` tells the scans apart."""
    _require_scans_as_labelled(data, design, entries)
    _require_one_order(data, design)
    pieces = [piece for run in data for piece in run.pieces]
    _require_no_numbered_headers(pieces)
    if (design.qubits or 0) > 1:
        _require_no_stripped_bitstrings(data, design)


def _require_scans_as_labelled(data: list[RunData], design: Design, entries: Sequence[int]) -> None:
    """A file that lists a scan's values must give each run the part at its own."""
    scans: dict[tuple[int, str], list[tuple[int, Array, Array]]] = defaultdict(list)
    for index, run in enumerate(data):
        for piece in run.pieces[:1]:
            for name, (selected, every) in piece.coordinates.items():
                scans[entries[index], name].append((index, selected, every))
    for (_, name), runs in scans.items():
        indices, parts, labels = [run[0] for run in runs], [run[1] for run in runs], runs[0][2]
        listed, faults = np.unique(labels), []
        # Labels 0, 1, 2, ... only count the steps.
        is_a_count = np.array_equal(labels - labels[0], range(len(labels)))
        for values in () if is_a_count else _scanned_values(design, indices):
            tolerance = np.diff(np.unique(values)).min() / 20
            if all(abs(listed - value).min() <= tolerance for value in np.unique(values)):
                errors = [abs(s - value).max() for s, value in zip(parts, values, strict=True)]
                faults.append([(at, values[at]) for at in np.flatnonzero(errors > tolerance)])
        if faults and all(faults):
            at, value = faults[0][0]
            found = parts[at][abs(parts[at] - value).argmax()]
            raise InputError(
                f"{design.label(indices[at])}: the file labels these shots {name} = {found:g}, "
                f"but the run is at {value:g}. List the scan in the file's order, or pick by the "
                f'label in place of `index`, as in where = {{ {name} = "{{phi}}" }}.'
            )


def _scanned_values(design: Design, runs: Sequence[int]) -> Iterator[Array]:
    """Whatever changes from run to run, with angles in radians, degrees, half turns and turns."""
    series = [[design.settings[run].at for run in runs], [design.repeats[run] for run in runs]]
    angles = [design.rotations[run].angles for run in runs]
    for radians in np.array([each[0] for each in angles if each is not None]).T:
        series += [radians * unit for unit in (1, 180 / np.pi, 1 / np.pi, 0.5 / np.pi)]
    for values in (np.array(values, float) for values in series):
        if len(values) == len(runs) and np.ptp(values) > 0:
            yield values


def _require_one_order(data: list[RunData], design: Design) -> None:
    """Columns count by position, so files that name the same ones must agree on it."""
    first: dict[frozenset[str], Piece] = {}
    for index, run in enumerate(data):
        for piece in run.pieces:
            by_position = not any(isinstance(name, str) for name in piece.source.columns or ())
            if piece.header and by_position and not isinstance(piece.data, dict):
                key = frozenset([*piece.header, repr(piece.source.columns)])
                other = first.setdefault(key, piece)
                if list(other.header) != list(piece.header):
                    raise InputError(
                        f"{design.label(index)}: its columns are {list(piece.header)}, but those "
                        f"of {other.path.name} are {list(other.header)}. Name them in the "
                        "detectors' order with `columns`."
                    )


def _require_no_numbered_headers(pieces: list[Piece]) -> None:
    """In one file, the header 0,1 of pandas may be a shot. Atop every file it hardly is."""
    tables = {
        piece.path: piece
        for piece in pieces
        if piece.first_row and piece.source.skip_rows is None and isinstance(piece.data, np.ndarray)
    }
    if len(tables) < 3 or not all(piece.may_have_header for piece in tables.values()):
        return
    # Sorted bits of one detector begin with 0 too.
    if all(each.first_row == "line 1: '0'" and each.data.max() <= 1 for each in tables.values()):
        return
    piece = next(iter(tables.values()))
    raise InputError(
        f"{piece.path.name}, {piece.first_row} begins all {len(tables)} tables, and may be the "
        "columns' numbers. Set skip_rows = 1 if it is a header, or 0 if it is a shot."
    )


def _require_no_stripped_bitstrings(data: list[RunData], design: Design) -> None:
    """A spreadsheet makes 1 of 01. Then 0, 1, 10 and 11 would pass for photon counts."""
    levels: set[float] = set()
    for run in data:
        for piece in run.pieces:
            if isinstance(piece.data, np.ndarray) and not piece.from_bitstrings:
                values = piece.data[..., :-1] if "histogram" in run.fields else piece.data
                if values.dtype.kind not in "iuf" or values.shape[1:] not in ((), (1,)):
                    return
                levels.update(np.unique(values).tolist())
                written = [f"{level:.17g}" for level in levels]
                if not all(re.fullmatch(f"[01]{{1,{design.qubits}}}", text) for text in written):
                    return
    if len(levels) >= 3:
        shown = ", ".join(f"{level:.17g}" for level in sorted(levels)[:4])
        raise InputError(
            f"all readings are numbers such as {shown}: bitstrings that have lost their leading "
            "zeros. Write them with all their bits, or give tables of them as `counts`."
        )
