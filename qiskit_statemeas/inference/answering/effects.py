"""What a flaw in the data can do to an answer, and the interval and status that follow."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..estimators.base import Answer
from ..findings import Quantity, Range


@dataclass(frozen=True)
class Effect:
    """Of one finding on one linear question.

    Attributes:
        factor: On the sampling error.
        shift: How far the truth may lie below (<= 0) and above (>= 0), on top of that.
        unbounded: Whether the data leave the size of the effect open.
        is_fault: False for noise that is part of the design, which leaves an answer sound.
        noise: How far a further, independent error reaches below and above (both >= 0).
    """

    factor: float = 1.0
    shift: Range = (0.0, 0.0)
    unbounded: bool = False
    is_fault: bool = True
    noise: Range = (0.0, 0.0)

    @property
    def widens(self) -> bool:
        return self.factor > 1 or any(self.shift) or any(self.noise)

    @classmethod
    def of_shifts(cls, shifts: Iterable[float], factor: float = 1.0) -> "Effect":
        """The truth may lie at any of these distances from the estimate; NaN if one is unknown."""
        distances = [0.0, *shifts]
        if np.isnan(distances).any():
            return cls(unbounded=True)
        return cls(factor, (float(min(distances)), float(max(distances))))

    def __add__(self, other: "Effect") -> "Effect":
        """Factors are rival estimates of one excess of noise, while shifts can pile up."""
        shift = (self.shift[0] + other.shift[0], self.shift[1] + other.shift[1])
        is_fault = any(each.is_fault and each.widens for each in (self, other))
        factor, unbounded = max(self.factor, other.factor), self.unbounded or other.unbounded
        below, above = np.hypot(self.noise, other.noise).tolist()
        return Effect(factor, shift, unbounded, is_fault, (below, above))

    def stretch(self, answer: Answer) -> float:
        """The factor on the answer's standard error."""
        reaches = np.asarray(answer.reaches or (0.0, 0.0))
        widened = np.hypot(self.factor * reaches, self.noise).sum()
        return float(widened / reaches.sum()) if reaches.sum() > 0 else self.factor

    def on(self, answer: Answer) -> Quantity:
        """The quantity with its status. A floor or a ceiling knows of shot noise only, and goes."""
        quantity = answer.quantity
        if quantity.interval is None or answer.reaches is None:
            return replace(quantity, status="doubtful")
        status = "doubtful" if self.unbounded else "sound"
        if not self.widens:
            return replace(quantity, status=status)
        inner = quantity.bounds or (quantity.value, quantity.value)
        reaches = np.hypot(self.factor * np.array(answer.reaches), self.noise)
        ends = inner + reaches * (-1, 1) + self.shift
        low, high = ends.clip(*quantity.spectrum).tolist()
        error = quantity.standard_error
        return replace(
            quantity,
            interval=(low, high),
            standard_error=None if error is None else self.stretch(answer) * error,
            scatter_factor=self.factor if self.factor > 1 else None,
            floor=None,
            ceiling=None,
            status="widened" if status == "sound" and self.is_fault else status,
        )
