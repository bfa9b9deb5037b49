"""A first manifest for a folder of files: `statemeas init`.

May import: model, and the rest of files.
"""

from pathlib import Path

from ...model.errors import InputError
from ..atomic import require_writable
from .survey import survey
from .writing import manifest_text

MANIFEST_NAME = "experiment.toml"


def write_starter(folder: Path) -> Path:
    """Write a commented manifest into the folder, unless one is there."""
    if not folder.is_dir():
        raise InputError(f"there is no folder {folder}.")
    path = folder / MANIFEST_NAME
    exists = InputError(f"{path} exists, and is not overwritten. Move it away to start afresh.")
    if path.exists() or path.is_symlink():
        raise exists
    require_writable(path)
    found, passed_over = survey(folder)
    if not found:
        reasons = "".join(f"\n  {name}: {reason}" for name, reason in passed_over[:5])
        raise InputError(f"found no data in {folder}.{reasons}")
    text = manifest_text(found, passed_over)
    try:
        with open(path, "x", encoding="utf-8", errors="backslashreplace") as file:
            file.write(text)
    except FileExistsError:
        raise exists from None
    except OSError as error:
        path.unlink(missing_ok=True)
        raise InputError(f"cannot write {path}: {error.strerror}.") from None
    return path
