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


class ExcelFile(TextFile):
    description = "an Excel workbook"

    @staticmethod
    def recognizes(path: Path, start: bytes) -> bool:
        if not start.startswith(b"PK\x03\x04"):
            return False
        with ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()

    def __init__(self, path: Path) -> None:
        from openpyxl import load_workbook

        super().__init__(path)
        with ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        require_unpacked_fits(size, MAX_WORKBOOK_BYTES)
        # openpyxl warns of styles and extensions that it cannot keep, which hold no data.
        with open(path, "rb") as file, warnings.catch_warnings(action="ignore"):
            self._book = load_workbook(BytesIO(file.read()), read_only=True, data_only=True)

    def datasets(self) -> list[str]:
        return [sheet.title for sheet in self._book.worksheets]

    def load(self, dataset: str | None) -> Text:
        sheet = self._book[dataset]
        # Some programs state a wrong size, to which the rows would be cut.
        sheet.reset_dimensions()
        rows: list[list[str]] = []
        width = 0
        with warnings.catch_warnings(action="ignore"):
            for cells in sheet.iter_rows(values_only=True):
                row = [_written(cell) for cell in cells]
                while row and not row[-1]:
                    row.pop()
                rows.append(row)
                width = max(width, len(row))
                if len(rows) * max(width, 1) > MAX_LINES:
                    raise InputError(f"the sheet is too large: the limit is {MAX_LINES:,} cells.")
        margin = min((_leading_blanks(row) for row in rows if row), default=0)
        lines = ["\t".join([*row, *[""] * (width - len(row))][margin:]) for row in rows]
        return Text("\n".join(lines), delimiter="\t", decimal=".")


def _written(cell: Any) -> str:
    return "" if cell is None else re.sub(r'[\s"]+', " ", str(cell)).strip()


def _leading_blanks(row: list[str]) -> int:
    return next(position for position, cell in enumerate(row) if cell)
