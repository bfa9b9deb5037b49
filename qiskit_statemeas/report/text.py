"""The printed summary."""

from textwrap import fill
from unicodedata import combining, east_asian_width

from ..inference.findings import Findings
from .content import NO_QUANTITIES, QuantityTable, alarm, facts, heading, quantity_table
from .wording import plain

_LINE = 100
# A longer name gets a line to itself, so that it does not push every row aside.
_NAME = 28


def summary(result: Findings) -> str:
    """A short aligned summary, with every number rounded to its uncertainty."""
    opening = [line for line in (alarm(result), heading(result)) if line]
    notes = [
        fill(text, _LINE, initial_indent=topic.ljust(11), subsequent_indent=" " * 11)
        for topic, text in facts(result)
    ]
    blocks = [opening, *_tables(quantity_table(result)), notes]
    return "\n\n".join("\n".join(lines) for lines in blocks if lines)


def _tables(table: QuantityTable) -> list[list[str]]:
    """One table if it fits the line; otherwise the bootstrap's columns go below."""
    whole = _lines(table)
    if max(map(_width, whole), default=0) <= _LINE:
        return [whole]
    return [_lines(part) for part in table.split()]


def _lines(table: QuantityTable) -> list[str]:
    rows: list[list[str]] = []
    for state, quantities in table.states:
        title = state if state == "state" else f"state {state}"
        if quantities:
            rows.append([title, *table.headings])
            rows += [[f"  {name}", *cells] for name, *cells in quantities]
        else:
            rows.append([f"{title}: {NO_QUANTITIES}"])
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
