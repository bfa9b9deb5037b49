"""The ratio of two expectation values, such as the fidelity of the shots that have not leaked."""

from collections.abc import Callable, Mapping

import numpy as np

from ..findings import Quantity, Range
from .derived import Box, Derived, Values
from .linear import Linear, Term


class Ratio(Derived):
    """<A> / <B> = r + <A - r B> / <B>, where 0 <= A <= B and r is a first estimate.

    The errors that A and B share cancel in A - r B, and that of the divisor hardly matters.
    """

    def __init__(
        self, numerator: Term, denominator: Term, glance: Callable[[Linear], Quantity]
    ) -> None:
        self._divisor = Linear("divisor", (denominator,))
        divisor = glance(self._divisor).value
        self._first = glance(Linear("numerator", (numerator,))).value / divisor if divisor else 0.0
        scaled = Term(denominator.state, denominator.operator, -self._first * denominator.weight)
        self._excess = Linear("excess", (numerator, scaled))

    @property
    def parts(self) -> list[Linear]:
        return [self._excess, self._divisor]

    def value(self, values: Values) -> float:
        divisor = values[self._divisor]
        return self._first + (values[self._excess] / divisor if divisor else 0.0)

    def enclose(self, box: Box) -> Range:
        if box.ranges[self._divisor][0] <= 0:
            return self.spectrum
        corners = np.divide.outer(box.ranges[self._excess], box.ranges[self._divisor])
        return self._first + corners.min(), self._first + corners.max()

    def is_determined(self, answers: Mapping[Linear, Quantity]) -> bool:
        return answers[self._excess].identifiable
