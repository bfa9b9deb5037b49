"""From a manifest's text to its tables."""

import re
import tomllib
from typing import Any

from ...model.errors import InputError
from ..limits import (
    MAX_MANIFEST_CHARACTERS,
    MAX_NESTING,
    MAX_RUNS,
    require_shallow,
    too_deep,
    too_many_runs,
)
from .scans import SETTING_KEYS

# What `statemeas init` writes where it cannot know a value.
FILL_IN = "FILL IN"

# Comments and the other kinds of string are matched too, so that their quotes are passed over.
_STRING = re.compile(
    r"""\#[^\n]*|'''.*?'''|\"\"\".*?\"\"\"|'[^'\n]*'|(?P<basic>"(?:[^"\\\n]|\\[^\n])*+")""",
    re.DOTALL,
)
_SCANNED_KEYS = "|".join((*SETTING_KEYS, "theta", "phi", "states", "i", "s"))
_SCANNED_LIST = re.compile(rf"""\b(?:{_SCANNED_KEYS})["']?[ \t]*=[ \t]*\[""")
_LIST_MARK = re.compile(rf"{_STRING.pattern}|[\[\],]", re.DOTALL)
# Shorter lists are parsed within a second, and then refused with the number of their run.
_MOST_PARSED_STEPS = 4 * MAX_RUNS


def parse_document(text: str) -> dict[str, Any]:
    """Parse the TOML, and refuse it while anything is left to fill in."""
    _require_small_enough(text)
    try:
        content = _parsed(text)
    except RecursionError:
        raise too_deep() from None
    except ValueError as error:
        raise InputError(f"not valid TOML: {error}.{_hint(text, error)}") from None
    require_shallow(content)
    if FILL_IN in text:
        _require_filled_in(text)
    return content


def _require_small_enough(text: str) -> None:
    """What would take long to parse, only to be refused."""
    if len(text) > MAX_MANIFEST_CHARACTERS:
        raise InputError(
            f"it is too large: the limit is {MAX_MANIFEST_CHARACTERS // 10**6} MB. Keep the data "
            "in files of their own, and write many runs as a scan."
        )
    if max(text.count("[[runs]]"), text.count("prepare")) > 2 * MAX_RUNS:
        raise too_many_runs()
    if _has_an_endless_scan(text):
        raise too_many_runs()
    if re.search(rf"(?:\.\w++){{{2 * MAX_NESTING}}}", text):
        raise too_deep()


def _has_an_endless_scan(text: str) -> bool:
    """Whether a key that can be scanned has a list far longer than the limit on runs."""
    position = 0
    while opening := _SCANNED_LIST.search(text, position):
        depth, steps, position = 1, 1, opening.end()
        for mark in _LIST_MARK.finditer(text, position):
            position = mark.end()
            depth += (mark[0] == "[") - (mark[0] == "]")
            steps += mark[0] == "," and depth == 1
            if steps > _MOST_PARSED_STEPS:
                return True
            if depth == 0:
                break
    return False


def _parsed(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        if "\\" not in text:
            raise
    return tomllib.loads(_STRING.sub(_with_plain_backslashes, text))


def _with_plain_backslashes(match: re.Match[str]) -> str:
    """A Windows path pasted between double quotes is no valid string, but its meaning is clear."""
    if match["basic"] and "\\" in match[0]:
        try:
            tomllib.loads(f"path = {match[0]}")
        except tomllib.TOMLDecodeError:
            return match[0].replace("\\", "\\\\")
    return match[0]


def _hint(text: str, error: ValueError) -> str:
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
    if "\xa0" in line:
        return " The line has a no-break space. Type a plain one."
    if re.search("[“”„‘’]", line):
        return ' Use straight quotation marks, ".'
    if re.search(r"[\[, ]-?\d*\*?pi\b", re.sub("\"[^\"]*\"|'[^']*'|#.*", "", line)):
        return ' Put an angle with pi in quotes, as in "pi/2".'
    return f" The line is: {line[:80]}" if line else ""


def _require_filled_in(text: str) -> None:
    open_lines = [
        f"line {number}: {line.strip()[:160]}"
        for number, line in enumerate(text.split("\n"), 1)
        if any(string[0] == f'"{FILL_IN}"' for string in _STRING.finditer(line))
    ]
    if len(open_lines) > 5:
        open_lines[5:] = [f"and {len(open_lines) - 5} more"]
    if open_lines:
        listing = "\n  ".join(open_lines)
        raise InputError(f'replace each "{FILL_IN}", which the files do not tell:\n  {listing}')
