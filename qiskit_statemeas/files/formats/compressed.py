"""gzip, bzip2, xz or zip around one file of any format."""

import bz2
import gzip
import lzma
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any
from zipfile import ZipFile

from ..decoding import read_bytes
from ..limits import require_unpacked_fits

_OPENERS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY|\x17rE)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}


def is_compressed(path: Path) -> bool:
    """Workbooks and .npz files are zip archives too, but are formats of their own."""
    start = read_bytes(path, 16)
    if start.startswith(b"PK\x03\x04"):
        with ZipFile(path) as archive:
            names = _members(archive)
        return len(names) == 1 and not names[0].endswith((".npy", ".xml"))
    return any(re.match(mark, start) for mark in _OPENERS)


@contextmanager
def unpacked(path: Path) -> Iterator[tuple[Path, ExitStack]]:
    """A temporary unpacked copy, and the stack that removes it."""
    with ExitStack() as cleanup:
        folder = cleanup.enter_context(TemporaryDirectory(prefix="statemeas-"))
        with _packed_content(path) as (packed, suffix):
            copy = Path(folder, f"unpacked{suffix}")
            with open(copy, "wb") as file:
                while piece := packed.read(2**22):
                    file.write(piece)
                    require_unpacked_fits(file.tell())
        yield copy, cleanup


def _members(archive: ZipFile) -> list[str]:
    """Without folders, and without what the Finder of macOS adds."""
    return [name for name in archive.namelist() if not re.search(r"^__MACOSX/|/$|.DS_Store$", name)]


@contextmanager
def _packed_content(path: Path) -> Iterator[tuple[Any, str]]:
    """A stream of the unpacked bytes, and the suffix of the file that they are."""
    start = read_bytes(path, 16)
    for mark, opener in _OPENERS.items():
        if re.match(mark, start):
            with opener(path) as packed:
                yield packed, Path(path.stem).suffix
            return
    with ZipFile(path) as archive, archive.open(_members(archive)[0]) as packed:
        yield packed, PurePosixPath(packed.name).suffix
