"""Size limits of files and manifests, checked before the time or the memory is spent."""

from typing import Any

from ..model.errors import InputError

MAX_RUNS = 50_000
MAX_MANIFEST_CHARACTERS = 30 * 10**6
MAX_UNPACKED_BYTES = 10**9
MAX_WORKBOOK_BYTES = 250 * 10**6
MAX_TEXT_BYTES = 400 * 10**6
MAX_LINES = 20_000_000
MAX_LINE_LENGTH = 20_000_000
# Numbers read from one file at a time.
MAX_VALUES = 200_000_000
MAX_NESTING = 64


def require_values_fit(count: int) -> None:
    """Refuse to read more than MAX_VALUES numbers at once."""
    if count > MAX_VALUES:
        raise InputError(
            f"the data are too large: {count:,} numbers, and the limit is {MAX_VALUES:,}. From "
            "an HDF5 or .npy file, select a part with `index`; of another, save a part."
        )


def require_unpacked_fits(size: int, limit: int = MAX_UNPACKED_BYTES) -> None:
    """Refuse a compressed file that unpacks to more than `limit` bytes."""
    if size > limit:
        raise InputError(
            f"the compressed file is too large: its unpacked size is past the limit of "
            f"{limit // 10**6:,} MB. Save the part you need, or use HDF5."
        )


def require_shallow(content: Any) -> None:
    """Refuse lists and tables that lie within each other more than MAX_NESTING deep."""
    level = [content] if isinstance(content, list | dict) else []
    for _ in range(MAX_NESTING):
        level = [
            item
            for parent in level
            for item in (parent.values() if isinstance(parent, dict) else parent)
            if isinstance(item, (list, dict))
        ]
    if level:
        raise too_deep()


def too_many_runs() -> InputError:
    return InputError(
        f"there are too many runs: the limit is {MAX_RUNS:,}, counting each step of a scan. "
        "One run holds all the shots of a setting."
    )


def too_deep() -> InputError:
    return InputError(f"it is nested too deeply: the limit is {MAX_NESTING} levels.")
