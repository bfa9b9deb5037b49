"""JSON, in which `dataset` is a path through objects and lists, such as "runs/3/counts"."""

import json
from collections import Counter
from pathlib import Path
from typing import Any

from ...model.errors import InputError, reject_unknown
from ..decoding import read_text
from .base import DataFile


class JsonFile(DataFile):
    @staticmethod
    def recognizes(path: Path, start: bytes) -> bool:
        if path.suffix.lower() == ".json":
            return True
        # A text table too may begin with a bracket, as in the title "[Scan]".
        try:
            return (b"[" in start or b"{" in start) and isinstance(_parse(path), list | dict)
        except json.JSONDecodeError:
            return False

    def __init__(self, path: Path) -> None:
        try:
            content = _parse(path)
        except json.JSONDecodeError as error:
            raise InputError(f"line {error.lineno}: not valid JSON ({error.msg}).") from None
        self._content = content if isinstance(content, list | dict) else [content]

    def find(self, dataset: str | None) -> Any:
        return self._content if dataset is None else _follow(self._content, dataset)


def _parse(path: Path) -> Any:
    try:
        return json.loads(read_text(path), object_pairs_hook=_without_repeats)
    except RecursionError:
        raise InputError("the JSON is nested too deeply.") from None


def _follow(content: Any, dataset: str) -> Any:
    if isinstance(content, dict) and dataset in content:
        return content[dataset]
    for key in dataset.strip("/").split("/"):
        if not isinstance(content, list | dict):
            raise InputError(
                f"there is no dataset {dataset!r}: nothing lies under {content!r:.40}."
            )
        if isinstance(content, list) and key.isdecimal() and int(key) < len(content):
            content = content[int(key)]
        elif isinstance(content, list):
            raise InputError(f"{key!r} in `dataset` must be a position below {len(content)}.")
        else:
            reject_unknown([key], content, "dataset")
            content = content[key]
    return content


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(content := dict(pairs)) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"the key {key!r} comes twice in one JSON object.")
    return content
