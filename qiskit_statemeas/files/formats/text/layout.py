"""Where the table in a text file begins, and what divides its cells.

Only blank lines, comments and a title or header above the table are passed over. A line that
might be a shot is either read or reported.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile
from statistics import fmean

from ....model.errors import InputError
from ...limits import MAX_LINE_LENGTH, MAX_LINES, require_values_fit
from ...source import DELIMITERS, SPACES
from .header import (
    are_units,
    commented_header,
    header_rows,
    is_header_of_numbers,
    is_row_of_bitstrings,
)
from .lines import (
    HASH,
    NUMBER,
    all_cells,
    number_pattern,
    only_numbers,
    split,
    with_whole_records,
    without_comment,
    without_quoted_text,
)

# A lone "" is how pandas writes a lost value in a table of one column. A spreadsheet puts a comment
# in quotes, but a row such as "#3",5,7 has numbers after them.
_NO_CONTENT = re.compile(
    rf'(?!""$)[\s,;|"]*+$|\s*+(?:{HASH}|%|//)|\s*+"\s*(?:{HASH}|%|//)(?!.*"[,;|\t ].*[0-9]"?$)'
)
_LOST_VALUE = re.compile(r"[+-]?(?:nan|inf|infinity)|n/?a|null|none|err|error|\?|-|#\S+", re.I)
_NUMBER_LIKE = re.compile(r"[(\[~<>≈]?[+-]?\.?[0-9]\S*(?: \S)?")
# With dots, only a full year or two-digit day and month tell a date from a damaged number.
_DATE_OR_TIME = re.compile(
    r"\d+([-/:])\d+\1\d+|\d+:\d\d|\d\d?\.\d\d?\.\d{4}|\d{4}\.\d\d\.\d\d|\d\d\.\d\d\.\d\d"
)
# The typeset minus, the no-break space, the mark of an appended file, and full-width ASCII.
_PLAIN_FORMS = {0x2212: "-", 0xA0: " ", 0xFEFF: ""} | {c + 0xFEE0: chr(c) for c in range(33, 127)}
_WRITTEN_OUTCOME = re.compile(r"0x[0-9a-f]+|(?:0b|b?'|\|)[01 ]+['>⟩]?", re.IGNORECASE)
_KET = re.compile(r"\|[01]+[>⟩]")
_LONGEST_TITLE = 200
_SAMPLE = 40


@dataclass(frozen=True)
class TableLines:
    """The table's rows, their line numbers in the file, and the rows of its header."""

    rows: list[str]
    line_numbers: list[int]
    delimiter: str
    width: int
    headers: list[list[str]]
    remarks: list[str]


@dataclass(frozen=True)
class _Lines:
    """All lines of a file, and those with content beside their numbers, from 1."""

    of_file: list[str]
    content: list[str]
    numbers: list[int]


def find_layouts(
    text: str,
    delimiter: str | None,
    skip_rows: int | None,
    skip_footer: int | None,
    header: tuple[str, ...] = (),
) -> list[TableLines]:
    """One layout, or two where commas may divide cells or mark decimals."""
    lines = _lines(text, skip_rows or 0, skip_footer or 0)
    if header and (layout := _below_known_header(lines, delimiter, header)):
        return [layout]
    content = lines.content
    longest_title = max(_LONGEST_TITLE, len(content) // 2)
    start = next((at for at in range(len(content)) if _may_begin_table(content, at)), None)
    if start is not None and start > longest_title:
        start = None
    # Without a line of only numbers, the table has columns of text such as time stamps.
    body = content[len(content) // 2 if start is None else start :]
    sample = body[:: len(body) // _SAMPLE + 1]
    return [
        _layout(lines, start, sample, candidate, skip_rows is not None)
        for candidate in ([delimiter] if delimiter else _likely_delimiters(sample))
    ]


def _lines(text: str, skip_rows: int, skip_footer: int) -> _Lines:
    if text.count("\n") > MAX_LINES:
        raise InputError(f"it is too large: the limit is {MAX_LINES:,} lines. Use HDF5 or .npy.")
    if len(text) > MAX_LINES:
        require_values_fit(max(text.count(mark) for mark in DELIMITERS))
    of_file = with_whole_records(text if text.isascii() else text.translate(_PLAIN_FORMS))
    if len(text) > MAX_LINE_LENGTH and max(map(len, of_file)) > MAX_LINE_LENGTH:
        raise InputError(f"a line is too long: the limit is {MAX_LINE_LENGTH:,} characters.")
    numbers = [
        number
        for number, line in enumerate(of_file, 1)
        if number > skip_rows and (line[:1].isalnum() or not _NO_CONTENT.match(line))
    ]
    del numbers[max(len(numbers) - skip_footer, 0) :]
    content = [of_file[number - 1] for number in numbers]
    if "#" in text:
        content = [without_comment(line) if "#" in line else line for line in content]
    if not content:
        raise InputError("there are no shots: the file is empty or holds only comments.")
    return _Lines(of_file, content, numbers)


def _below_known_header(
    lines: _Lines, delimiter: str | None, header: tuple[str, ...]
) -> TableLines | None:
    """Where a column's name is known nothing need be guessed: all below its line are rows."""
    marks = [delimiter] if delimiter else DELIMITERS
    for at, line in enumerate(lines.content[:-1][:_LONGEST_TITLE]):
        mark = next((mark for mark in marks if mark in _KET.sub("", line)), marks[0])
        names, below = split(line, mark), split(lines.content[at + 1], mark)
        # A title such as "gate,cz" is narrower than the table.
        widest = max(len(split(row, mark)) for row in (lines.content[-1], lines.content[at + 1]))
        if len(names) >= widest and any(name.lower() in header for name in names):
            start = at + 1 + (are_units(below) and at + 2 < len(lines.content))
            remarks = _passed_over(lines.of_file, [lines.numbers[at], *lines.numbers[start:]])
            rows, numbers = lines.content[start:], lines.numbers[start:]
            return TableLines(rows, numbers, mark, len(names), [names], remarks)
    return None


def _may_begin_table(content: list[str], at: int) -> bool:
    """A lone "" is a lost value above numbers, but a blank line above a header."""
    following = content[at + 1 : at + 2] if content[at] == '""' else []
    return all(map(only_numbers, [content[at], *following]))


def _likely_delimiters(sample: list[str]) -> list[str]:
    sample = [line[:2000] for line in sample]
    present = [mark for mark in DELIMITERS[:-1] if _is_present(mark, sample)]
    if present and present[0] in ";|":
        return present[:1]
    if _has_empty_cells_between_tabs(sample):
        return ["\t"]
    share = {
        mark: fmean(fmean(number_pattern(line, mark) or [0]) for line in sample)
        for mark in [*present, SPACES]
    }
    best = max(share, key=share.__getitem__)
    # One damaged row must not decide between "1,5" as two numbers and as one.
    if best != "\t" and "," in share and abs(share[","] - share[SPACES]) < 0.1:
        return [",", SPACES]
    return [best]


def _is_present(mark: str, sample: list[str]) -> bool:
    """Whether the mark is in half of the rows, or in all down to where only one column is left."""
    has_mark = [mark in _KET.sub("", without_quoted_text(line)) for line in sample]
    is_at_the_top = sum(has_mark) > 1 and has_mark == sorted(has_mark, reverse=True)
    return is_at_the_top or 2 * sum(has_mark) >= len(sample)


def _has_empty_cells_between_tabs(sample: list[str]) -> bool:
    """Tabs that merely line up the columns leave no cell empty under one that is filled."""
    first, *rest = [split(line, "\t") for line in sample]
    is_full = len(first) > 1 and all(first)
    return is_full and all(len(row) <= len(first) for row in rest) and not all(map(all, rest))


def _layout(
    lines: _Lines, start: int | None, sample: list[str], delimiter: str, start_is_given: bool
) -> TableLines:
    content, numbers = lines.content, lines.numbers
    pattern = Counter(number_pattern(line, delimiter) for line in sample).most_common(1)[0][0]
    if start is None:
        start = _first_row_with_text(lines, pattern, sample, delimiter)
    start = _above_labelled_rows(content, start, delimiter)
    start = _above_annotated_rows(content, start, delimiter)
    start = _above_rows_with_empty_cells(content, start, delimiter)
    rows = [split(line, delimiter) for line in content[start : start + _SAMPLE]]
    width = _width(len(pattern) or 1, content[start : start + 2], sample, delimiter)
    has_header_of_numbers = not start_is_given and is_header_of_numbers(
        rows, content[start], numbers[start]
    )
    if has_header_of_numbers:
        start, rows = start + 1, rows[1:]
    elif not (start and is_row_of_bitstrings(split(content[start - 1], delimiter), rows)):
        start = _checked_start(lines, start, delimiter, width)

    places = len(all_cells(content[start], delimiter))
    headers = header_rows(content[:start], rows, delimiter, width, places)
    if not headers:
        above = reversed(lines.of_file[: numbers[start] - 1][-4:])
        headers = commented_header(list(takewhile(_NO_CONTENT.match, above)), delimiter, width)
    remarks = _passed_over(lines.of_file, numbers[start - len(headers) :] if start else numbers)
    return TableLines(content[start:], numbers[start:], delimiter, width, headers, remarks)


def _first_row_with_text(
    lines: _Lines, pattern: tuple[bool, ...], sample: list[str], delimiter: str
) -> int:
    """Where a table begins whose rows hold labels or time stamps beside their numbers."""
    if not any(pattern):
        for at, line in enumerate(lines.content[:_LONGEST_TITLE]):
            if _WRITTEN_OUTCOME.fullmatch(line.strip()):
                return at
        at = lines.content.index(sample[0])
        raise InputError(
            f"found no rows of numbers. Line {lines.numbers[at]} is {lines.content[at][:60]!r}."
        )
    patterns = (number_pattern(line, delimiter) for line in lines.content)
    return next(at for at, candidate in enumerate(patterns) if candidate == pattern)


def _above_labelled_rows(content: list[str], start: int, delimiter: str) -> int:
    """Take in the rows above `start` that have words for labels, as XX where later rows have 00."""
    width, top = len(split(content[start], delimiter)), start
    while top:
        cells = split(content[top - 1], delimiter)
        numbers = [cell for cell in cells if _NUMBER_LIKE.fullmatch(cell)]
        if len(cells) != width or not numbers or not all(map(NUMBER.fullmatch, numbers)):
            break
        top -= 1
    # One such line is as likely a title or a damaged row.
    return top if start - top > 1 or "" in split(content[start], delimiter) else start


def _above_annotated_rows(content: list[str], start: int, delimiter: str) -> int:
    """Take in the rows between the header and `start` that have a note after their numbers."""
    pattern, top = number_pattern(content[start], delimiter), start
    while top and delimiter != SPACES and any(pattern):
        first_pattern = number_pattern(content[top - 1], delimiter)
        if first_pattern[: len(pattern) + 1] != (*pattern, False):
            break
        top -= 1
    header = split(content[top - 1], delimiter) if top else []
    is_named = len(header) >= len(pattern) and not any(map(NUMBER.fullmatch, header))
    return top if is_named else start


def _above_rows_with_empty_cells(content: list[str], start: int, delimiter: str) -> int:
    """Take in the rows above `start` that differ from it only in which cells are empty."""
    first, top, numbers = all_cells(content[start], delimiter), start, 0
    while top and delimiter != SPACES:
        cells = all_cells(content[top - 1], delimiter)
        pairs = [pair for pair in zip(cells, first, strict=False) if all(pair)]
        kinds = [[bool(NUMBER.fullmatch(cell)) for cell in pair] for pair in pairs]
        are_alike = len(cells) == len(first) and all(one == other for one, other in kinds)
        if not are_alike or [True, True] not in kinds or is_row_of_bitstrings(cells, [first]):
            break
        top, numbers = top - 1, numbers + kinds.count([True, True])
    # A lone number beside a word is as likely a title.
    return top if numbers > 1 else start


def _width(usual: int, first_lines: Sequence[str], sample: list[str], delimiter: str) -> int:
    """The usual number of cells in a row, or that of the first rows if columns end early."""
    if delimiter == SPACES:
        return usual
    first = [len(split(line, delimiter)) for line in first_lines]
    lengths = [len(split(line, delimiter)) for line in sample]
    is_rectangle = len({len(all_cells(line, delimiter)) for line in [*first_lines, *sample]}) == 1
    if is_rectangle or min(first) >= max(lengths):
        return max(*first, *lengths)
    return usual


def _checked_start(lines: _Lines, start: int, delimiter: str, width: int) -> int:
    """Take in rows with lost values above the first whole one, and refuse what may be a row."""
    content, numbers = lines.content, lines.numbers
    while start and _has_lost_values(split(content[start - 1], delimiter), width):
        start -= 1
    top = start
    while top and _may_be_a_row(split(content[top - 1], delimiter), width):
        top -= 1
    # A cell with a line break in its quotes tears a row in two.
    if start > 1 and all(line.count('"') % 2 for line in content[start - 2 : start]):
        top = start - 2 if number_pattern(content[start - 1], delimiter).count(True) else top
    if top < start or start > max(_LONGEST_TITLE, len(content) // 2):
        top = min(top, start - 1)
        raise InputError(
            f"line {numbers[top]}: {content[top][:60]!r} may be a damaged row, a header or a "
            f"title. Mend it, or set skip_rows = {numbers[start] - 1} if the data begin on line "
            f"{numbers[start]}."
        )
    return start


def _passed_over(of_file: list[str], numbers: list[int]) -> list[str]:
    """The first lines that are neither blank, nor the header, nor a row."""
    if numbers[-1] - numbers[0] + 1 == len(numbers):
        others = [*range(1, numbers[0]), *range(numbers[-1] + 1, len(of_file) + 1)]
    else:
        others = sorted(set(range(1, len(of_file) + 1)) - set(numbers))
    written = [number for number in others if of_file[number - 1].strip()]
    remarks = [f"passed over line {n}: {of_file[n - 1].strip()[:60]!r}" for n in written[:6]]
    if len(written) > 6:
        remarks.append(f"passed over {len(written) - 6:,} more lines")
    return remarks


def _has_lost_values(cells: list[str], width: int) -> bool:
    """Whether this is a row of the table, with NaN or the like for some of its numbers."""
    lost = [bool(_LOST_VALUE.fullmatch(cell)) for cell in cells]
    known = all(gone or NUMBER.fullmatch(cell) for gone, cell in zip(lost, cells, strict=True))
    return any(lost) and known and len(cells) <= width


def _may_be_a_row(cells: list[str], width: int) -> bool:
    """Whether a line just above the table is too much like a shot to pass over."""
    if cells == ["", *map(str, range(width - 1))]:
        # What pandas writes above its row numbers and unnamed columns.
        return False
    if all(re.fullmatch("[01]{2,}[_ ][A-Za-z]{2,}", cell) for cell in cells) and width > 1:
        # Names such as 01_counts.
        return False
    numeric = [bool(_NUMBER_LIKE.fullmatch(c)) and not _DATE_OR_TIME.match(c) for c in cells]
    if len(cells) == width:
        return any(numeric)
    if width == 1 and len(cells) == 2 and re.fullmatch(r"-?[0-9]+[.,][0-9]+", cells[1]):
        return True
    if 1 < width < len(cells) and all(numeric[:width]) and not cells[width]:
        # A shot with a note beside it.
        return True
    return bool(cells) and numeric[0] and sum(numeric) >= len(cells) - 1
