"""Numbers and users' names as text."""

import re
from dataclasses import dataclass
from math import floor, isfinite, isinf, log10

from ..inference.findings import Quantity, Range

MISSING = "-"
NO_QUANTITIES = "no target or observable was given"
_MAX_LISTED = 5


def plain(text: str, limit: int | None = None) -> str:
    """`text` on one line with control characters spelt out, and cut in the middle to `limit`."""
    shown = "".join(char if char.isprintable() else spelt_out(char) for char in str(text))
    if limit is None or len(shown) <= limit:
        return shown
    tail = (limit - 3) // 2
    return f"{shown[: limit - 3 - tail]}...{shown[len(shown) - tail :]}"


def spelt_out(char: str) -> str:
    """Python's escape sequence for a character."""
    return char.encode("unicode_escape").decode()


def counted(number: int, noun: str) -> str:
    """Such as "1 run" or "5,000 shots"."""
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def listed(names: list[str], conjunction: str = "and") -> str:
    """Such as "a, b and c". Of very many, the first few and the number of the others."""
    if len(names) > _MAX_LISTED:
        names = [*names[: _MAX_LISTED - 1], f"{len(names) - _MAX_LISTED + 1} more"]
    if len(names) <= 1:
        return "".join(names)
    return f"{', '.join(names[:-1])} {conjunction} {names[-1]}"


def typeset(description: str) -> str:
    """A target's description with the signs that ASCII lacks."""
    rooted = re.sub(r"sqrt\((\d+)\)", r"√\1", description)
    return rooted.replace(">", "⟩").replace("...", "…").replace(" - ", " − ")


def percent(share: float) -> str:
    """A confidence level, with all its digits."""
    return f"{100 * share:.10g}%"


@dataclass(frozen=True)
class Rounding:
    """Writes all numbers of one quantity to the same decimal place."""

    decimals: int

    @classmethod
    def of(cls, quantity: Quantity) -> "Rounding":
        """Keep two digits of the quantity's statistical uncertainty."""
        # A curve's parameter has no spectrum, and its interval may have one end only.
        scales = quantity.spectrum if isfinite(_width(quantity.spectrum)) else quantity.interval
        size = max((abs(end) for end in scales or () if isfinite(end)), default=0) or 1.0
        half_width = _width(quantity.interval) / 2
        if not isfinite(half_width):
            return cls(1 - floor(log10(size)))
        # The width of the bounds is no sampling error, and must not hide the digits of one.
        margin = max(half_width - _width(quantity.bounds) / 2, half_width / 20)
        for uncertainty in (margin, quantity.standard_error or 0.0):
            if isfinite(uncertainty) and uncertainty > 1e-12 * size:
                two_digits = float(f"{uncertainty:.1e}")
                return cls(1 - floor(log10(two_digits)))
        return cls(4 - round(log10(size)))

    def number(self, value: float | None) -> str:
        if value is None or not isfinite(value):
            return MISSING
        rounded = round(float(value), self.decimals) + 0.0
        if -3 <= self.decimals <= 8:
            return f"{rounded:.{max(self.decimals, 0)}f}"
        if not rounded:
            return "0"
        digits = max(floor(log10(abs(rounded))) + self.decimals, 0)
        return f"{rounded:.{digits}e}"

    def range(self, ends: Range | None) -> str:
        if ends is None:
            return MISSING
        low, high = (str(end) if isinf(end) else self.number(end) for end in ends)
        return f"[{low}, {high}]"


def _width(ends: Range | None) -> float:
    return 0.0 if ends is None else ends[1] - ends[0]
