"""One line of a text table: its cells, and which of them are numbers."""

import csv
import re

from ...source import SPACES

_UNSIGNED = r"(?:[0-9]++(?:[.,][0-9]++|\.)?|\.[0-9]++)(?:e[+-]?[0-9]++)?"
NUMBER = re.compile(
    rf"[+-]?{_UNSIGNED}|\(?(?:[+-]?{_UNSIGNED} ?(?=[+-]))?[+-]? ?{_UNSIGNED}[ij]\)?|true|false",
    re.IGNORECASE | re.ASCII,
)

# What stands for a spreadsheet's formula without a stored value.
UNCOMPUTED = "#FORMULA!"
# RFC 4180: a cell in quotes may hold delimiters, line breaks and doubled quotes.
_QUOTED_CELL = re.compile(r'(?<![^\n,;|\t ])"(?:[^"]|"")*+"(?![^\n,;|\t ])')
# A spreadsheet's #N/A or #DIV/0! is a lost value, not a comment.
HASH = r"#(?!N/A\b|NV\b|[A-Z/0]{3,}[!?])"
_DELIMITER = re.compile("[,;|\t]")


def with_whole_records(text: str) -> list[str]:
    """The lines, where a record that goes on over several stands on its first."""
    lines = text.split("\n")
    at = 0 if '"' in text else len(lines)
    while at < len(lines):
        end = at + 1
        if lines[at].count('"') % 2 and not lines[at].lstrip().startswith(("#", "%", "//")):
            record = lines[at]
            # Rows of numbers between two stray quotation marks are no part of a cell.
            while record.count('"') % 2 and end < len(lines) and not _is_a_row(lines[end]):
                record, end = f"{record} {lines[end]}", end + 1
            if '"' not in _QUOTED_CELL.sub("", record):
                lines[at:end] = [record, *[""] * (end - at - 1)]
        at = end
    return lines


def _is_a_row(line: str) -> bool:
    return '"' not in line and bool(line.strip()) and only_numbers(line)


def without_quoted_text(line: str) -> str:
    """With letters in place of what stands in quotes, so that marks in it are not seen."""
    return _QUOTED_CELL.sub(lambda cell: "x" * len(cell[0]), line) if '"' in line else line


def without_comment(line: str) -> str:
    """A # begins a comment after a number, or before last words. Within a cell it is text."""
    plain = without_quoted_text(line)
    for mark in re.finditer(rf"[ \t]+{HASH}", plain):
        before, rest = line[: mark.start()].rstrip(",;|\t "), plain[mark.end() :]
        cell = _DELIMITER.split(before)[-1] if _DELIMITER.search(before) else before
        words = cell.split() if not _DELIMITER.search(plain) else [cell.strip()]
        follows_number = bool(words and NUMBER.fullmatch(words[-1].strip('"')))
        is_own_cell = rest[:1].isdecimal() and (len(before) < mark.start() or "\t" in mark[0])
        if (follows_number and not is_own_cell) or re.fullmatch(r" +[^\W\d][^,;|\t]*", rest):
            return line[: mark.start()]
    return line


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
