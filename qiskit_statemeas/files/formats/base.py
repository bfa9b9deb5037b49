"""What every format answers, and the table that it gives."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...model.arrays import Array
from ...model.errors import InputError, reject_unknown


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


class DataFile:
    """A file in one format. A format gives `recognizes`, `load` and perhaps `datasets`."""

    def __init__(self, path: Path) -> None:
        self.path = path

    @staticmethod
    def recognizes(path: Path, start: bytes) -> bool:
        """Whether the file, which begins with these bytes, is in this format."""
        raise NotImplementedError

    def datasets(self) -> list[str] | None:
        """The names of its arrays, or None if the format holds one table."""
        return None

    def load(self, dataset: str | None) -> Any:
        """One of `datasets` as an array, or as lists and dicts."""
        raise NotImplementedError

    def find(self, dataset: str | None) -> Any:
        """What a source's `dataset` points to. A lone array needs no name."""
        names = self.datasets()
        if names is None:
            if dataset is not None:
                raise InputError("`dataset` names a part of a file, but this one holds one table.")
            return self.load(None)
        if dataset is not None and names:
            reject_unknown([dataset], names, "dataset")
        elif len(names) != 1:
            raise InputError(f"say which array to read with `dataset`: {listed(names)}.")
        return self.load(dataset or names[0])


def listed(names: Iterable[str]) -> str:
    """The first few names, for a message."""
    shown = [repr(name) for name in names]
    return ", ".join(shown if len(shown) <= 12 else [*shown[:12], "..."]) or "the file has none"


@contextmanager
def reading() -> Iterator[None]:
    """Turn what a library raises for a damaged file into an InputError."""
    try:
        yield
    except InputError:
        raise
    except MemoryError:
        raise InputError("the array does not fit in memory. Save the part you need.") from None
    except Exception as error:
        if "allow_pickle" in str(error):
            raise InputError(
                "it holds pickled Python objects, which could run code. Save arrays of numbers."
            ) from None
        raise InputError(f"the file is damaged or cannot be read ({error}).") from None
