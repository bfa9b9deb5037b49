"""From the rows of a text table to its numbers."""

import io
import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from ....model.arrays import Array
from ....model.operators import is_bitstring
from ...limits import MAX_VALUES
from ...source import SPACES
from ...table import Table
from .header import rows_are_numbered
from .layout import TableLines, find_layouts
from .lines import NUMBER, UNCOMPUTED, all_cells, split

_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")


def parse_text(
    text: str,
    delimiter: str | None = None,
    decimal: str | None = None,
    skip_rows: int | None = None,
    skip_footer: int | None = None,
    header: tuple[str, ...] = (),
) -> list[Table]:
    """Each way to read the text: two if `1,5` may be two numbers or one."""
    layouts = find_layouts(text, delimiter, skip_rows, skip_footer, header)
    if len(layouts) == 2 and decimal:
        layouts = [layouts[decimal == ","]]
    tables = [_table(layout, decimal) for layout in layouts]
    if len(tables) == 2 and layouts[1].width == 1:
        two, one = tables
        against_two, against_one = _weigh_commas(layouts[0])
        # One-dimensional, so that an index that picks a column settles the matter too.
        column = replace(one, values=one.whole[:, 0], read_texts=lambda: _first_column(one))
        return [
            replace(two, fault=two.fault or against_two),
            replace(column, names=(), fault=one.fault or one.uneven or against_one),
        ]
    return tables


def _first_column(table: Table) -> Array | None:
    return None if table.texts is None else table.texts[:, 0]


def _table(layout: TableLines, decimal: str | None) -> Table:
    table = _long_bitstrings(layout) or _plain_numbers(layout, decimal)
    table = table or _cell_by_cell(layout, decimal)
    headers = [row + [""] * (table.shape[1] - len(row)) for row in layout.headers]
    return replace(
        table,
        names=headers[0] if headers else (),
        other_names=headers[1:],
        lines=layout.line_numbers,
        first_row=f"line {layout.line_numbers[0]}: {layout.rows[0][:60]!r}",
        remarks=layout.remarks,
    )


def _long_bitstrings(layout: TableLines) -> Table | None:
    """The fast way for a bitstring of many qubits on each line."""
    if not all(re.fullmatch("[01]{20,}", row) for row in (layout.rows[0], layout.rows[-1])):
        return None
    return Table(
        np.full((len(layout.rows), 1), np.nan),
        read_texts=lambda: np.array([row.strip() for row in layout.rows], dtype=object)[:, None],
        explain=lambda row, _: f"{layout.rows[row][:40]!r} is not a reading.",
    )


def _plain_numbers(layout: TableLines, decimal: str | None) -> Table | None:
    """The fast way, for tables that leave no doubt: all whole numbers or all with a point."""
    shape = (len(layout.rows), layout.width)
    points = sum(row.count(".") for row in layout.rows)
    if decimal == "," or points not in (0, shape[0] * shape[1]):
        return None
    delimiter = None if layout.delimiter == SPACES else layout.delimiter
    try:
        values = np.loadtxt(layout.rows, delimiter=delimiter, comments=None, ndmin=2)
    except ValueError:
        return None
    if values.shape != shape or not np.isfinite(values).all():
        return None
    first_row = split(layout.rows[0], layout.delimiter)
    return Table(
        values,
        read_texts=lambda: _cells(layout),
        may_hold_bitstrings=any(re.fullmatch("[01]{2,}", cell) for cell in first_row),
    )


def _cell_by_cell(layout: TableLines, decimal: str | None) -> Table:
    cells = _cells(layout)
    if cells is None:
        fault = _unevenness(layout) or "the rows do not form a table. Set `delimiter`."
        return Table(np.broadcast_to(0.0, (len(layout.rows), layout.width)), fault=fault)
    # Photon counts repeat, so each distinct text is looked at once.
    codes, texts = pd.factorize(cells.ravel())
    codes = codes.reshape(cells.shape)
    numbers = np.array([_number(text) for text in texts])
    values = numbers[codes]
    comma, point = (
        (np.array([mark in text for text in texts]) & np.isfinite(numbers))[codes] for mark in ",."
    )
    mark = decimal or ("," if comma.sum() > point.sum() else ".")
    marked, stray = (comma, point) if mark == "," else (point, comma)
    unsure = np.zeros_like(marked)
    if decimal is None and marked.any():
        grouped = np.array([bool(_GROUPED.fullmatch(text)) for text in texts])[codes]
        unsure = marked & _doubtful_columns(marked, grouped, mark, layout.delimiter)
        # Where commas divide the cells, "4,000" in quotes is rather four thousand than four.
        is_foreign = layout.delimiter == "," or not (values[marked].real % 1).any()
        unsure |= marked & (mark == "," and is_foreign and grouped[marked].all())
    values[stray | unsure] = np.nan

    def explain(row: int, column: int) -> str:
        text = cells[row, column]
        if unsure[row, column]:
            return (
                f"{text!r} stands among whole numbers, so the {mark!r} may divide thousands. If it "
                f'marks decimals, set decimal = "{mark}"; if not, mend the file.'
            )
        if text == UNCOMPUTED:
            return "its formula has no stored value. Open the workbook, and save it again."
        if stray[row, column]:
            return f"{text!r} does not have the file's decimal mark, {mark!r}."
        return f"{text[:40]!r} is not a finite number." if text else "the cell is empty."

    table = Table(values, read_texts=lambda: cells, explain=explain)
    if (cells[:, -1] != "").all() and cells.shape[1] == layout.width:
        return table
    uneven = _unevenness(layout)
    if uneven is None or not _columns_end_early(layout):
        return replace(table, uneven=uneven)
    keeps_places = any("" in split(row, layout.delimiter) for row in layout.rows)
    doubt = "its last rows have fewer cells, which are taken to belong to the first columns"
    return replace(table, doubts=[] if keeps_places else [doubt])


def _cells(layout: TableLines) -> Array | None:
    """The text of each cell, with short rows filled up. None if the rows cannot be divided."""
    rows = [row.rstrip(layout.delimiter + " \t") for row in layout.rows]
    if layout.delimiter == SPACES:
        widest = max(len(row.split()) for row in rows)
    else:
        widest = 1 + max(row.count(layout.delimiter) for row in rows)
    if widest * len(rows) > min(MAX_VALUES, 20 * sum(map(len, rows)) + 10**5):
        return None
    try:
        cells = pd.read_csv(
            io.StringIO("\n".join(rows)),
            sep=r"\s+" if layout.delimiter == SPACES else layout.delimiter,
            header=None,
            names=range(max(widest, layout.width)),
            dtype=object,
            na_filter=False,
            skipinitialspace=True,
            low_memory=False,
        ).to_numpy()
    except (pd.errors.ParserError, pd.errors.EmptyDataError):
        return None
    if len(cells) != len(rows):
        return None
    codes, distinct = pd.factorize(cells.ravel())
    stripped = np.array([text.strip() for text in distinct], dtype=object)
    cells = stripped[codes].reshape(cells.shape)
    filled = np.flatnonzero((cells != "").any(axis=0))
    return cells[:, : max(layout.width, filled.max(initial=0) + 1)]


def _unevenness(layout: TableLines) -> str | None:
    """A row with too few delimiters may have lost any of its cells, so none can be placed."""
    places = [len(all_cells(row, layout.delimiter)) for row in layout.rows]
    usual = Counter(places).most_common(1)[0][0]
    for position, row in enumerate(layout.rows):
        number = layout.line_numbers[position]
        if row.count('"') % 2:
            return f"line {number}: a quotation mark is not closed in {row[:60]!r}."
        if places[position] == usual >= layout.width:
            continue
        if (width := len(split(row, layout.delimiter))) != layout.width:
            found = "1 column" if width == 1 else f"{width} columns"
            last = len(layout.rows) - position
            footer = f" If the shots end above it, set skip_footer = {last}." if last <= 10 else ""
            return (
                f"line {number}: found {found} in {row[:60]!r}, but other rows have "
                f"{layout.width}. Mend the line.{footer}"
            )
    return None


def _columns_end_early(layout: TableLines) -> bool:
    """Whether rows only ever get shorter, as under unequal columns. A cut file has one such."""
    lengths = np.array([len(split(row, layout.delimiter)) for row in layout.rows])
    shortening = lengths[0] == layout.width and (np.diff(lengths) <= 0).all()
    return bool(layout.delimiter != SPACES and shortening and (lengths < layout.width).sum() > 1)


def _number(text: str) -> float | complex:
    if not NUMBER.fullmatch(text):
        return np.nan
    text = text.replace(",", ".")
    try:
        return float(text)
    except ValueError:
        text = text.lower()
    if text in ("true", "false"):
        return float(text == "true")
    return complex(text.strip("()").replace(" ", "").replace("i", "j"))


def _doubtful_columns(marked: Array, grouped: Array, mark: str, delimiter: str) -> Array:
    """Columns of whole numbers in which a mark may group thousands or be a stray delimiter."""
    thousands = (grouped == marked).all(axis=0) & ~marked.all(axis=0)
    if mark == ".":
        return thousands & (delimiter != ",")
    return thousands | ((marked.mean(axis=0) < 0.25) & (delimiter == SPACES))


def _weigh_commas(layout: TableLines) -> tuple[str | None, str | None]:
    """What the digits say against reading rows like `1,5` as two numbers, and as one."""
    if len(layout.rows) >= 8 and rows_are_numbered([row.split(",") for row in layout.rows[:40]]):
        return None, (
            f"line {layout.line_numbers[0]}: found 2 columns, of which the first counts up by one. "
            "Pick the detector's with `columns`, or give the file as `histogram`."
        )
    lines: dict[str, int] = {}
    for row, number in zip(layout.rows, layout.line_numbers, strict=True):
        lines.setdefault(row.strip(), number)
    halves = {row: row.partition(",")[::2] for row in lines}
    padded = any(re.match(r"0[0-9]", whole) for whole, _ in halves.values())
    # As in a table of counts with the bitstrings on the right.
    outcomes = {fraction for _, fraction in halves.values() if is_bitstring(fraction)}
    padded = padded or len(outcomes) == len(layout.rows) > 1
    for row, (whole, fraction) in halves.items():
        if not padded and (whole == "-0" or re.match(r"0[0-9]|[0-9]+[eE]", fraction)):
            return (
                f"line {lines[row]}: {row!r} looks like one number with a decimal comma, but two "
                'columns are needed. Check `detectors`, or set delimiter = "," if it is two.'
            ), None
    # Programs write a fixed number of decimals, or drop the zeros at the end.
    uneven = len({len(fraction) for _, fraction in halves.values()}) > 1
    bits = all(whole in "01" and fraction in ("0", "1") for whole, fraction in halves.values())
    for row, (_, fraction) in halves.items():
        if (uneven and re.fullmatch(r"[0-9]+0", fraction)) or (bits and fraction == "1"):
            return None, (
                f"line {lines[row]}: found 2 columns in {row!r}, but `detectors` lists 1. Check "
                '`detectors`, or set decimal = "," if that is one number.'
            )
    return None, None
