"""gzip, bzip2 and xz, around a file of any format."""

import bz2
import gzip
import lzma
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ..decoding import read_bytes
from ..limits import require_unpacked_fits

_OPENERS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY|\x17rE)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}


def is_compressed(start: bytes) -> bool:
    return any(re.match(mark, start) for mark in _OPENERS)


@contextmanager
def unpacked(path: Path) -> Iterator[tuple[Path, ExitStack]]:
    """A temporary unpacked copy, and the stack that removes it."""
    start = read_bytes(path, 16)
    (opener,) = [opener for mark, opener in _OPENERS.items() if re.match(mark, start)]
    with ExitStack() as cleanup:
        name = re.sub(r"(?<=.)\.(gz|gzip|bz2|xz)$", "", path.name, flags=re.IGNORECASE)
        copy = Path(cleanup.enter_context(TemporaryDirectory(prefix="statemeas-")), name)
        with opener(path) as packed, open(copy, "wb") as file:
            while piece := packed.read(2**22):
                file.write(piece)
                require_unpacked_fits(file.tell())
        yield copy, cleanup
