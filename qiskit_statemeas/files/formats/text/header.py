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
_BEFORE_NAMES = re.compile(r"^[#%/\s]*(?:(?:columns?|cols|fields|format)\s*[:=]\s*)?", re.I)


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
        are_bitstrings = all(re.fullmatch("[01]{2,}", number) for number in numbers)
        is_an_index = len(numbers) == len(rest) and (len(rest) > 7 or are_bitstrings)
        return rows_are_numbered(rest) or (is_unnamed and is_an_index)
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
    above: Sequence[str], rows: Sequence[Sequence[str]], delimiter: str, width: int, places: int
) -> list[list[str]]:
    """The lines just above the table that name its columns, the best names first.

    `places` is the number of cells in the first row, with the empty ones at its end.
    """
    found: list[list[str]] = []
    for line in reversed(above[-4:]):
        cells = _names(line, delimiter, width)
        if delimiter != SPACES and width < len(cells) <= places:
            # The last columns, such as one for comments, are empty in most rows.
            cells = cells[:width]
        if len(cells) == width - 1 and cells and not found and rows_are_numbered(rows):
            # R gives the column of row numbers no cell in the header.
            cells = ["", *cells]
        if found and any(NUMBER.fullmatch(cell) for cell in cells):
            break
        # Notes to the right of a table have no names above them.
        is_beside_notes = not found and not any(any(row[len(cells) :][:1]) for row in rows)
        is_short = 0 < len(cells) < width and (are_units(cells) or is_beside_notes)
        if len(cells) != width and not is_short:
            break
        found.append(cells + [""] * (width - len(cells)))
    units = [position for position, cells in enumerate(found[:-1]) if are_units(cells)]
    if units:
        found.insert(0, found.pop(units[-1] + 1))
    return found


def commented_header(comments: Sequence[str], delimiter: str, width: int) -> list[list[str]]:
    """The names in the comments above the table, nearest first, as NumPy and QCoDeS write them."""
    for distance, comment in enumerate(comments):
        line = _BEFORE_NAMES.sub("", comment)
        for mark in (delimiter, ",", SPACES):
            cells = _names(line, mark, width)
            are_names = all(re.fullmatch("[01]{2,}", c) or not NUMBER.fullmatch(c) for c in cells)
            # Further up, a few words are more likely a title, unless they number the channels.
            is_likely = not distance or _number_channels(cells)
            if len(cells) == width > 1 and are_names and is_likely:
                return [cells]
    return []


def _number_channels(cells: Sequence[str]) -> bool:
    stems = [re.sub("[0-9]+", "0", cell) for cell in set(cells)]
    return len(set(stems)) < len(stems)


def _names(line: str, delimiter: str, width: int) -> list[str]:
    """The cells of a header. Spaces also stand within names such as "q0 (V)" and "ion 1"."""
    cells = split(line, delimiter)
    if delimiter != SPACES or len(cells) <= width:
        return cells
    names = re.findall(r"[^\W\d]\S*(?: [0-9]+\b)?(?: [(\[]\S*[)\]])?", line)
    is_whole = " ".join(names).split() == cells
    has_values = any(map(NUMBER.fullmatch, cells)) and not _number_channels(names)
    return names if len(names) == width and is_whole and not has_values else cells


def are_units(cells: Sequence[str]) -> bool:
    return all(_UNIT.fullmatch(cell) for cell in cells)
