"""The printed summary."""

from textwrap import fill
from unicodedata import combining, east_asian_width

from ..inference.findings import Findings
from .answer import answer_lines
from .content import alarm, facts, heading, trusted, unknowns, warning_codes
from .tables import Table, quantity_table, readout_table
from .wording import NO_QUANTITIES, plain

_LINE = 100
_TOPIC = 11
# A longer name gets a line to itself, so that it does not push every row aside.
_NAME = 28
# Of references alone, so many rows of readout errors are printed.
_MAX_READOUT_ROWS = 32


def summary(result: Findings) -> str:
    """A short aligned summary, with every number rounded to its uncertainty."""
    opening = [line for line in (alarm(result), heading(result)) if line]
    answer = [*answer_lines(result), ("trusted", trusted(result))]
    analysis = [*facts(result), ("warnings", ", ".join(warning_codes(result)) or "none")]
    blocks = [opening, *_tables(result)]
    for statements in answer, analysis:
        blocks.append([statement(topic, text) for topic, text in statements if text])
    return "\n\n".join("\n".join(lines) for lines in blocks if lines)


def statement(topic: str, text: str) -> str:
    first, others = topic.ljust(_TOPIC), " " * _TOPIC
    return fill(text, _LINE, initial_indent=first, subsequent_indent=others, break_on_hyphens=False)


def _tables(result: Findings) -> list[list[str]]:
    """The quantities with the one interval to publish, or the errors of references alone."""
    if not unknowns(result):
        readout = readout_table(result)
        lines = [] if readout is None else table_lines(readout)
        return [lines] if len(lines) <= _MAX_READOUT_ROWS + 1 else []
    return [table_lines(quantity_table(result).split()[0])]


def table_lines(table: Table) -> list[str]:
    rows: list[list[str]] = []
    for group in table.groups:
        if group.rows:
            rows.append([group.title or table.corner, *table.headings])
            rows += [[f"  {name}", *cells] for name, *cells in group.rows]
        else:
            rows.append([f"{group.title}: {NO_QUANTITIES}"])
    return _aligned(rows)


def _aligned(rows: list[list[str]]) -> list[str]:
    """Rows of a name and its cells, as lines with the cells in columns."""
    lines: list[list[str]] = []
    for name, *cells in rows:
        if _width(name) > _NAME or not cells:
            lines.append([plain(name, _LINE)])
            name = ""
        if cells:
            lines.append([name, *cells])
    columns = zip(*(line for line in lines if len(line) > 1), strict=True)
    widths = [max(map(_width, column)) for column in columns] or [0]
    return ["  ".join(map(_padded, line, widths)).rstrip() for line in lines]


def _padded(cell: str, width: int) -> str:
    return cell + " " * (width - _width(cell))


def _width(text: str) -> int:
    """Columns taken in a terminal."""
    spaced = [char for char in text if not combining(char)]
    return sum(2 if east_asian_width(char) in "WF" else 1 for char in spaced)
