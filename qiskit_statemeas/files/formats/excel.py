"""Excel workbooks. A sheet is read by the rules for text tables, with its rows as the lines."""

import re
import warnings
from io import BytesIO
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from ...model.errors import InputError
from ..limits import MAX_LINES, MAX_WORKBOOK_BYTES, require_unpacked_fits
from .text import Text, TextFile
from .text.lines import UNCOMPUTED

_TAGS = re.compile(rb"<(?:\w+:)?(f|mergeCell)[ >]")


class ExcelFile(TextFile):
    description = "an Excel workbook"

    @staticmethod
    def recognizes(path: Path, start: bytes) -> bool:
        if not start.startswith(b"PK\x03\x04"):
            return False
        with ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        with ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
            require_unpacked_fits(size, MAX_WORKBOOK_BYTES)
            sheets = [name for name in archive.namelist() if name.startswith("xl/worksheets/")]
            tags = {tag for name in sheets for tag in _TAGS.findall(archive.read(name))}
        # Only the slower way to load a workbook knows its merged cells.
        self._book = _workbook(path, read_only=b"mergeCell" not in tags, data_only=True)
        self._formulas = _workbook(path, read_only=True, data_only=False) if b"f" in tags else None

    def datasets(self) -> list[str]:
        return [sheet.title for sheet in self._book.worksheets]

    def load(self, dataset: str | None) -> Text:
        sheet = self._book[dataset]
        cells = _cells(sheet)
        rows = [[_written(cell.value) for cell in row] for row in cells]
        for row, column in _uncomputed(cells, self._formulas[dataset]) if self._formulas else ():
            _put(rows[row], column, UNCOMPUTED)
        # A label that is merged down its rows belongs to each of them.
        for merged in () if self._book.read_only else sheet.merged_cells.ranges:
            top, column = merged.min_row - 1, merged.min_col - 1
            if any(isinstance(cell.value, int | float) for cell in cells[top]):
                for below in rows[top + 1 : merged.max_row]:
                    _put(below, column, "".join(rows[top][column : column + 1]))
        for texts in rows:
            while texts and not texts[-1]:
                texts.pop()
        width = max(map(len, rows), default=0)
        margin = min((_leading_blanks(row) for row in rows if row), default=0)
        lines = ["\t".join([*row, *[""] * (width - len(row))][margin:]) for row in rows]
        return Text("\n".join(lines), delimiter="\t", decimal=".")


def _workbook(path: Path, **options: bool) -> Any:
    from openpyxl import load_workbook

    # openpyxl warns of styles and extensions that it cannot keep, which hold no data.
    with warnings.catch_warnings(action="ignore"):
        return load_workbook(BytesIO(path.read_bytes()), **options)


def _cells(sheet: Any) -> list[Any]:
    if sheet.parent.read_only:
        # Some programs state a wrong size, to which the rows would be cut.
        sheet.reset_dimensions()
    rows, width = [], 1
    with warnings.catch_warnings(action="ignore"):
        for row in sheet.iter_rows():
            filled = (at for at in reversed(range(len(row))) if not _is_blank(row[at]))
            rows.append(row[: next(filled, -1) + 1])
            width = max(width, len(rows[-1]))
            if len(rows) * width > MAX_LINES:
                raise InputError(f"the sheet is too large: the limit is {MAX_LINES:,} cells.")
    return rows


def _is_blank(cell: Any) -> bool:
    """A formula whose value is empty text is not."""
    return cell.value is None and cell.data_type == "n"


def _uncomputed(cells: list[Any], formulas: Any) -> list[tuple[int, int]]:
    """A program that writes formulas stores no value for them, or zero for all."""
    stored = {
        (row, column): cells[row][column] if column < len(cells[row]) else None
        for row, written in enumerate(_cells(formulas))
        for column, cell in enumerate(written)
        if cell.data_type == "f"
    }
    if len(stored) > 1 and all(cell and cell.value == 0 for cell in stored.values()):
        return list(stored)
    return [place for place, cell in stored.items() if cell is None or _is_blank(cell)]


def _put(row: list[str], column: int, text: str) -> None:
    row += [""] * (column + 1 - len(row))
    row[column] = text


def _written(cell: Any) -> str:
    """In quotes, a # within the cell begins no comment."""
    text = "" if cell is None else re.sub(r'[\s"]+', " ", str(cell)).strip()
    return f'"{text}"' if "#" in text[1:] and text[0] != "#" else text


def _leading_blanks(row: list[str]) -> int:
    return next(position for position, cell in enumerate(row) if cell)
