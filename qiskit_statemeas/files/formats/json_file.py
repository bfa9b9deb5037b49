"""JSON and JSON Lines, in which `dataset` is a path such as "runs/3/counts"."""

import json
import re
from collections import Counter
from pathlib import Path
from typing import Any

from ...model.errors import InputError
from ..decoding import read_bytes, read_text
from ..limits import MAX_TEXT_BYTES, require_shallow, too_deep
from .base import DataFile
from .nested import paths_within

_CONTENT = re.compile(r"\S")
_LINES_SUFFIXES = (".jsonl", ".ndjson")
# Byte-order marks, the zeros of UTF-16, and white space.
_BEFORE_CONTENT = b"\xef\xbb\xbf\xff\xfe\0 \t\r\n"


class JsonFile(DataFile):
    description = "JSON"

    @staticmethod
    def recognizes(path: Path, start: bytes) -> bool:
        if path.suffix.lower() in (".json", *_LINES_SUFFIXES):
            return True
        if not start.lstrip(_BEFORE_CONTENT).startswith((b"[", b"{")):
            return False
        # A text table too may begin with a bracket, as in the title "[Scan]".
        try:
            _parse(path)
        except json.JSONDecodeError:
            return False
        return True

    @staticmethod
    def mentions(path: Path, start: bytes, *marks: bytes) -> bool:
        """Whether the file is JSON, and has one of these marks anywhere."""
        if not start.lstrip(_BEFORE_CONTENT).startswith((b"[", b"{")):
            return False
        content = read_bytes(path, MAX_TEXT_BYTES).replace(b"\0", b"")
        return any(mark in content for mark in marks) and JsonFile.recognizes(path, start)

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        try:
            self.content = _parse(path)
        except json.JSONDecodeError as error:
            raise InputError(f"line {error.lineno}: not valid JSON ({error.msg}).") from None
        require_shallow(self.content)

    def outline(self) -> list[str | None]:
        return [path or None for path in paths_within(self.content)]

    def find(self, dataset: str | None) -> tuple[Any, str]:
        return self.content, dataset or ""


def _parse(path: Path) -> Any:
    """One value, or the list of those that follow each other line by line."""
    text = read_text(path)
    if text.startswith("{'") and '"' not in text:
        # A dict of counts as Python prints it.
        text = text.replace("'", '"')
    decoder = json.JSONDecoder(object_pairs_hook=_without_repeats)
    values: list[Any] = []
    position = len(text) - len(text.lstrip())
    try:
        while not values or position < len(text):
            value, end = decoder.raw_decode(text, position)
            values.append(value)
            position = following.start() if (following := _CONTENT.search(text, end)) else len(text)
            if position < len(text) and "\n" not in text[end:position]:
                raise json.JSONDecodeError("Extra data", text, position)
    except RecursionError:
        raise too_deep() from None
    holds_records = isinstance(values[0], list) and any(isinstance(v, dict) for v in values[0][:1])
    is_one = len(values) == 1 and (holds_records or path.suffix.lower() not in _LINES_SUFFIXES)
    return values[0] if is_one and isinstance(values[0], list | dict) else values


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(content := dict(pairs)) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"the key {key!r} comes twice in one JSON object.")
    return content
