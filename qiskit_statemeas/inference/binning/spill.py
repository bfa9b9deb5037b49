"""Readings as they would be if no detector saw another's qubit.

On a camera a region gets some of its neighbours' light, and voltages mix on their way. Either way
a reading is shifted by `shifts[i, j]` while detector j is on its upper peak. Taking the shift away
is not enough for photon counts, since its shot noise stays. So every reading is instead topped up
to what it would be with all its neighbours bright, with the shot noise of what is added.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ...model.arrays import Array
from .peaks import Peaks
from .training import Sample

# A detector whose mean score differs by less than this between 0 and 1 says nothing of its qubit.
_LEAST_GAIN = 0.1
# Noise counts as shot noise if it gives the upper peak this many times the lower one's variance.
_SHOT_NOISE_RATIO = 2
# Poisson's variance is its mean. Quantiles of a few counts give that to within this factor.
_POISSON_WITHIN = 2
# Each round corrects the neighbours' readings by which the next round goes.
_ROUNDS = 2


@dataclass(frozen=True, eq=False)
class Shots:
    """(shots, detectors) real `values` of several runs, and the setting of each shot."""

    values: Array
    settings: Array

    def with_values(self, values: Array) -> "Shots":
        return Shots(values, self.settings)


class Scales:
    """What each detector's readings say, by its peaks in the references.

    `ones` are the (settings, detectors) chances of the outcome 1 in the references. `midway`
    parts the peaks halfway and not where they cross, which leaves the most room for any shifts.
    """

    def __init__(self, references: Shots, ones: Array, midway: bool = False) -> None:
        self.references, self.ones = references, ones
        self._ones = ones[references.settings]
        weights = np.ones(len(references.values), dtype=np.int64)
        self.peaks = [
            Peaks.of(Sample(column, weights, references.settings, np.c_[1 - chances, chances]))
            for column, chances in zip(references.values.T, ones.T, strict=True)
        ]
        self.medians = np.transpose([peaks.medians for peaks in self.peaks])
        self.variances = np.transpose([peaks.variances for peaks in self.peaks])
        self._odds = np.transpose([peaks.log_odds(np.array([0.0, 1.0])) for peaks in self.peaks])
        self._crossings = np.array([peaks.crossing for peaks in self.peaks])
        if midway:
            self._crossings = self.medians.mean(axis=0)
        low, high = np.sort(self.means(self._posteriors(references.values)), axis=0)
        self.is_sighted = (high - low > _LEAST_GAIN) & (self.medians[1] > self.medians[0])
        self._low, self._gain = low, np.where(self.is_sighted, high - low, np.inf)

    def means(self, values: Array) -> Array:
        """(2, detectors): the mean of these values of the references for the outcomes 0 and 1."""
        middle = self._ones.mean(axis=0)
        offsets = self._ones - middle
        slopes = (offsets * values).sum(axis=0) / (offsets**2).sum(axis=0).clip(1e-300)
        return np.asarray(values.mean(axis=0) + slopes * [-middle, 1 - middle])

    def levels(self, values: Array) -> Array:
        """Scores whose mean is 0 on a detector's lower peak and 1 on its upper one."""
        return np.asarray((self._posteriors(values) - self._low) / self._gain)

    def places(self, values: Array) -> Array:
        """Where readings lie between the peaks, from 0 to 1: rough, but safe under any shift."""
        separations = np.where(self.is_sighted, self.medians[1] - self.medians[0], np.inf)
        return np.asarray(((values - self.medians[0]) / separations).clip(0, 1))

    def residuals(self, values: Array) -> Array:
        """The slope of a reading's log-likelihood by a shift of both peaks."""
        upper, (below, above) = self._posteriors(values), self.medians
        values = self.bounded(values)
        low, high = (values - below) / self.variances[0], (values - above) / self.variances[1]
        return np.asarray(low + upper * (high - low))

    def bounded(self, values: Array) -> Array:
        """Wild readings are moved to the rim of the peaks."""
        reach = 4 * np.sqrt(self.variances[1]), 4 * np.sqrt(self.variances[0])
        return values.clip(self.medians[0] - reach[1], self.medians[1] + reach[0])

    def quanta(self) -> Array:
        """What one photon adds to each detector's reading; 0 where shot noise plays no part."""
        separations = np.diff(self.medians, axis=0)[0].clip(1e-300)
        ratios = np.diff(self.variances, axis=0)[0] / separations
        is_whole = np.array([peaks.whole for peaks in self.peaks])
        counts_photons = is_whole & (ratios > 1 / _POISSON_WITHIN) & (ratios < _POISSON_WITHIN)
        has_shot_noise = self.variances[1] > _SHOT_NOISE_RATIO * self.variances[0]
        return np.where(counts_photons, 1.0, np.where(has_shot_noise, ratios, 0.0))

    def _posteriors(self, values: Array) -> Array:
        return np.asarray(expit((values - self._crossings) * (self._odds[1] - self._odds[0])))


class Correction:
    """The (detectors, detectors) `shifts` with their `variances`, and how to undo them."""

    def __init__(self, shifts: Array, variances: Array, raw: Scales) -> None:
        self._variances = variances
        self.shifts, self._quanta = shifts, raw.quanta()
        self._raw, self._scales = raw, []
        references, levels = raw.references, raw.places(raw.references.values)
        for _ in range(_ROUNDS):
            values = references.values + self._missing(levels)
            self._scales.append(Scales(references.with_values(values), raw.ones))
            levels = self._scales[-1].levels(values)

    @property
    def shares(self) -> Array:
        """Each shift as a share of the distance between its detector's own two peaks."""
        separations = np.diff(self._scales[-1].medians, axis=0).T
        return np.asarray(self.shifts / np.where(separations > 0, separations, np.inf))

    @property
    def gain_error(self) -> float:
        """The standard error of the detectors' mean gain, against that in collective references.

        A wrong shift moves both peaks by half of it, towards each other or apart.
        """
        scales = self._scales[-1]
        values, step = scales.references.values, np.sqrt(scales.variances.min(axis=0)) / 2
        slopes = (scales.levels(values + step) - scales.levels(values - step)).mean(axis=0) / step
        return float(np.sqrt((slopes / 2) ** 2 @ self._variances.sum(axis=1)) / len(slopes))

    def top_up(self, values: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """What to add to (shots, detectors) readings, and the same without its shot noise."""
        levels = self._raw.places(values)
        for scales in self._scales:
            levels = scales.levels(values + self._missing(levels))
        missing, noisy = self._missing(levels), self._quanta > 0
        added, quanta = missing.copy(), self._quanta[noisy]
        added[:, noisy] = quanta * rng.poisson(missing[:, noisy].clip(0) / quanta)
        return added, missing

    def _missing(self, levels: Array) -> Array:
        return np.asarray(self.shifts.clip(0).sum(axis=1) - levels @ self.shifts.T)


def gathered(runs: Sequence[Array], settings: Sequence[int] | Array, most_entries: int) -> Shots:
    """The shots of these runs; if they are too many, an equal number of each, evenly spread."""
    most_rows = max(most_entries // runs[0].shape[1], len(runs))
    sizes = np.sort([len(run) for run in runs])
    # The highest cap on the runs' sizes that keeps their sum within the limit.
    caps = (most_rows - np.r_[0, sizes.cumsum()[:-1]]) // np.arange(len(runs), 0, -1)
    parts = [
        run[np.linspace(0, len(run) - 1, min(len(run), caps.max()), dtype=int)] for run in runs
    ]
    return Shots(np.concatenate(parts), np.repeat(settings, [len(part) for part in parts]))
