"""Where the table in a text file begins, and what divides its cells.

Only blank lines, comments and a title or header above the table are passed over. A line that
might be a shot is either read or reported.
"""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from statistics import fmean

from ...model.errors import InputError

SPACES = " "
DELIMITERS = (";", "|", "\t", ",", SPACES)

_UNSIGNED = r"(?:[0-9]++(?:[.,][0-9]++|\.)?|\.[0-9]++)(?:e[+-]?[0-9]++)?"
NUMBER = re.compile(
    rf"[+-]?{_UNSIGNED}|\(?(?:[+-]?{_UNSIGNED} ?(?=[+-]))?[+-]? ?{_UNSIGNED}[ij]\)?|true|false",
    re.IGNORECASE | re.ASCII,
)
# A spreadsheet's #N/A or #DIV/0! is a lost value, not a comment.
_HASH = r"#(?!N/A\b|NV\b|[A-Z/0]{3,}[!?])"
# A lone "" is how pandas writes a lost value in a table of one column.
_NO_CONTENT = re.compile(rf'(?!""$)[\s,;|"]*+$|[\s"]*+(?:{_HASH}|%|//)')
_END_COMMENT = re.compile(rf"[ \t]{_HASH}.*")
_LOST_VALUE = re.compile(r"[+-]?(?:nan|inf|infinity)|n/?a|null|none|err|error|\?|-|#\S+", re.I)
_NUMBER_LIKE = re.compile(r"[(\[~<>≈]?[+-]?\.?[0-9]\S*(?: \S)?")
# With dots, only a full year or two-digit day and month tell a date from a damaged number.
_DATE_OR_TIME = re.compile(
    r"\d+([-/:])\d+\1\d+|\d+:\d\d|\d\d?\.\d\d?\.\d{4}|\d{4}\.\d\d\.\d\d|\d\d\.\d\d\.\d\d"
)
# The typeset minus, the no-break space, the mark of an appended file, and full-width ASCII.
_PLAIN_FORMS = {0x2212: "-", 0xA0: " ", 0xFEFF: ""} | {c + 0xFEE0: chr(c) for c in range(33, 127)}
_LONGEST_TITLE = 200
_SAMPLE = 40


@dataclass(frozen=True)
class Layout:
    """The table's rows, their line numbers in the file, and the header's cells."""

    rows: list[str]
    line_numbers: list[int]
    delimiter: str
    width: int
    names: list[str]


def find_layouts(text: str, delimiter: str | None, skip_rows: int | None) -> list[Layout]:
    """One layout, or two where commas may divide cells or mark decimals."""
    lines = (text if text.isascii() else text.translate(_PLAIN_FORMS)).split("\n")
    numbers = [
        number
        for number, line in enumerate(lines, 1)
        if number > (skip_rows or 0) and not _NO_CONTENT.match(line)
    ]
    lines = [lines[number - 1] for number in numbers]
    if "#" in text:
        lines = [_END_COMMENT.sub("", line) for line in lines]
    if not lines:
        raise InputError("there are no shots: the file is empty or holds only comments.")

    start = next((at for at, line in enumerate(lines) if _only_numbers(line)), None)
    if start is not None and start > max(_LONGEST_TITLE, len(lines) // 2):
        start = None
    # Without a line of only numbers, the table has columns of text such as time stamps.
    body = lines[len(lines) // 2 if start is None else start :]
    sample = body[:: len(body) // _SAMPLE + 1]
    return [
        _layout(lines, numbers, start, sample, candidate, skip_rows is not None)
        for candidate in ([delimiter] if delimiter else _likely_delimiters(sample))
    ]


def split(line: str, delimiter: str) -> list[str]:
    """The cells of one line, without empty ones at its end."""
    if delimiter == SPACES:
        line = line.replace("\t", " ").strip()
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = [line]
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _only_numbers(line: str) -> bool:
    return all(NUMBER.fullmatch(cell[0]) for cell in re.finditer(r'[^\s,;|"]+', line))


def _pattern(line: str, delimiter: str) -> tuple[bool, ...]:
    """Which cells are numbers."""
    return tuple(bool(NUMBER.fullmatch(cell)) for cell in split(line, delimiter))


def _likely_delimiters(sample: list[str]) -> list[str]:
    sample = [line[:2000] for line in sample]
    present = [
        mark for mark in DELIMITERS[:-1] if 2 * sum(mark in line for line in sample) >= len(sample)
    ]
    if present and present[0] in ";|":
        return present[:1]
    share = {
        mark: fmean(fmean(_pattern(line, mark) or [0]) for line in sample)
        for mark in [*present, SPACES]
    }
    best = max(share, key=share.__getitem__)
    # One damaged row must not decide between "1,5" as two numbers and as one.
    if best != "\t" and "," in share and abs(share[","] - share[SPACES]) < 0.1:
        return [",", SPACES]
    return [best]


def _layout(
    lines: list[str],
    numbers: list[int],
    start: int | None,
    sample: list[str],
    delimiter: str,
    start_is_given: bool,
) -> Layout:
    patterns = Counter(_pattern(line, delimiter) for line in sample)
    pattern = patterns.most_common(1)[0][0]
    if start is None:
        if not any(pattern):
            at = next((at for at, line in enumerate(lines) if line == sample[0]), 0)
            raise InputError(f"found no rows of numbers. Line {numbers[at]} is {lines[at][:60]!r}.")
        start = next(at for at, line in enumerate(lines) if _pattern(line, delimiter) == pattern)
    first_rows = lines[start : start + _SAMPLE]
    if not start_is_given and _is_numbered_header(first_rows, numbers[start], delimiter):
        start += 1
    width = len(pattern) or 1
    while start and _has_lost_values(split(lines[start - 1], delimiter), width):
        start -= 1
    top = start
    while top and _may_be_a_row(split(lines[top - 1], delimiter), width):
        top -= 1
    if top < start or start > max(_LONGEST_TITLE, len(lines) // 2):
        top = min(top, start - 1)
        raise InputError(
            f"line {numbers[top]}: {lines[top][:60]!r} may be a damaged row or a title. Mend it, "
            f"or set skip_rows = {numbers[start] - 1} if the data begin on line {numbers[start]}."
        )
    header = split(lines[start - 1], delimiter) if start else []
    names = header if len(header) == width else []
    return Layout(lines[start:], numbers[start:], delimiter, width, names)


def _pandas_header(width: int) -> list[str]:
    """What pandas writes above its row numbers and unnamed columns."""
    return ["", *map(str, range(width - 1))]


def _is_numbered_header(lines: list[str], number: int, delimiter: str) -> bool:
    first = split(lines[0], delimiter)
    if len(lines) < 3 or first[-1:] not in ([str(len(first) - 1)], [str(len(first) - 2)]):
        return False
    rest = [split(line, delimiter) for line in lines[1:]]
    if first == _pandas_header(len(first)):
        return all(row[:1] == [str(count)] for count, row in enumerate(rest))
    if first == [str(column) for column in range(len(first))] and all(
        "." in cell for row in rest for cell in row
    ):
        raise InputError(
            f"line {number}: {lines[0][:60]!r} may be a shot or the columns' numbers. "
            f"Set skip_rows = {number} if it is a header, or {number - 1} if it is a shot."
        )
    return False


def _has_lost_values(cells: list[str], width: int) -> bool:
    """Whether this is a row of the table, with NaN or the like for some of its numbers."""
    lost = [bool(_LOST_VALUE.fullmatch(cell)) for cell in cells]
    known = all(gone or NUMBER.fullmatch(cell) for gone, cell in zip(lost, cells, strict=True))
    return any(lost) and known and len(cells) <= width


def _may_be_a_row(cells: list[str], width: int) -> bool:
    """Whether a line just above the table is too much like a shot to pass over."""
    if cells == _pandas_header(width):
        return False
    numeric = [bool(_NUMBER_LIKE.fullmatch(c)) and not _DATE_OR_TIME.match(c) for c in cells]
    if len(cells) == width:
        return any(numeric)
    if width == 1 and len(cells) == 2 and re.fullmatch(r"-?[0-9]+[.,][0-9]+", cells[1]):
        return True
    return bool(cells) and numeric[0] and sum(numeric) >= len(cells) - 1
