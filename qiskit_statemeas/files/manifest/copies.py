"""The key `copies`: many copies of the system in each shot, each with columns of its own."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...model.errors import InputError, located, reject_unknown
from ...model.readings.bitstrings import outcome_index
from ..combining import column_positions
from ..selection import Selection
from ..source import Source


@dataclass(frozen=True)
class Copy:
    """One copy. `numbers` are those of all the copies' columns that are given by number."""

    name: str
    columns: tuple[int | str, ...] = ()
    where: dict[str, Any] = field(default_factory=dict)
    numbers: tuple[int, ...] = ()

    def part_of(self, selection: Selection, kind: str, source: Source) -> Selection:
        """Its columns of a table of shots or of a histogram."""
        if selection.values.ndim < 2:
            raise InputError("`copies` needs a column for each detector of each copy.")
        if selection.values.ndim > 2:
            # IQ points as pairs, which then stand side by side.
            parts = selection.then(lambda cells: cells[..., 0])
            columns = column_positions(parts, self.columns)
        else:
            columns = column_positions(selection, self._among_readings(selection, source))
        return selection.then(lambda cells: cells[:, [*columns, *[-1] * (kind == "histogram")]])

    def bits(self, width: int) -> list[int]:
        """Its qubits in bitstrings of this length."""
        if not all(isinstance(qubit, int) and qubit < width for qubit in self.columns):
            raise InputError(f"in bitstrings, a copy's columns are numbers of bits below {width}.")
        return [int(qubit) for qubit in self.columns]

    def marginal(self, counts: dict[Any, Any], width: int) -> dict[str, Any]:
        """Its own counts, from those of all copies with qubit 0 rightmost."""
        totals: dict[str, float] = defaultdict(int)
        qubits = self.bits(width)[::-1]
        for key, number in counts.items():
            if isinstance(number, bool) or not isinstance(number, int | float) or number < 0:
                raise InputError(f"the count of {key!r} must be a number of shots.")
            is_plain = re.fullmatch(f"[012]{{{width}}}", key) if isinstance(key, str) else False
            bits = key if is_plain else f"{outcome_index(key, width):0{width}b}"
            totals["".join(bits[-1 - qubit] for qubit in qubits)] += number
        return dict(totals)

    def _among_readings(self, selection: Selection, source: Source) -> list[int | str]:
        """Numbers count the columns of readings, unless they fit only those of the whole file."""
        table = selection.table
        if source.columns or not (selection.label_columns or table.index_columns):
            return list(self.columns)
        in_file = selection.then(lambda cells: cells[:1]).positions(-1)[0].tolist()
        if not set(self.numbers) <= set(in_file) or np.array_equal(in_file, range(len(in_file))):
            return list(self.columns)
        if max(self.numbers, default=len(in_file)) < len(in_file):
            raise InputError(
                "the numbers in `copies` may count all the file's columns, or only those of "
                "readings. Give the columns by name, or list them in `columns` and count there."
            )
        return [in_file.index(at) if isinstance(at, int) else at for at in self.columns]


def copies_in(content: dict[str, Any]) -> list[Copy]:
    """Those of a manifest; none if it has no such key."""
    if "copies" not in content:
        return []
    if not isinstance(content["copies"], dict) or not content["copies"]:
        raise InputError("`copies` must be a table such as { left = [0, 1], right = [2, 3] }.")
    checked = {}
    for name, given in content["copies"].items():
        with located(f"copy {name!r}"):
            keys = given if isinstance(given, dict) else {"columns": given}
            reject_unknown(keys, ("columns", "where"), "key")
            source = Source.from_entry({"file": name, **keys})
            checked[name] = (source.columns or (), keys.get("where", {}))
    used = Counter(column for columns, _ in checked.values() for column in columns)
    for column in (column for column, uses in used.items() if uses > 1):
        raise InputError(f"`copies` has the column {column!r} twice, but copies share no detector.")
    bare = [name for name, keys in checked.items() if not any(keys)]
    if bare and "{copy}" not in str([content.get("runs"), content.get("defaults")]):
        raise InputError(f"give the columns of copy {bare[0]!r}, or put {{copy}} in the sources.")
    numbers = tuple(column for column in used if isinstance(column, int))
    return [Copy(name, *keys, numbers) for name, keys in checked.items()]
