"""Text tables with rules of their own: LabVIEW's .lvm, and pyGSTi's data sets."""

import re
from pathlib import Path

from ...decoding import read_text
from ...source import SPACES
from . import Text, TextFile

_END_OF_HEADER = "***End_of_Header***"
_PYGSTI_HEADER = r"(?m)^## *Columns *= *(\S+ (?:count|frequency|total).*)"


class PygstiFile(TextFile):
    """A circuit and its counts on each line, under "## Columns = 00 count, 01 count, ..."."""

    description = "a pyGSTi data set"
    bit_order = "qubit_0_first"

    @staticmethod
    def recognizes(path: Path, start: bytes) -> bool:
        return bool(
            re.search(_PYGSTI_HEADER, start.replace(b"\0", b"").decode("utf-8-sig", "ignore"))
        )

    def load(self, dataset: str | None) -> Text:
        def names(header: re.Match[str]) -> str:
            columns = [column.strip().removesuffix(" count") for column in header[1].split(",")]
            return " ".join(["circuit", *(column.replace(" ", "_") for column in columns)])

        text = re.sub(_PYGSTI_HEADER, names, read_text(self.path))
        return Text(re.sub("[ \t]#.*", "", text), SPACES, ".", ("circuit",))


class LabviewFile(TextFile):
    """A header above each segment."""

    description = "a LabVIEW measurement file"

    @staticmethod
    def recognizes(path: Path, start: bytes) -> bool:
        return b"LabVIEW Measurement" in start[:64].replace(b"\0", b"")

    def load(self, dataset: str | None) -> Text:
        text = read_text(self.path)
        stated = dict(re.findall(r"^(\w+)[\t,]([^\t\n]*)", text[: text.find(_END_OF_HEADER)], re.M))
        delimiter = "," if stated.get("Separator", "").startswith("Comma") else "\t"
        decimal = "," if stated.get("Decimal_Separator") == "," else "."
        first = 1 if stated.get("X_Columns", "").startswith("No") else 0
        # Lines that are passed over stay as blank ones, so that messages count as an editor does.
        lines, names = [], None
        in_header = _END_OF_HEADER in text
        for line in text.split("\n"):
            cells = line.split(delimiter)
            in_header = in_header or cells[0] in ("Channels", "Notes", "***Start_Special***")
            if in_header or (cells[0] == "X_Value" and cells == names):
                in_header = in_header and cells[0] not in (_END_OF_HEADER, "***End_Special***")
                lines.append("")
                continue
            if cells[0] == "X_Value" and names is None:
                names = cells
            last = names.index("Comment") if names and "Comment" in names else None
            lines.append(delimiter.join(cells[first:last]))
        return Text("\n".join(lines), delimiter, decimal)
