"""Bytes to text: the one place that knows about encodings and line ends."""

import codecs
import os
import re
from pathlib import Path

from ..model.errors import InputError
from .limits import MAX_TEXT_BYTES

# UTF-32 first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROLS = [chr(code) for code in (*range(0x09), *range(0x0E, 0x1B))]


def read_bytes(path: Path, size: int = -1) -> bytes:
    """The file's content, or an InputError that says why there is none."""
    try:
        with open(path, "rb") as file:
            return file.read(size)
    except FileNotFoundError:
        raise InputError(f"there is no such file. Looked for {path.absolute()}.") from None
    except IsADirectoryError:
        raise InputError("it is a folder, not a file.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read it: {getattr(error, 'strerror', error)}.") from None


def read_text(path: Path) -> str:
    """The file as text, with every line ending in a plain line feed."""
    if os.path.isfile(path) and path.stat().st_size > MAX_TEXT_BYTES:
        raise InputError(
            f"it is too large: the limit on the (unpacked) size of text is "
            f"{MAX_TEXT_BYTES // 10**6} MB. Use HDF5 or .npy."
        )
    text = _decode(read_bytes(path)).lstrip("\ufeff").removesuffix("\x1a")
    if "\r" in text:
        # CR CR LF, which Python's csv module leaves on Windows, ends one line.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\n" not in text and not text.isascii():
        text = re.sub("[\x85\u2028\u2029]", "\n", text)
    if places := [text.index(control) for control in _CONTROLS if control in text]:
        line = text.count("\n", 0, min(places)) + 1
        raise InputError(f"line {line} holds binary data: the file is damaged or is not text.")
    return text


def _decode(content: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    encoding = encoding or _unmarked_utf16(content[:4096])
    if encoding:
        try:
            return content.decode(encoding)
        except UnicodeDecodeError as error:
            raise InputError(
                f"it begins as {encoding.upper()} text, but is damaged at byte {error.start}."
            ) from None
    # Digits are the same in every legacy code page, so a wrong guess cannot change a number.
    for encoding in ("utf-8", "cp1252"):
        try:
            return content.removeprefix(codecs.BOM_UTF8).decode(encoding)
        except UnicodeDecodeError:
            continue
    return content.decode("latin-1")


def _unmarked_utf16(start: bytes) -> str | None:
    """Mostly ASCII text in UTF-16 has a zero in every other byte."""
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
