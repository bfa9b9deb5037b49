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

# What `statemeas init` writes where it cannot know a value.
FILL_IN = "FILL IN"

# Comments and the other kinds of string are matched too, so that their quotes are passed over.
_STRING = re.compile(
    r"""\#[^\n]*|'''.*?'''|\"\"\".*?\"\"\"|'[^'\n]*'|(?P<basic>"(?:[^"\\\n]|\\[^\n])*+")""",
    re.DOTALL,
)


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
    if re.search(rf"(?:\.\w++){{{2 * MAX_NESTING}}}", text):
        raise too_deep()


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
