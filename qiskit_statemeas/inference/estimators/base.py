"""What a method of estimation must say of itself."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...model.arrays import Array
from ..faults import OUTWARD, Fault, FaultBox, explore
from ..findings import Quantity, Range
from ..questions import Linear
from .influence import Influence
from .spread import Limit


class Offer(NamedTuple):
    """Whether an estimator can answer a question, whether it should, and why or why not."""

    can: bool
    should: bool
    reason: str


@dataclass(frozen=True, eq=False)
class Answer:
    """To a linear question.

    Attributes:
        quantity: As it is reported, unless a check widens it.
        reaches: How far the interval lies below and above the bounds before anything cuts it.
        limits: If the method has them, unbiased estimates of the lower and the upper bound.
        gain: How many times less than one expectation value it feels a share of misread shots.
    """

    quantity: Quantity
    reaches: Range | None = None
    limits: tuple[Limit, Limit] | None = None
    gain: float = 1.0


class Estimator(ABC):
    """Answers linear questions from one data set. Shifts are (questions, 2), NaN where unknown."""

    @abstractmethod
    def offer(self, linear: Linear) -> Offer:
        """The other methods are called only for what it can answer."""

    @abstractmethod
    def glance(self, linear: Linear) -> Answer:
        """At least the value and whether it is determined, without any costly step."""

    @abstractmethod
    def answer(self, linears: Sequence[Linear], plain: bool = False) -> list[Answer]:
        """With bounds and intervals. If `plain`, a costly calibration may be left out."""

    @abstractmethod
    def influences(self, linear: Linear) -> list[Influence]:
        """Of the shots on an answer that it gave: one, or one for each end of the interval."""

    @abstractmethod
    def shifts(self, linears: Sequence[Linear], fault: Fault) -> Array:
        """How far the lower and the upper bound move if the analysis allows for this fault."""

    def annotate(self, linear: Linear, quantity: Quantity) -> Quantity:
        """Add what it knows beside any estimator's answer, without touching value or interval."""
        return quantity

    def systematic(self, linears: Sequence[Linear], box: FaultBox) -> Array:
        """The most down and up within the stated errors."""
        return np.array([self._systematic_of(linear, box) for linear in linears])

    def excitation_shifts(self, linears: Sequence[Linear], excitation: float) -> Array:
        """`shifts` for a little more excitation of every qubit, as the assumptions quote it."""
        return self.shifts(linears, Fault(flips=(excitation,)))

    def pulse_shifts(self, linears: Sequence[Linear], stretch: float) -> Array:
        """The same for slightly longer pulses."""
        return self.shifts(linears, Fault(stretches=(stretch,)))

    def rough_shifts(self, linear: Linear, fault: Fault) -> Array:
        """Enough to tell which way a fault of one qubit moves the two bounds."""
        return np.asarray(self.shifts([linear], fault)[0])

    def small_shifts(self, linears: Sequence[Linear], fault: Fault) -> Array:
        """`shifts` for a fault of one detector's qubits that is as small as a standard error."""
        return self.shifts(linears, fault)

    def left_open(self, linears: Sequence[Linear], areas: Array) -> Array:
        """Shifts that no interval holds, since the probes' pulses are off by these known shares.

        Such probes also measure a little of what the settings do not determine.
        """
        return np.zeros((len(linears), 2))

    def _systematic_of(self, linear: Linear, box: FaultBox) -> Array:
        tried = explore(
            box,
            lambda fault: OUTWARD * self.shifts([linear], fault)[0],
            lambda fault: OUTWARD * self.rough_shifts(linear, fault),
        )
        return np.asarray(OUTWARD * np.max(list(tried.values()), axis=0).clip(0))
