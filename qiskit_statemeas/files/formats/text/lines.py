"""One line of a text table: its cells, and which of them are numbers."""

import csv
import re

from ...source import SPACES

_UNSIGNED = r"(?:[0-9]++(?:[.,][0-9]++|\.)?|\.[0-9]++)(?:e[+-]?[0-9]++)?"
NUMBER = re.compile(
    rf"[+-]?{_UNSIGNED}|\(?(?:[+-]?{_UNSIGNED} ?(?=[+-]))?[+-]? ?{_UNSIGNED}[ij]\)?|true|false",
    re.IGNORECASE | re.ASCII,
)


def all_cells(line: str, delimiter: str) -> list[str]:
    """The cells of one line, empty ones included."""
    if delimiter == SPACES:
        line = line.replace("\t", " ").strip()
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells]


def split(line: str, delimiter: str) -> list[str]:
    """The cells of one line, without empty ones at its end."""
    cells = all_cells(line, delimiter)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def only_numbers(line: str) -> bool:
    """Whether the line is all numbers, whatever its delimiter."""
    return all(NUMBER.fullmatch(cell[0]) for cell in re.finditer(r'[^\s,;|"]+', line))


def number_pattern(line: str, delimiter: str) -> tuple[bool, ...]:
    """Which cells are numbers."""
    return tuple(bool(NUMBER.fullmatch(cell)) for cell in split(line, delimiter))
