"""The names of a text table's columns."""

import re
from collections.abc import Sequence

from ....model.errors import InputError
from ...source import SPACES
from .lines import NUMBER, split

# Origin and many instruments put a row of these under the names.
_UNIT = re.compile(
    r"|[(\[].*[)\]]|[pnuµμmkMG]?(?:s|V|A|W|Hz|K|T|rad)|deg|°|%|-+|a\.? ?u\.?|arb\..*|dBm?"
    r"|(?i:counts?|cts|cps|volts?|photons|sec)"
)


def is_header_of_numbers(rows: Sequence[Sequence[str]], line: str, number: int) -> bool:
    """Whether the first of these rows names the columns, although its cells are numbers."""
    first, rest = rows[0], rows[1:]
    if is_row_of_bitstrings(first, rest):
        return True
    if len(rest) < 2 or not first:
        return False
    if first[0] == "":
        # pandas leaves the cell above its row numbers empty.
        numbers = {row[0] for row in rest if row and row[0].isdecimal()}
        is_unnamed = list(first[1:]) == [str(column) for column in range(len(first) - 1)]
        return rows_are_numbered(rest) or (is_unnamed and len(numbers) == len(rest) > 7)
    numbers_the_columns = list(first) == [str(column) for column in range(len(first))]
    if numbers_the_columns and all("." in cell for row in rest for cell in row):
        raise InputError(
            f"line {number}: {line[:60]!r} may be a shot or the columns' numbers. "
            f"Set skip_rows = {number} if it is a header, or {number - 1} if it is a shot."
        )
    return False


def is_row_of_bitstrings(row: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """Whether this is a header such as 00,01,10,11 above numbers that are written otherwise."""
    columns = [column for column, cell in enumerate(row) if NUMBER.fullmatch(cell)]
    labels = [row[column] for column in columns]
    if len(set(labels)) < max(len(labels), 2) or not any(label[0] == "0" for label in labels):
        return False
    if not all(
        re.fullmatch("[01]{2,}", label) and len(label) == len(labels[0]) for label in labels
    ):
        return False
    cells = [other[column] for other in below for column in columns if column < len(other)]
    return bool(cells) and not any(re.match("0[0-9]", cell) for cell in cells)


def rows_are_numbered(rows: Sequence[Sequence[str]]) -> bool:
    """Whether the first cells count up by one."""
    firsts = [row[0] if row else "" for row in rows]
    if len(firsts) < 2 or not re.fullmatch("[0-9]{1,15}", firsts[0]):
        return False
    return firsts == [str(int(firsts[0]) + count) for count in range(len(firsts))]


def header_rows(
    above: Sequence[str], rows: Sequence[Sequence[str]], delimiter: str, width: int
) -> list[list[str]]:
    """The lines just above the table that name its columns, the best names first."""
    found: list[list[str]] = []
    for line in reversed(above[-4:]):
        cells = split(line, delimiter)
        if len(cells) == width - 1 and cells and not found and rows_are_numbered(rows):
            # R gives the column of row numbers no cell in the header.
            cells = ["", *cells]
        if found and any(NUMBER.fullmatch(cell) for cell in cells):
            break
        if len(cells) != width and not (0 < len(cells) < width and _are_units(cells)):
            break
        found.append(cells + [""] * (width - len(cells)))
    units = [position for position, cells in enumerate(found[:-1]) if _are_units(cells)]
    if units:
        found.insert(0, found.pop(units[-1] + 1))
    return found


def commented_header(comment: str, delimiter: str, width: int) -> list[list[str]]:
    """The names in a comment just above the table, as numpy.savetxt writes its header."""
    for mark in (delimiter, ",", SPACES):
        cells = split(comment.lstrip("#%/ \t"), mark)
        are_names = all(re.fullmatch("[01]{2,}", c) or not NUMBER.fullmatch(c) for c in cells)
        if len(cells) == width > 1 and are_names:
            return [cells]
    return []


def _are_units(cells: Sequence[str]) -> bool:
    return all(_UNIT.fullmatch(cell) for cell in cells)
