"""Output files that appear whole or not at all."""

import os
import shutil
from os import PathLike
from pathlib import Path
from uuid import uuid4

from ..model.errors import InputError


def write_text(text: str, path: str | PathLike[str]) -> None:
    """Write UTF-8 text. If that fails, a file that was there stays as it was."""
    require_writable(path)
    content = text.encode("utf-8", "backslashreplace")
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
