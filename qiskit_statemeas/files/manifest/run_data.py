"""The `shots`, `histogram` or `counts` of a manifest's run, in the form that `Run` takes."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...model.arrays import Array
from ...model.errors import InputError
from ...model.readings.bitstrings import detector_readings
from ...model.readings.tables import compact
from ..formats.conversion import as_table
from ..selection import FEWEST_SHOTS, Selection, select
from ..source import Source
from ..sources import Reader, joined
from ..table import Table
from .entries import Rows
from .headers import COUNT, NUMBER_OF_SHOTS, OUTCOME, check_header
from .labels import doubts_about_rows, selected_coordinates, stated_labels
from .layout import Apparatus
from .outcomes import bitstring_length, counts_of_object, counts_table, in_qiskit_order, shot_bits


@dataclass(frozen=True, eq=False)
class Piece:
    """What one file gave to a run. It outlives the file, and so holds none of its tables.

    Attributes:
        data: An array of shots, rows of a histogram, or a dict of counts.
        path: The file.
        source: The selection from it.
        names: The names of the selected columns.
        header: The names of all the file's columns.
        first_row: The first row of a text table, with its line.
        may_have_header: Whether that row is the numbers of the columns.
        from_bitstrings: Whether `data` are shots that were written as bitstrings.
        lost: How many shots `missing` left out.
        rejected: How many shots a threshold left out.
        coordinates: For each list of a scan's values in the file: those selected, and all.
        stated_labels: What the file calls the selected entry, beside all the labels of its kind.
        remarks: How the file was understood.
        doubts: What is open to doubt.
    """

    data: Any
    path: Path
    source: Source
    names: Sequence[str] = ()
    header: Sequence[str] = ()
    first_row: str = ""
    may_have_header: bool = False
    from_bitstrings: bool = False
    lost: int = 0
    rejected: int = 0
    coordinates: Mapping[str, tuple[Array, Array]] = field(default_factory=dict)
    stated_labels: Sequence[tuple[str, Sequence[str]]] = ()
    remarks: Sequence[str] = ()
    doubts: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class RunData:
    """The arguments of `Run` that hold the data, and the pieces of files behind them."""

    fields: dict[str, Any]
    pieces: list[Piece] = field(default_factory=list)


def inline_data(kind: str, data: Any, layout: Apparatus) -> RunData:
    """Data that the manifest holds itself."""
    if kind == "histogram" and isinstance(data, dict):
        data = _histogram_rows(data)
    if layout.copy and isinstance(data, dict):
        data = _counts_of_object(data, layout, None)
    elif layout.copy:
        selection = select(as_table(data), Source(()), (), readings_only=False)
        return RunData(_together(kind, [_read(kind, selection, Source(()), Path(), layout)]).fields)
    elif kind == "counts" and isinstance(data, dict):
        data = in_qiskit_order(data, layout, layout.qubit_0_first)
    elif isinstance(data, list) and layout.qubit_0_first and kind != "histogram":
        selection = select(as_table(data), Source(()), (), readings_only=False)
        if (bits := shot_bits(selection, layout)) is not None:
            kind, data = "shots", detector_readings(bits, layout.system.detectors)
        elif kind == "counts":
            data = counts_table(selection, layout)
    return RunData({kind: data})


def file_data(kind: str, source: Source, reader: Reader, layout: Apparatus) -> RunData:
    """Data from one file, or from several."""
    pieces = reader.each_file(source, lambda path: _piece(kind, source, path, reader, layout))
    needed = layout.columns_needed(np.asarray(pieces[0].data), kind) if kind == "shots" else None
    widths = [piece.data[0].size for piece in pieces] if needed else []
    if len(widths) > 1 and widths[0] < sum(widths) == needed and pieces[0].data.ndim < 3:
        raise InputError(
            f"its files are joined one after the other, and each has {widths[0]} of the {needed} "
            "columns. If there is a file per detector, set side_by_side = true."
        )
    return _together(kind, pieces)


def table_data(rows: Rows, layout: Apparatus) -> RunData:
    """Data from some rows of a `table`."""
    _require_single_shots(rows.kind, rows.source)
    return _together(rows.kind, [_read(rows.kind, rows.selection, rows.source, rows.path, layout)])


def _together(kind: str, pieces: list[Piece]) -> RunData:
    tables = [piece.data for piece in pieces if isinstance(piece.data, Mapping)]
    if not tables:
        kind = "shots" if kind == "counts" else kind
        return RunData({kind: joined([piece.data for piece in pieces])}, pieces)
    if len(tables) < len(pieces):
        raise InputError("some of its files hold counts, and others single shots.")
    return RunData({"counts": tables[0] if len(tables) == 1 else _added(tables)}, pieces)


def _piece(kind: str, source: Source, path: Path, reader: Reader, layout: Apparatus) -> Piece:
    table, bit_order = (None, None) if kind == "shots" else reader.mapping(source, path)
    _require_single_shots(kind, source)
    if table is not None and (kind == "counts" or bit_order):
        return Piece(_counts_of_object(table, layout, bit_order), path, source)
    if table is not None and not any(key[:1].isalpha() for key in table):
        rows = select(Table(np.array(_histogram_rows(table))), Source(()), (), False)
        part = layout.copy.part_of(rows, kind, source) if layout.copy else rows
        return Piece(part.values, path, source)

    def fits(values: Array) -> bool:
        return _may_be_counts(values) if kind == "counts" else layout.fits(values, kind)

    selection = reader.select(source, path, fits, readings_only=True)
    if kind != "shots" and _is_a_series(selection.table):
        selection = reader.select(source, path, fits)
    shape = selection.table.shape
    is_open = selection.table.stored and source.columns and not source.axes
    if is_open and kind == "shots" and shape[0] < FEWEST_SHOTS <= shape[-1]:
        # So few rows are detectors, and `columns` can only mean those of the stored axes.
        selection = reader.select(replace(source, axes="stored"), path, fits, True)
    try:
        return _read(kind, selection, source, path, layout)
    except InputError as error:
        if not selection.table.axes_reversed or source.axes:
            raise
        raise InputError(
            f"{error} Note that `index` counts in the stored shape {selection.table.shape}, unless "
            'axes = "matlab".'
        ) from None


def _require_single_shots(kind: str, source: Source) -> None:
    if kind != "shots" and source.missing:
        raise InputError(f"`missing` is for `shots`. Mend the file of `{kind}` instead.")
    if kind != "shots" and source.thresholds:
        raise InputError(f"a threshold in `where` keeps single shots, which `{kind}` are not.")


def _counts_of_object(table: dict[str, Any], layout: Apparatus, bit_order: str | None) -> Any:
    if layout.copy is None:
        return counts_of_object(table, layout, bit_order)
    whole = layout.of_all_copies(bitstring_length(table))
    return layout.copy.marginal(counts_of_object(table, whole, bit_order), whole.system.qubits or 0)


def _bitstrings_of_copy(
    kind: str, selection: Selection, source: Source, path: Path, layout: Apparatus
) -> Piece:
    """Bitstrings hold all the copies, and are read whole before this one's bits are taken."""
    assert layout.copy is not None
    texts = selection.texts() if selection.values.shape[1:] in ((), (1,), (2,)) else None
    first = [] if texts is None or len(texts) < 2 else [texts.flat[0]]
    whole = layout.of_all_copies(bitstring_length([*selection.names(), *first]))
    width = whole.system.qubits or 0
    piece = _read(kind, selection, source, path, whole)
    if isinstance(piece.data, dict):
        return replace(piece, data=layout.copy.marginal(piece.data, width))
    if not piece.from_bitstrings:
        raise InputError("`copies` needs a column or a bit for each detector of each copy.")
    bits = piece.data[:, layout.copy.bits(width)]
    return replace(piece, data=detector_readings(bits, layout.system.detectors))


def _read(kind: str, selection: Selection, source: Source, path: Path, layout: Apparatus) -> Piece:
    if not selection.values.ndim:
        raise InputError(f"it selects a single value, not the run's `{kind}`.")
    if not selection.values.size:
        raise InputError("there are no shots: what it selects is empty.")
    if kind != "counts" and not source.header:
        selection = _with_a_row_per_shot(selection, kind, source, layout)
    picked = source
    if layout.copy:
        is_one_column = kind == "shots" and selection.values.size == len(selection.values)
        if not selection.table.holds_bits and (kind == "counts" or is_one_column):
            return _bitstrings_of_copy(kind, selection, source, path, layout)
        selection = layout.copy.part_of(selection, kind, source)
        picked = replace(source, columns=tuple(selection.names()))
    selection = replace(selection, are_shots=kind == "shots").without_gaps(source.markers)
    piece = _described(selection, path, source, layout)
    if kind != "histogram" and (bits := shot_bits(selection, layout)) is not None:
        if kind == "counts" and not selection.table.bit_order:
            _refuse_outcomes_without_counts(bits)
        readings = detector_readings(bits, layout.system.detectors)
        return replace(piece, data=readings, from_bitstrings=True)
    if selection.table.holds_bits and layout.system.qubits:
        raise InputError(
            f"it holds bits of shape {selection.values.shape}, but `qubits` is "
            f"{layout.system.qubits}. Pick each shot's qubits with `columns` or `index`."
        )
    if kind == "counts":
        return replace(piece, data=counts_table(selection, layout))

    values = selection.numbers()
    if np.iscomplexobj(values) and layout.signal != "iq" and (values == values.real.round()).all():
        values = values.real
    if values.ndim == 2 and not layout.fits(values, kind):
        _explain_spare_columns(values, kind, layout)
    if source.index is None and source.columns is None and values.ndim == 2 and values.shape[1] > 1:
        _refuse_misplaced_counter(kind, values, piece.names)
    if kind == "shots" and values.shape[1:] == (2,):
        _refuse_counts_as_shots(values, piece.names, layout)
    headers = [names[:-1] if kind == "histogram" else names for names in selection.headers()]
    doubts = check_header(headers, picked, layout) if any(headers) else []
    is_spaced = re.search(": '[01]( [01])+'$", piece.first_row) and np.isin(values, (0, 1)).all()
    if is_spaced and layout.bit_order == "qubit_0_last" and not piece.names and not picked.columns:
        doubts.append(
            "bits with spaces between them are columns, with detector 0 first, whatever "
            "`bit_order` says. If they are bitstrings, list `columns` in reverse order"
        )
    # A copy, so that the rest of the file's table can be freed.
    return replace(piece, data=np.array(compact(values)), doubts=[*piece.doubts, *doubts])


def _is_a_series(table: Table) -> bool:
    """Whether the index holds the outcomes, as from pandas' value_counts. R numbers from 1."""
    if table.shape[1:] != (2,) or table.index_columns != [0] or table.names[0] == "X_Value":
        return False
    # Such a header is rather a first row that has lost its value.
    if table.names[1].isdecimal() and table.names[1] != "0":
        return False
    numbered = [str(row + 1) for row in range(table.shape[0])]
    return table.texts is not None and table.texts[:, 0].tolist() != numbered


def _described(selection: Selection, path: Path, source: Source, layout: Apparatus) -> Piece:
    table = selection.table
    remarks, doubts = list(table.remarks), [*table.doubts, *selection.doubts]
    if selection.padding:
        remarks.append(f"passed over {selection.padding:,} empty shots at the end")
    doubts += doubts_about_rows(selection)
    return Piece(
        None,
        path,
        source,
        names=selection.names(),
        header=table.names,
        first_row=table.first_row,
        may_have_header=table.begins_with_column_numbers,
        lost=selection.lost,
        rejected=selection.rejected,
        coordinates={
            name: (selected, table.coordinates[name])
            for name, selected in selected_coordinates(selection).items()
        },
        stated_labels=stated_labels(selection, source, layout),
        remarks=remarks,
        doubts=doubts,
    )


def _with_a_row_per_shot(
    selection: Selection, kind: str, source: Source, layout: Apparatus
) -> Selection:
    values = selection.values
    if values.ndim != 2:
        return selection
    is_one_long_row = len(values) == 1 and values.size >= FEWEST_SHOTS
    # For one detector, a single long row can only be a list of its shots.
    if is_one_long_row and layout.columns_needed(values, kind) == 1:
        return selection.then(np.transpose)
    table = selection.table
    # With MATLAB 7.3, either order of the axes is taken if only that one fits.
    may_turn = (table.stored or table.axes_reversed) and source.axes != "matlab"
    if may_turn and not layout.fits(values, kind) and layout.fits(values.T, kind):
        return selection.then(np.transpose)
    return selection


def _refuse_outcomes_without_counts(bits: Array) -> None:
    if 1 < len(bits) <= 2 ** bits.shape[1] <= 1024 and len(np.unique(bits, axis=0)) == len(bits):
        raise InputError(
            "it lists each bitstring once, but no counts. If they are single shots, give them as "
            "`shots`."
        )


def _refuse_counts_as_shots(values: Array, names: Sequence[str], layout: Apparatus) -> None:
    """A spreadsheet makes 1 of 01, and then a table of counts looks like a few shots."""
    outcomes = sorted(values[:, 0].real.tolist()) if len(values) <= 1024 else []
    if not outcomes or len(set(outcomes)) < len(outcomes):
        return
    is_named = names and OUTCOME.fullmatch(names[0]) and COUNT.fullmatch(names[1])
    if is_named or (layout.system.qubits == 2 and outcomes == [0, 1, 10, 11]):
        raise InputError("it lists each bitstring once, with a number. Give it as `counts`.")


def _may_be_counts(values: Array) -> bool:
    """Settles rows such as 0,25: an outcome and its count, or a probability."""
    if values.ndim == 2:
        return values.shape[1] != 2 or len(np.unique(values[:, 0])) == len(values)
    return bool((abs(values) <= 1).all() and abs(values.sum() - 1) < 0.02)


def _added(tables: list[Mapping[Any, Any]]) -> dict[Any, Any]:
    total: Counter[Any] = Counter()
    for table in tables:
        if not all(isinstance(number, int | float) and number >= 0 for number in table.values()):
            raise InputError("each count must be a number, and none negative.")
        total.update(table)
    return dict(total)


def _histogram_rows(table: dict[str, Any]) -> list[list[Any]]:
    """From {"3": 120}, or {"3 17": 120} for two detectors."""
    rows = []
    for key, shots in table.items():
        cells = re.split(r"[\s,;]+", key.strip("()[], "))
        if any(re.fullmatch("0[01]+", cell) for cell in cells):
            raise InputError(f"histogram key {key!r} is a bitstring. Give the table as `counts`.")
        try:
            rows.append([*map(float, cells), shots])
        except ValueError:
            raise InputError(f"histogram key {key!r} is not one number per detector.") from None
    if len({len(row) for row in rows}) > 1:
        raise InputError("the histogram's keys differ in their number of values.")
    return rows


def _explain_spare_columns(values: Array, kind: str, layout: Apparatus) -> None:
    """Name the ways out that only a file has. `Dataset` explains the other mismatches."""
    (rows, found), needed = values.shape, layout.columns_needed(values, kind)
    if needed is None or found < needed or (found == 2 * needed and layout.signal != "iq"):
        return
    way_out = (
        "If each row is a detector, set transpose = true."
        if rows == needed
        else "Pick the run's columns with `columns`, or its part of the table with `index`."
    )
    makes = "" if needed == layout.n_detectors else f", which makes {needed} columns here"
    raise InputError(
        f"found {found} columns, but `detectors` lists {layout.n_detectors}{makes}. {way_out}"
    )


def _refuse_misplaced_counter(kind: str, values: Array, names: Sequence[str]) -> None:
    first, last = counts_up(values[:, 0]), counts_up(values[:, -1])
    if kind == "shots" and first:
        raise InputError(
            "the first column counts up by one, so it is no detector. If it numbers the shots, "
            "pick the others with `columns`. If the file is a histogram, give it as `histogram`."
        )
    named_first = names and NUMBER_OF_SHOTS.fullmatch(names[0])
    if kind == "histogram" and not first and (last or named_first):
        cause = "counts up by one" if last else f"follows {names[0]!r}"
        raise InputError(
            f"the last column {cause}, but must be the number of shots. "
            "Put the columns in order with `columns`, such as columns = [1, 0]."
        )


def counts_up(column: Array) -> bool:
    """No detector gives 0, 1, 2, ... for eight shots by chance."""
    return len(column) >= 8 and column[0] in (0, 1) and bool((column[1:] == column[:-1] + 1).all())
