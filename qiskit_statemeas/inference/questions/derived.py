"""The seam for quantities that are not linear: each is assembled from linear parts.

Either method gives the parts their bounds, intervals and systematic errors. A derived quantity
only has to say where it can lie when its parts lie within given ranges.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ...model.arrays import Array
from ..findings import Quantity, Range, worst_status
from .curved import Uncut
from .linear import Linear

Values = Mapping[Linear, float]
Shifts = Mapping[Linear, Range | None]

# Far below any standard error, and far above rounding.
_STEP = 1e-7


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


class Fold(NamedTuple):
    """A quantity holds `weight` times the length of a vector, which noise can only lengthen."""

    weight: float
    components: tuple[Linear, Linear]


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

    def uncut(self, values: Values) -> Uncut:
        """For a fit through many: from unbiased parts, without any bias but that of its `fold`."""
        return Uncut(self.value(values))

    @property
    def fold(self) -> Fold | None:
        return None

    def gradient(self, answers: Mapping[Linear, Quantity]) -> Array:
        return self.slopes({part: plain_value(answers[part]) for part in self.parts})

    def slopes(self, values: Values) -> Array:
        """Of the value by each of the `parts`, by central differences."""

        def moved(part: Linear, step: float) -> float:
            return self.value({**values, part: values[part] + step})

        rises = [moved(part, _STEP) - moved(part, -_STEP) for part in self.parts]
        return np.array(rises) / (2 * _STEP)

    def assemble(self, answers: Mapping[Linear, Quantity], confidence_level: float) -> Quantity:
        """The quantity as it is reported. What a part lacks, the whole lacks too."""
        parts = {part: answers[part] for part in self.parts}

        def value_from(values: Mapping[Linear, float | None]) -> float | None:
            known = {part: value for part, value in values.items() if value is not None}
            return self._cut(self.value(known)) if len(known) == len(values) else None

        value = self._cut(self.value({part: plain_value(found) for part, found in parts.items()}))
        determined = self.is_determined(parts)
        bounds = self._around(self._enclosed(parts, None), (value, value))
        if determined and bounds is not None:
            bounds = (value, value)
        interval = self._around(self._enclosed(parts, confidence_level), bounds or (value, value))
        systematics = {part: found.systematic for part, found in parts.items()}
        leading = parts[self.parts[0]]
        factors = [found.scatter_factor for found in parts.values() if found.scatter_factor]
        return Quantity(
            value=value,
            bounds=bounds,
            identifiable=determined,
            interval=interval,
            drops=leading.drops,
            spectrum=self.spectrum,
            systematic=self.shift(parts, systematics, confidence_level),
            fitted_value=value_from({part: found.fitted_value for part, found in parts.items()}),
            uncorrected=value_from({part: found.uncorrected for part, found in parts.items()}),
            method=leading.method,
            reason=leading.reason,
            scatter_factor=max(factors, default=None),
            status="doubtful" if interval is None else worst_status(parts.values()),
        )

    def shift(
        self, answers: Mapping[Linear, Quantity], shifts: Shifts, confidence_level: float
    ) -> Range | None:
        """The most that its bounds or its interval move down and up, if the parts' move so."""
        down = up = 0.0
        for level in (None, confidence_level):
            nominal, moved = self._enclosed(answers, level), self._enclosed(answers, level, shifts)
            if nominal is None or moved is None:
                return None
            down, up = min(down, moved[0] - nominal[0]), max(up, moved[1] - nominal[1])
        return float(down), float(up)

    def _enclosed(
        self, answers: Mapping[Linear, Quantity], level: float | None, shifts: Shifts | None = None
    ) -> Range | None:
        """From the parts' intervals at this confidence level or, without one, their bounds."""
        ranges = {}
        for part in self.parts:
            ends = answers[part].bounds if level is None else answers[part].interval
            shift = (0.0, 0.0) if shifts is None else shifts[part]
            if ends is None or shift is None:
                return None
            ranges[part] = (ends[0] + shift[0], ends[1] + shift[1])
        return self.enclose(Box({part: answers[part] for part in ranges}, ranges, level))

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
