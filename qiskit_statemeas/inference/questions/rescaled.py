"""A quantity that is a multiple of one linear question, plus a constant."""

from collections.abc import Mapping
from dataclasses import replace

from ..findings import Quantity, Range
from .derived import Box, Derived, Values
from .linear import Linear


class Rescaled(Derived):
    """offset + factor * part, for a positive factor. It needs no fits beyond those of the part."""

    def __init__(
        self, part: Linear, factor: float = 1.0, offset: float = 0.0, spectrum: Range = (0.0, 1.0)
    ) -> None:
        self._part, self._factor, self._offset, self.spectrum = part, factor, offset, spectrum

    @property
    def parts(self) -> list[Linear]:
        return [self._part]

    def value(self, values: Values) -> float:
        return self._offset + self._factor * values[self._part]

    def enclose(self, box: Box) -> Range:
        low, high = box.ranges[self._part]
        return self.value({self._part: low}), self.value({self._part: high})

    def range_from(self, ends: Range | None) -> Range | None:
        """From a range of the part."""
        if ends is None:
            return None
        low, high = (self._cut(self.value({self._part: end})) for end in ends)
        return low, high

    def assemble(self, answers: Mapping[Linear, Quantity], confidence_level: float) -> Quantity:
        """With the part's other intervals and its profile too."""
        part, moved = answers[self._part], self.range_from
        profile = part.profile
        return replace(
            super().assemble(answers, confidence_level),
            plain_interval=moved(part.plain_interval),
            bootstrap_basic=moved(part.bootstrap_basic),
            bootstrap_bias_corrected=moved(part.bootstrap_bias_corrected),
            profile=None if profile is None else profile * (self._factor, 1) + (self._offset, 0),
        )
