"""The sampling error of a sum of means over shots, and how far it lets the truth lie."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ...model.arrays import Array

# The count that is granted to the most harmful reading, whether it was seen or not: the half shot
# of Jeffreys' prior.
UNSEEN_SHOTS = 0.5


@dataclass(frozen=True)
class Spread:
    """What is known of an estimate's error. Those of independent shots add.

    Attributes:
        variance: Its variance.
        third_cumulant: Its third cumulant, which rare events such as misread bits make large.
        step_down: The most by which one more shot could lower the estimate.
        step_up: The most by which one more shot could raise it.
        growth: Half the rise of the variance with the true value, beyond what the third cumulant
            tells. It comes from dividing by an uncertain correction.
    """

    variance: float = 0.0
    third_cumulant: float = 0.0
    step_down: float = 0.0
    step_up: float = 0.0
    growth: float = 0.0

    @classmethod
    def of_means(cls, scores: Array, shots: Array, samples: Array) -> "Spread":
        """Of the sum over independent samples of each one's mean score.

        Each entry is a possible reading: its score, how often it came, and its sample's number.
        """
        totals = np.bincount(samples, shots)
        sizes = totals[samples].clip(1)
        deviations = scores - np.bincount(samples, shots * scores)[samples] / sizes
        steps = deviations / sizes
        variance = shots @ (steps**2 * sizes / (sizes - 1).clip(1))
        # One shot shows no spread, so it gets the most that its range allows.
        for sample in np.flatnonzero(totals == 1):
            variance += np.ptp(scores[samples == sample]) ** 2 / 4
        return cls(
            variance=float(variance),
            third_cumulant=float(shots @ (steps**2 * steps)),
            step_down=float(-steps.min(initial=0)),
            step_up=float(steps.max(initial=0)),
        )

    def __add__(self, other: "Spread") -> "Spread":
        return Spread(
            variance=self.variance + other.variance,
            third_cumulant=self.third_cumulant + other.third_cumulant,
            step_down=max(self.step_down, other.step_down),
            step_up=max(self.step_up, other.step_up),
            growth=self.growth + other.growth,
        )

    @property
    def standard_error(self) -> float:
        return float(np.sqrt(self.variance))

    def reach(self, direction: int, z: float) -> float:
        """How far below (-1) or above (+1) the estimate the truth may lie, at the normal score z.

        With many shots this is z standard errors. Where few events carry the error, the variance
        depends on the truth, and the end shifts as in a second-order score interval (Cai, J. Stat.
        Plan. Inference 131, 63, 2005). For a count of rare events that is close to the mid-p
        interval, down to a count of zero.
        """
        step = self.step_up if direction > 0 else self.step_down
        variance = self.variance + UNSEEN_SHOTS * step**2
        if variance <= 0:
            return 0.0
        skew = (direction * self.third_cumulant + UNSEEN_SHOTS * step**3) / variance
        shift = skew * (2 * z**2 + 1) / 6 + direction * self.growth * z**2
        return float(shift + np.sqrt(z**2 * variance + shift**2))


@dataclass(frozen=True)
class Limit:
    """An unbiased estimate of a quantity, or of a bound on it. It is not cut to the spectrum.

    `candidates` is the number of such bounds of which this one came out tightest.
    """

    value: float
    spread: Spread
    candidates: int = 1

    def reach(self, direction: int, tail: float) -> float:
        """How far the truth lies beyond it with no more than the probability `tail`."""
        return self.spread.reach(direction, float(-ndtri(tail / self.candidates)))
