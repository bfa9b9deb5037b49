"""The two peaks of a detector that sees one qubit, from quantiles in their bulk.

Optimal edges settle beside the outermost readings of the references, and so misjudge a detector by
up to one shot. That matters with few shots, and with many qubits, whose errors multiply. No single
shot has much say in a quantile.
"""

from dataclasses import dataclass

import numpy as np

from ...model.arrays import Array
from .training import Sample, is_whole, quantile

# The quantiles of a Gaussian peak at its middle, and one standard deviation to either side.
_SIDES = np.array([0.16, 0.5, 0.84])
# As a share of the range of the references' populations.
_NEARLY_AS_PURE = 0.1
# As a share of the span of both peaks. It keeps a peak without any width from taking all bins.
_LEAST_WIDTH = 0.01
# The usual mark of a clear difference, in standard errors.
_CLEARLY = 3


@dataclass(frozen=True, eq=False)
class Peaks:
    """`lower` and `upper` each hold a peak's low side, median and high side."""

    sample: Sample
    lower: Array
    upper: Array
    whole: bool

    @classmethod
    def of(cls, sample: Sample) -> "Peaks":
        lower, upper = sorted(_peaks(sample), key=np.sum)
        return cls(sample, lower, upper, is_whole(sample.values))

    @property
    def medians(self) -> Array:
        return np.array([self.lower[1], self.upper[1]])

    @property
    def separation(self) -> float:
        return float(self.upper[1] - self.lower[1])

    @property
    def variances(self) -> Array:
        widths = np.ptp([self.lower, self.upper], axis=1) / 2
        return np.asarray(np.maximum(widths, self._least_width) ** 2)

    @property
    def crossing(self) -> float:
        """Where both peaks are equally high, if the variance is linear in the mean.

        There the variance is the logarithmic mean of the two. For Poisson peaks at a and b this
        is (b - a) / ln(b / a), and for equally wide ones the middle.
        """
        low, high = self.variances
        is_equal = np.isclose(low, high, rtol=1e-6, atol=0)
        share = 0.5 if is_equal else 1 / np.log(high / low) - low / (high - low)
        return float(self.lower[1] + share * self.separation)

    def log_odds(self, values: Array) -> Array:
        """ln(upper peak / lower peak), which is linear in the reading for such peaks."""
        variance = np.interp(self.crossing, self.medians, self.variances)
        return np.asarray((values - self.crossing) * self.separation / variance)

    def edges(self, n_bins: int) -> list[float]:
        """Across both peaks and the gap, in steps that follow their widths; or one threshold."""
        start, stop = self._span
        if start == stop:
            # Most shots of either state give the same reading, so all depends on the others.
            others = self.sample.values[self.sample.values != start]
            nearest = others[np.abs(others - start).argmin()] if len(others) else start
            edges = np.array([(start + nearest) / 2])
        elif n_bins == 2:
            edges = np.array([self._threshold()])
        else:
            first = max(self.lower[1] - self.lower[0], self._least_width)
            last = max(self.upper[2] - self.upper[1], self._least_width)
            steps = np.geomspace(first, last, n_bins)
            edges = start + (stop - start) * steps.cumsum()[:-1] / steps.sum()
        return list(np.unique(np.ceil(edges) if self.whole else edges).tolist())

    def _threshold(self) -> float:
        """The crossing, unless the references clearly misread less with another: McNemar's test."""
        sample = self.sample
        crossing = self.crossing if self.separation else float(np.mean(self._span))
        chances = sample.populations[sample.settings, 1]
        votes = chances - np.average(chances, weights=sample.weights)
        values, which = np.unique(sample.values, return_inverse=True)
        # Entry k is for a threshold below values[k].
        gains, squares = (
            np.r_[0, np.bincount(which, sample.weights * votes**power).cumsum()] for power in (1, 2)
        )
        here, best = int(np.searchsorted(values, crossing)), int(np.abs(gains).argmax())
        error = np.sqrt(abs(squares[best] - squares[here]))
        if abs(gains[best]) - abs(gains[here]) <= _CLEARLY * error or not 0 < best < len(values):
            return crossing
        return float(values[best - 1] / 2 + values[best] / 2)

    @property
    def _span(self) -> tuple[float, float]:
        return min(self.lower[0], self.upper[0]), max(self.lower[2], self.upper[2])

    @property
    def _least_width(self) -> float:
        return max(_LEAST_WIDTH * float(np.ptp(self._span)), 0.5 if self.whole else 1e-100)


def _peaks(sample: Sample) -> list[Array]:
    """For each bit the low side, median and high side, from the references that show it most."""
    parts = []
    for chances in sample.populations[sample.settings].T:
        rows = chances >= chances.max() - _NEARLY_AS_PURE * np.ptp(chances)
        parts.append((sample.where(rows), np.average(chances[rows], weights=sample.weights[rows])))
    parts.sort(key=lambda part: quantile(part[0].values, part[0].weights, _SIDES).sum())
    # A mixed reference shows the lower peak in its lowest shots, and the upper in its highest.
    (lower, low_share), (upper, high_share) = parts
    return [
        quantile(lower.values, lower.weights, low_share * _SIDES),
        quantile(upper.values, upper.weights, 1 - high_share + high_share * _SIDES),
    ]
