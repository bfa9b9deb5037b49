"""What every reader returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..model.arrays import Array


@dataclass(frozen=True, eq=False)
class Table:
    """One way to read a file. An ambiguous text file has two.

    Attributes:
        values: The numbers, with NaN for a cell that is none. Only cells that a run
            selects must be numbers.
        names: The names of the last axis, if the file gives them.
        explain: Says where the cell at a flat position is and why it is no number.
        fault: Why this reading must not be used, whatever is selected.
        first_row: The first row of a text table with its line, for messages.
        gap: The first blank or comment line between the rows of a text table.
    """

    values: Array
    names: Sequence[str] = ()
    explain: Callable[[int], str] | None = None
    fault: str | None = None
    first_row: str = ""
    gap: int | None = None
