"""Text tables as people and spreadsheets save them."""

import io
import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from ...model.arrays import Array
from ...model.errors import InputError
from ..decoding import read_text
from .base import DataFile, Table
from .text_layout import NUMBER, SPACES, Layout, find_layouts, split

_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_MEND = "Mend the line, or put # in front if it is not a shot."


class TextFile(DataFile):
    @staticmethod
    def recognizes(path: Path, start: bytes) -> bool:
        return path.suffix.lower() not in (".npy", ".npz", ".h5", ".hdf5", ".hdf")

    def load(self, dataset: str | None) -> str:
        return read_text(self.path)


def parse_text(
    text: str, delimiter: str | None, decimal: str | None, skip_rows: int | None
) -> list[Table]:
    """Each way to read the text: two if `1,5` may be two numbers or one."""
    layouts = find_layouts(text, delimiter, skip_rows)
    if len(layouts) == 2 and decimal:
        layouts = [layouts[decimal == ","]]
    tables = [_table(layout, decimal) for layout in layouts]
    if len(tables) == 2 and layouts[1].width == 1:
        two, one = tables
        against_two, against_one = _weigh_commas(layouts[0])
        # One-dimensional, so that an index that picks a column settles the matter too.
        return [
            replace(two, fault=two.fault or against_two),
            replace(one, values=one.values[:, 0], fault=one.fault or against_one),
        ]
    return tables


def _table(layout: Layout, decimal: str | None) -> Table:
    values = None if decimal == "," else _plain_numbers(layout)
    return replace(
        _cell_by_cell(layout, decimal) if values is None else Table(values),
        names=layout.names,
        first_row=f"line {layout.line_numbers[0]}: {layout.rows[0][:60]!r}",
        gap=next(
            (line + 1 for line, then in pairwise(layout.line_numbers) if then > line + 1), None
        ),
    )


def _plain_numbers(layout: Layout) -> Array | None:
    """The fast way, for tables that leave no doubt: all whole numbers or all with a point."""
    shape = (len(layout.rows), layout.width)
    points = sum(row.count(".") for row in layout.rows)
    may_be_bitstrings = re.fullmatch(r"\s*[01]{2,}(?:[^0-9.][01]+)*\s*", layout.rows[0])
    if points not in (0, shape[0] * shape[1]) or may_be_bitstrings:
        return None
    delimiter = None if layout.delimiter == SPACES else layout.delimiter
    try:
        values = np.loadtxt(layout.rows, delimiter=delimiter, comments=None, ndmin=2)
    except ValueError:
        return None
    return values if values.shape == shape and np.isfinite(values).all() else None


def _cell_by_cell(layout: Layout, decimal: str | None) -> Table:
    cells = _cells(layout)
    if cells is None:
        shape = (len(layout.rows), layout.width)
        return Table(np.broadcast_to(0.0, shape), fault=_ragged(layout))
    # Photon counts repeat, so each distinct text is looked at once.
    codes, distinct = pd.factorize(cells.ravel())
    codes = codes.reshape(cells.shape)
    texts = [text.strip() for text in distinct]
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
    values[stray | unsure] = np.nan

    def explain(position: int) -> str:
        row, column = divmod(position, layout.width)
        line = f"line {layout.line_numbers[row]}"
        place = f"{line}, column {column + 1}" if layout.width > 1 else line
        text = texts[codes[row, column]]
        if unsure[row, column]:
            return (
                f"{place}: {text!r} stands among whole numbers, so the {mark!r} may not mark "
                f'decimals. If it does, set decimal = "{mark}"; if not, mend the file.'
            )
        if stray[row, column]:
            return f"{place}: {text!r} does not have the file's decimal mark, {mark!r}."
        cause = f"{text[:40]!r} is not a finite number" if text else "the cell is empty"
        if np.isnan(values[:, column]).all() and layout.width > 1:
            return f"{place}: {cause}. Pick the detectors' columns with `columns`."
        return f"{place}: {cause}. {_MEND}"

    # A short row may have lost any of its cells, so none of them can be placed.
    short = "" in texts and (codes[:, -1] == texts.index("")).any()
    fault = _ragged(layout) if short else _bitstrings(texts)
    return Table(values, explain=explain, fault=fault)


def _cells(layout: Layout) -> Array | None:
    """The text of each cell, or None if the rows do not form a rectangle."""
    ends = layout.delimiter + " \t"
    rows = "\n".join([row.rstrip(ends) for row in layout.rows])
    try:
        cells = pd.read_csv(
            io.StringIO(rows),
            sep=r"\s+" if layout.delimiter == SPACES else layout.delimiter,
            header=None,
            dtype=object,
            na_filter=False,
            skipinitialspace=True,
            low_memory=False,
        ).to_numpy()
    except (pd.errors.ParserError, pd.errors.EmptyDataError):
        return None
    if cells.shape[1] > layout.width and (cells[:, layout.width :] == "").all():
        cells = cells[:, : layout.width]
    return cells if cells.shape == (len(layout.rows), layout.width) else None


def _ragged(layout: Layout) -> str:
    for number, row in zip(layout.line_numbers, layout.rows, strict=True):
        if row.count('"') % 2:
            return f"line {number}: a quotation mark is not closed in {row[:60]!r}."
        if (width := len(split(row, layout.delimiter))) != layout.width:
            found = "1 column" if width == 1 else f"{width} columns"
            return f"line {number}: found {found} in {row[:60]!r}, not {layout.width}. {_MEND}"
    raise InputError("the rows do not form a table. Set `delimiter`.")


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


def _bitstrings(texts: list[str]) -> str | None:
    length = len(texts[0])
    alike = all(len(text) == length and not text.strip("01") for text in texts)
    if alike and length > 1 and any(text[0] == "0" for text in texts):
        return (
            f"{texts[0]!r} is a bitstring, not a reading. Give each detector its own column, "
            "qubit 0 first, or give the run `counts`."
        )
    return None


def _weigh_commas(layout: Layout) -> tuple[str | None, str | None]:
    """What the digits say against reading rows like `1,5` as two numbers, and as one."""
    lines: dict[str, int] = {}
    for row, number in zip(layout.rows, layout.line_numbers, strict=True):
        lines.setdefault(row.strip(), number)
    halves = {row: row.partition(",")[::2] for row in lines}
    padded = any(re.match(r"0[0-9]", whole) for whole, _ in halves.values())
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
