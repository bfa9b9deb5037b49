"""A direct answer to a linear question, and the reported quantity that it makes."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtri

from ...findings import Quantity, Range
from ...questions import Linear
from ...scatter import ExcessScatter, widened
from .spread import Spread

# The curve of an answer is drawn out to this many times the normal score of its interval.
_CURVE_REACH, _CURVE_POINTS = 1.5, 13


@dataclass(frozen=True)
class Limit:
    """An unbiased estimate of a quantity, or of a bound on it. It is not cut to the spectrum.

    `candidates` is the number of such bounds of which this one came out tightest.
    `scatter` is what the repeats of settings show beyond the shot noise in `spread`.
    """

    value: float
    spread: Spread
    candidates: int = 1
    scatter: ExcessScatter = field(default_factory=ExcessScatter)

    def reach(self, direction: int, tail: float) -> float:
        """How far the truth lies beyond it with no more than the probability `tail`."""
        return self.spread.reach(direction, float(-ndtri(tail / self.candidates)))


@dataclass(frozen=True, kw_only=True)
class Answer:
    """The quantity lies between the means of two limits, which are one if it is determined.

    `ceiling` is a value that other evidence puts it below. `Quantity` describes the other fields.
    """

    lower: Limit
    upper: Limit
    spectrum: Range
    uncorrected: float | None = None
    systematic: Range | None = None
    ceiling: float = np.inf

    @property
    def is_determined(self) -> bool:
        return self.lower is self.upper

    def bounds(self) -> Range:
        """Noise can make the two cross, and they then meet in the middle."""
        low, high = self.lower.value, self.upper.value
        if low > high:
            low = high = (low + high) / 2
        return self._cut(low, high)

    def interval(self, tail: float) -> Range:
        """With this chance of missing at each end.

        It starts from the cut bounds, so an estimate beyond the spectrum gains no precision.
        """
        low, high = self.bounds()
        return self._cut(low - self.lower.reach(-1, tail), high + self.upper.reach(1, tail))

    def is_impossible(self, tail: float) -> bool:
        """Whether no state gives such limits, except with the chance `tail` at each end."""
        factor = self._scatter.factor(1 - 2 * tail) or 1
        low = self.lower.value - factor * self.lower.reach(-1, tail)
        high = self.upper.value + factor * self.upper.reach(1, tail)
        rounding = 1e-9 * np.abs(self.spectrum).max()
        return bool(max(low, self.spectrum[0]) > min(high, self.spectrum[1]) + rounding)

    def quantity(self, confidence_level: float) -> Quantity:
        """An open quantity's value is its lower bound, which claims no fidelity too high."""
        tail, (low, high) = (1 - confidence_level) / 2, self.bounds()
        z, raw = float(-ndtri(tail)), self.uncorrected
        below, above = self.lower.spread, self.upper.spread
        curve = [
            (self._cut(low - below.reach(-1, score), high + above.reach(1, score)), score**2 / 2)
            for score in np.linspace(0, _CURVE_REACH * z, _CURVE_POINTS)[1:]
        ]
        # Where an end rests on the spectrum's edge, the least drop is the one that stays.
        drops = {end: drop for ends, drop in reversed(curve) for end in ends} | {low: 0, high: 0}
        quantity = Quantity(
            value=low,
            bounds=(low, high),
            identifiable=self.is_determined,
            interval=self.interval(tail),
            plain_interval=self._cut(
                low - z * below.standard_error, high + z * above.standard_error
            ),
            drops=(z**2 / 2, z**2 / 2),
            profile=np.array(sorted(drops.items()), dtype=float),
            spectrum=self.spectrum,
            standard_error=below.standard_error if self.is_determined else None,
            systematic=self.systematic,
            method="direct",
            uncorrected=None if raw is None else float(np.clip(raw, *self.spectrum)),
        )
        return widened(quantity, self._scatter, confidence_level)

    @property
    def _scatter(self) -> ExcessScatter:
        return min(self.lower.scatter, self.upper.scatter, key=lambda own: own.p_value)

    def _cut(self, low: float, high: float) -> Range:
        least, most = self.spectrum[0], min(self.spectrum[1], self.ceiling)
        return float(np.clip(low, least, most)), float(np.clip(high, least, most))


class Estimator(ABC):
    """Answers linear questions from one data set."""

    confidence_level: float

    @abstractmethod
    def find(self, linear: Linear) -> Answer | None:
        """None if the likelihood is to answer instead."""

    def answer(self, linear: Linear) -> Quantity | None:
        """The same, as it is reported."""
        found = self.find(linear)
        return None if found is None else found.quantity(self.confidence_level)
