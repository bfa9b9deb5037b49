"""The seam for quantities that are not linear: each is assembled from linear parts.

Either method gives the parts their bounds, intervals and systematic errors. A derived quantity
only has to say where it can lie when its parts lie within given ranges.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ..findings import Quantity, Range
from .linear import Linear

Values = Mapping[Linear, float]


@dataclass(frozen=True, eq=False)
class Box:
    """A range for each part: its bounds, or with `confidence_level` its interval."""

    answers: Mapping[Linear, Quantity]
    ranges: Mapping[Linear, Range]
    confidence_level: float | None

    def standard_error(self, part: Linear) -> float:
        """From how far the part's interval reaches past its bounds. Zero in a box of bounds."""
        bounds, interval = self.answers[part].bounds, self.answers[part].interval
        if self.confidence_level is None or bounds is None or interval is None:
            return 0.0
        reach = max(bounds[0] - interval[0], interval[1] - bounds[1])
        return float(reach / ndtri((1 + self.confidence_level) / 2))


class Derived(ABC):
    """A function of one state."""

    spectrum: Range = (0.0, 1.0)

    @property
    @abstractmethod
    def parts(self) -> list[Linear]:
        """The linear questions that it needs, the one that matters most first."""

    @abstractmethod
    def value(self, values: Values) -> float:
        """From a value of each part."""

    @abstractmethod
    def enclose(self, box: Box) -> Range | None:
        """A range that holds the quantity wherever in the box its parts lie; None if unknown."""

    def is_determined(self, answers: Mapping[Linear, Quantity]) -> bool:
        return all(answers[part].identifiable for part in self.parts)

    def assemble(self, answers: Mapping[Linear, Quantity], confidence_level: float) -> Quantity:
        """The quantity as it is reported. What a part lacks, the whole lacks too."""
        own = {part: answers[part] for part in self.parts}

        def enclosed(field: str, widened: bool = False) -> Range | None:
            ranges = {part: _range(answer, field, widened) for part, answer in own.items()}
            known = {part: ends for part, ends in ranges.items() if ends is not None}
            if len(known) < len(ranges):
                return None
            return self.enclose(Box(own, known, None if field == "bounds" else confidence_level))

        def value_of(field: str) -> float | None:
            values = {part: getattr(answer, field) for part, answer in own.items()}
            return None if None in values.values() else self._cut(self.value(values))

        value = self._cut(self.value({part: plain_value(answer) for part, answer in own.items()}))
        determined = self.is_determined(own)
        bounds = self._around(enclosed("bounds"), (value, value))
        if determined and bounds is not None:
            bounds = (value, value)
        shifts = [
            _shift(enclosed(field), enclosed(field, widened=True))
            for field in ("bounds", "interval")
        ]
        leading = own[self.parts[0]]
        factors = [answer.scatter_factor for answer in own.values() if answer.scatter_factor]
        return Quantity(
            value=value,
            bounds=bounds,
            identifiable=determined,
            interval=self._around(enclosed("interval"), bounds or (value, value)),
            drops=leading.drops,
            spectrum=self.spectrum,
            systematic=_widest(shifts),
            fitted_value=value_of("fitted_value"),
            uncorrected=value_of("uncorrected"),
            method=leading.method,
            scatter_factor=max(factors, default=None),
        )

    def _cut(self, value: float) -> float:
        return float(np.clip(value, *self.spectrum)) + 0.0

    def _around(self, ends: Range | None, inner: Range) -> Range | None:
        """`ends`, made to hold `inner` and cut to the spectrum."""
        if ends is None:
            return None
        return self._cut(min(ends[0], inner[0])), self._cut(max(ends[1], inner[1]))


def plain_value(answer: Quantity) -> float:
    """A part's value. The direct estimate has none for an open part, which then claims least."""
    if answer.method == "direct" and answer.bounds is not None:
        return float(np.clip(0, *answer.bounds))
    return answer.value


def _range(answer: Quantity, field: str, widened: bool) -> Range | None:
    """The bounds or the interval, `widened` by the systematic error if asked."""
    ends: Range | None = getattr(answer, field)
    if not widened or ends is None:
        return ends
    if answer.systematic is None:
        return None
    return ends[0] + answer.systematic[0], ends[1] + answer.systematic[1]


def _shift(nominal: Range | None, widened: Range | None) -> Range | None:
    if nominal is None or widened is None:
        return None
    return widened[0] - nominal[0], widened[1] - nominal[1]


def _widest(shifts: list[Range | None]) -> Range | None:
    known = [shift for shift in shifts if shift is not None]
    if len(known) < len(shifts):
        return None
    downs, ups = zip(*known, strict=True)
    return float(min(0, *downs)), float(max(0, *ups))
