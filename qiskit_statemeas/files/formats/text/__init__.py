"""Text tables as people and spreadsheets save them.

May import: model, the decoding, limits, source and table of files, and formats.base.
"""

from dataclasses import dataclass, replace
from pathlib import Path

from ....model.errors import InputError
from ...decoding import read_text
from ...table import Table
from ..base import DataFile, Part
from .cells import parse_text

_USUAL_NAMES = ("prepare", "basis", "repeats")
_BINARY_SUFFIXES = (".npy", ".npz", ".h5", ".hdf5", ".hdf", ".nc", ".xlsx")


@dataclass(frozen=True, eq=False)
class Text:
    """A text table, with its delimiter, decimal mark and first name if the format states them."""

    content: str
    delimiter: str | None = None
    decimal: str | None = None
    header: tuple[str, ...] = ()


class TextFile(DataFile):
    description = "a text table"

    @staticmethod
    def recognizes(path: Path, start: bytes) -> bool:
        return path.suffix.lower() not in _BINARY_SUFFIXES

    def load(self, dataset: str | None) -> Text:
        return Text(read_text(self.path))

    def tables(self, part: Part) -> list[Table]:
        text, source = part.content, part.source
        marks = (source.delimiter or text.delimiter, source.decimal or text.decimal)
        options = (*marks, source.skip_rows, source.skip_footer)

        def parsed(*header: str) -> list[Table]:
            tables = parse_text(text.content, *options, header)
            return [replace(table, bit_order=self.bit_order) for table in tables]

        def parsed_somehow() -> list[Table]:
            try:
                return parsed(*(text.header or source.header))
            except InputError:
                # Where the first rows leave open what they are, a known name finds the header.
                asked = [*(source.columns or ()), *(name for name, _ in source.where)]
                names = [name.lower() for name in asked if isinstance(name, str)]
                return parsed(*_USUAL_NAMES, *(name for name in names if not name.isdecimal()))

        return self.once((text, options, source.header), parsed_somehow)
