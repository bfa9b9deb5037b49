"""What every format answers."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from ...model.errors import InputError, reject_unknown
from ..indexing import parse_index
from ..source import Source
from ..table import Table, listed
from .conversion import as_table
from .nested import Record, follow, is_ragged, payload

# Larger arrays stay in their file, where the format allows, and only the selected part is read.
LARGE_BYTES = 2**26


@dataclass(frozen=True)
class Part:
    """What a source points to in a file, and what of the source is still to be applied to it."""

    content: Any
    source: Source
    index: tuple[Any, ...]


class DataFile:
    """An open file. A format gives `description`, `recognizes`, `load` and perhaps `datasets`."""

    description: str
    #: The order of bitstrings, if the format itself fixes it.
    bit_order: str | None = None

    def __init__(self, path: Path) -> None:
        self.path = path
        #: What must be closed with the file.
        self.resources = ExitStack()
        self._kept: dict[Any, Any] = {}

    @staticmethod
    def recognizes(path: Path, start: bytes) -> bool:
        """Whether the file, which begins with these bytes, is in this format."""
        raise NotImplementedError

    def datasets(self) -> list[str] | None:
        """The names of its arrays, or None if the format holds one table."""
        return None

    def load(self, dataset: str | None) -> Any:
        """One of `datasets`: an array, lists and dicts of arrays or numbers, or a `Table`."""
        raise NotImplementedError

    def outline(self) -> list[str | None]:
        """Each `dataset` that `statemeas inspect` shows."""
        names = self.datasets()
        return [None] if names is None else [*names]

    def size(self, dataset: str | None) -> int:
        """How many numbers an entry of `outline` holds."""
        content = self.part(part := Source((), dataset)).content
        if isinstance(content, dict):
            return len(content)
        return prod(self.tables(Part(content, part, ()))[0].shape)

    def find(self, dataset: str | None) -> tuple[Any, str]:
        """The entry that `dataset` begins with, and the rest of it. A lone entry needs no name."""
        names = self.once("datasets", self.datasets)
        if names is None:
            if dataset is not None:
                raise InputError("`dataset` names a part of a file, but this one holds one table.")
            return self.load(None), ""
        if dataset is None or not names:
            if len(names) != 1:
                raise InputError(f"say which array to read with `dataset`: {listed(names)}.")
            dataset = names[0]
        name, _, rest = (dataset, "", "") if dataset in names else dataset.partition("/")
        if name not in names:
            reject_unknown([dataset], names, "dataset")
        return self.once(("load", name), lambda: self.load(name)), rest

    def part(self, source: Source) -> Part:
        """Go down through lists and dicts to what can be read as a table or as counts."""
        dataset = source.dataset
        assert not isinstance(dataset, tuple)
        entry, rest = self.once(("find", dataset), lambda: self.find(dataset))
        content, where = self.once(
            ("follow", dataset, source.where), lambda: follow(entry, rest, source.where)
        )
        index = () if source.index is None else parse_index(source.index)
        # Entries of unequal length form no array, so one is picked before conversion.
        while index and isinstance(index[0], int) and not where and self._is_ragged(content):
            if not -len(content) <= index[0] < len(content):
                raise InputError(f"`index` = {source.index!r} is past the {len(content)} entries.")
            content, index = content[index[0]], index[1:]
        rest_of_source = replace(source, where=where)
        if isinstance(content, Record) or not rest_of_source.by_name:
            content = payload(content)
        return Part(content, rest_of_source, index)

    def tables(self, part: Part) -> list[Table]:
        """Each way to read a part as a table. Only text can have more than one."""
        source = part.source
        if {source.delimiter, source.decimal, source.skip_rows, source.skip_footer} != {None}:
            raise InputError(
                "`delimiter`, `decimal`, `skip_rows` and `skip_footer` are for text tables only."
            )
        return [self._of_object(part.content, source.by_name, lambda: self._table(part))]

    def _table(self, part: Part) -> Table:
        table = as_table(part.content, part.source.by_name)
        if self.bit_order is None:
            return table
        are_bits = isinstance(part.content, np.ndarray) and part.content.dtype == bool
        return replace(table, bit_order=self.bit_order, holds_bits=are_bits)

    def once(self, key: Any, compute: Callable[[], Any]) -> Any:
        """Many runs may share a file, and none of its work is done twice."""
        if key not in self._kept:
            self._kept[key] = compute()
        return self._kept[key]

    def _is_ragged(self, content: Any) -> bool:
        return self._of_object(content, "ragged", lambda: is_ragged(content))

    def _of_object(self, content: Any, question: Any, compute: Callable[[], Any]) -> Any:
        # The object is kept with the answer, so that its id is not given to another.
        return self.once((id(content), question), lambda: (compute(), content))[0]


@contextmanager
def reading() -> Iterator[None]:
    """Turn what a library raises for a damaged file into an InputError."""
    try:
        yield
    except InputError:
        raise
    except MemoryError:
        raise InputError("it is too large to fit in memory. Save the part you need.") from None
    except Exception as error:
        if "allow_pickle" in str(error) or "Python objects" in str(error):
            raise InputError(
                "it holds pickled Python objects, which could run code. Save arrays of numbers."
            ) from None
        raise InputError(f"the file is damaged or cannot be read ({error}).") from None
