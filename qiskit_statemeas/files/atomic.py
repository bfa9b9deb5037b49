"""Output files that appear whole or not at all."""

import os
import shutil
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from uuid import uuid4

from ..model.errors import InputError


def write_text(text: str, path: str | PathLike[str]) -> None:
    """Write UTF-8 text, as `write_bytes` does."""
    write_bytes(text.encode("utf-8", "backslashreplace"), path)


def write_bytes(content: bytes, path: str | PathLike[str]) -> None:
    """Write a file. If that fails, a file that was there stays as it was."""
    require_writable(path)
    if _is_stream(Path(path)):
        with open(path, "ab") as stream:
            stream.write(content)
        return
    target = Path(os.path.realpath(path))
    draft = _draft_beside(target)
    try:
        with open(draft, "xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def write_folder(files: Iterable[tuple[str, bytes]], folder: str | PathLike[str]) -> list[Path]:
    """Write files by name into a folder, which is made if need be, and return their paths."""
    make_folder(folder)
    paths = []
    for name, content in files:
        paths.append(Path(folder, name))
        write_bytes(content, paths[-1])
    return paths


def make_folder(path: str | PathLike[str]) -> None:
    """Make a folder and those above it, unless they are there."""
    require_folder_writable(path)
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {os.fspath(path)}: {error.strerror}.") from None


def require_folder_writable(path: str | PathLike[str]) -> None:
    """Raise InputError if this folder could not be made or written to. Leaves nothing behind."""
    target = Path(os.path.realpath(path))
    nearest = next(folder for folder in (target, *target.parents) if os.path.exists(folder))
    if not nearest.is_dir():
        raise InputError(f"cannot make the folder {os.fspath(path)}: {nearest} is a file.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"cannot write to the folder {os.fspath(path)}: {nearest} is read-only.")


def require_writable(path: str | PathLike[str]) -> None:
    """Raise InputError if `write_text` could not write there. Leaves nothing behind."""
    target = Path(os.path.realpath(path))
    try:
        if _is_stream(Path(path)):
            return
        if target.is_dir() or os.fspath(path).endswith(("/", os.sep)):
            cause = "it is a folder. Give a file's name"
        elif not target.parent.is_dir():
            cause = f"there is no folder {Path(path).parent}"
        elif target.exists() and not os.access(target, os.W_OK):
            cause = "the file is read-only"
        else:
            draft = _draft_beside(target)
            draft.touch(exist_ok=False)
            draft.unlink()
            return
    except OSError as error:
        cause = error.strerror or str(error)
    raise InputError(f"cannot write {os.fspath(path)}: {cause}.")


def _is_stream(path: Path) -> bool:
    """A pipe or a device such as /dev/stdout, which must be written to and never replaced."""
    return path.is_char_device() or path.is_fifo()


def _draft_beside(target: Path) -> Path:
    return target.with_name(f".statemeas-{uuid4().hex}.tmp")
