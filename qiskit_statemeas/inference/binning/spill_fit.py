"""How far each detector's reading shifts with the other detectors' qubits, from all runs.

Collective references cannot show that, but the probes do. A state can correlate *which* peaks two
detectors show; only crosstalk moves one detector's peaks with the other's qubit. So the residual of
a reading within its peak is regressed on the levels of all detectors. Those levels are noisy, which
instrumental variables and a correction of the moments allow for (W. A. Fuller, Measurement Error
Models, 1987). References and probes are regressed apart, so that a drift between them is not taken
for crosstalk.
"""

from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np
from scipy.special import ndtri

from ...model.arrays import Array
from .spill import Correction, Scales, Shots

# The chance that sound data are corrected for a link that is not there, which does little harm.
_FALSE_LINKS = 0.002
# Newton's steps. They end earlier once none is larger than twice its standard error.
_MAX_STEPS = 6
# What the references say of a detector's own peaks weighs as much as this share of the probes'
# shots, and may be off by this many widths of a peak, through few shots or a drift.
_PRIOR_SHARE, _PRIOR_ERROR = 0.01, 0.5
# Of a qubit, beyond what warm qubits give a collective reference.
_LEAST_VARIANCE = 0.05


@dataclass(frozen=True, eq=False)
class _Estimate:
    """(detectors, detectors) shifts and the inverse of their variances."""

    shifts: Array
    precisions: Array

    def __add__(self, other: "_Estimate") -> "_Estimate":
        precisions = self.precisions + other.precisions
        total = self.shifts * self.precisions + other.shifts * other.precisions
        return _Estimate(total / precisions.clip(1e-300), precisions)


def fit_spill(
    references: Shots, ones: Array, probes: Shots, rng: np.random.Generator
) -> Correction | None:
    """The correction, or None if no detector is seen to shift. `ones` is as in `Scales`."""
    raw = scales = Scales(references, ones, midway=True)
    tested = np.outer(raw.is_sighted, raw.is_sighted)
    shifts, correction = np.zeros(tested.shape), None
    groups = [references, probes]
    top_ups = [(np.zeros(1), np.zeros(1))] * 2
    used = slice(0 if _vary_separately(ones) else 1, None)
    for _ in range(_MAX_STEPS):
        regressions = [
            _Regression(shots.with_values(shots.values + added), missing, scales)
            for shots, (added, missing) in zip(groups[used], top_ups[used], strict=True)
        ]
        links = _clear_links(_combined(regressions, tested))
        if not links.any():
            return None
        found = _combined(regressions, links)
        before, shifts = shifts, _shrunk(found, links)
        correction = Correction(
            shifts, 1 / np.where(found.precisions > 0, found.precisions, np.inf), raw
        )
        if before.any() and ((shifts - before) ** 2 * found.precisions < 4).all():
            break
        top_ups = [correction.top_up(shots.values, rng) for shots in groups]
        scales = Scales(references.with_values(references.values + top_ups[0][0]), ones)
    return correction


def _vary_separately(ones: Array) -> bool:
    """Whether any two qubits of the references are not always alike, or always opposite."""
    offsets = ones - ones.mean(axis=0)
    covariance = offsets.T @ offsets / len(ones) + np.diag((ones * (1 - ones)).mean(axis=0))
    return bool(np.linalg.eigvalsh(covariance)[-2] > _LEAST_VARIANCE)


def _combined(regressions: list["_Regression"], links: Array) -> _Estimate:
    return reduce(add, (regression.solved(links) for regression in regressions))


class _Regression:
    """Of shots that were topped up by `missing`, which is taken off their residuals again."""

    def __init__(self, shots: Shots, missing: Array, scales: Scales) -> None:
        n_shots = len(shots.values)
        levels, residuals = scales.levels(shots.values), _residuals(shots.values, scales)
        self._variances = residuals.var(axis=0)
        residuals = residuals - missing
        instruments, noise = _instruments(shots.values, levels, scales)
        own_levels = _levels_by_others(levels, instruments, shots.settings)
        levels, residuals, instruments, own_levels = (
            table - table.mean(axis=0) for table in (levels, residuals, instruments, own_levels)
        )
        # Entry [j, k] is a sum over the shots of detector j's instrument times something of k.
        self._with_levels = instruments.T @ levels - n_shots * np.diag(noise)
        self._with_residuals = instruments.T @ residuals
        self._squares = instruments.T @ instruments
        self._own_with_levels = own_levels.T @ levels
        self._own_with_residuals = (own_levels * residuals).sum(axis=0)
        self._own_with_instruments = own_levels.T @ instruments
        self._own_squares = (own_levels**2).sum(axis=0)
        # By the references, a residual does not depend on its own level. That decides only where
        # no other detector predicts the level.
        prior = _PRIOR_SHARE * n_shots / 4
        self._own_with_levels += prior * np.eye(len(noise))
        self._own_squares += (prior * _PRIOR_ERROR) ** 2

    def solved(self, links: Array) -> _Estimate:
        """Each detector's residual against its own level and those to which it has `links`."""
        shifts, precisions = np.zeros((2, *links.shape))
        for detector in np.flatnonzero(links.any(axis=1) & (self._variances > 0)):
            others = np.setdiff1d(np.flatnonzero(links[detector]), detector)
            used = np.r_[detector, others]
            matrix, squares = (
                table[np.ix_(used, used)] for table in (self._with_levels, self._squares)
            )
            sums = self._with_residuals[used, detector]
            # A detector's own level shares the residual's noise, so it needs another instrument.
            matrix[0] = self._own_with_levels[detector, used]
            sums[0] = self._own_with_residuals[detector]
            squares[0] = squares[:, 0] = self._own_with_instruments[detector, used]
            squares[0, 0] = self._own_squares[detector]
            # One imagined shot without any shift settles what the data leave open.
            inverse = np.linalg.pinv(matrix + np.eye(len(used)))
            variances = ((inverse @ (squares + np.eye(len(used)))) * inverse).sum(axis=1)
            shifts[detector, others] = (inverse @ sums)[1:]
            precisions[detector, others] = 1 / (self._variances[detector] * variances[1:]).clip(
                1e-300
            )
        return _Estimate(shifts, precisions)


def _residuals(values: Array, scales: Scales) -> Array:
    """With mean 0 on both peaks, and in units of the shift of the readings that they show."""
    references = scales.references.values
    levels, at_peaks = scales.levels(references), scales.means(scales.residuals(references))
    order = np.argsort(scales.means(levels), axis=0)
    lower, upper = np.take_along_axis(at_peaks, order, axis=0)

    def centred(readings: Array) -> Array:
        return np.asarray(
            scales.residuals(readings) - lower - (upper - lower) * scales.levels(readings)
        )

    some, step = values[:: 1 + len(values) // 2000], np.sqrt(scales.variances.min(axis=0)) / 2
    slopes = (centred(some + step) - centred(some - step)).mean(axis=0) / (2 * step)
    return np.asarray(centred(values) / np.where(slopes > 0, slopes, np.inf))


def _instruments(values: Array, levels: Array, scales: Scales) -> tuple[Array, Array]:
    """Levels that are uncorrelated with a reading's noise, and their covariance with `levels`.

    Noise that two detectors share then does not pass for crosstalk. Both come from the references:
    for two scores u and v whose mean is the bit, u v - u has their noises' covariance as its mean.
    """
    readings = scales.bounded(scales.references.values)
    low, high = np.sort(scales.means(readings), axis=0)
    span = np.where(scales.is_sighted & (high > low), high - low, np.inf)
    known, linear = scales.levels(readings), (readings - low) / span
    of_levels, shared, of_linear = (
        (first * second - first).mean(axis=0)
        for first, second in ((known, known), (known, linear), (linear, linear))
    )
    # More than this would cost more in noise than shared noise can do harm.
    weights = (shared / (of_linear - shared).clip(1e-300)).clip(0, 2)
    instruments = levels - weights * ((scales.bounded(values) - low) / span - levels)
    return instruments, of_levels - weights * (shared - of_levels)


def _levels_by_others(levels: Array, instruments: Array, settings: Array) -> Array:
    """What the setting and the most closely correlated other detector predict of each level."""
    predicted, detectors = np.empty_like(levels), np.arange(levels.shape[1])
    order = np.argsort(settings, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(settings[order])) + 1):
        others = instruments[rows] - instruments[rows].mean(axis=0)
        moments = levels[rows].T @ others
        np.fill_diagonal(moments, 0)
        slopes = moments / ((others**2).sum(axis=0) + 1)
        partners = (slopes * moments).argmax(axis=1)
        predicted[rows] = (
            levels[rows].mean(axis=0) + others[:, partners] * slopes[detectors, partners]
        )
    return predicted


def _distances(size: int) -> Array:
    """|i - j|. In a row or a grid of detectors, links of one distance are much alike."""
    return np.abs(np.subtract.outer(np.arange(size), np.arange(size)))


def _clear_links(found: _Estimate) -> Array:
    """Those that stand out alone, or together with all at their distance.

    Many links that are each too weak to see still add up in a product over the qubits.
    """
    scores, tested = found.shifts * np.sqrt(found.precisions), found.precisions > 0
    distances = _distances(len(scores))
    counts = np.bincount(distances.ravel(), tested.ravel())
    together = np.bincount(distances.ravel(), scores.ravel()) / np.sqrt(counts.clip(1))
    limits = -ndtri(_FALSE_LINKS / 4 / np.maximum([tested.sum(), (counts > 0).sum()], 1))
    return np.asarray(tested & ((abs(scores) > limits[0]) | (abs(together) > limits[1])[distances]))


def _shrunk(found: _Estimate, links: Array) -> Array:
    """Drawn towards the mean at their distance, as far as their scatter is noise (James-Stein)."""
    shifts, distances = np.zeros(links.shape), _distances(len(links))
    links = links & (found.precisions > 0)
    for distance in np.unique(distances[links]):
        alike = links & (distances == distance)
        values, precisions = found.shifts[alike], found.precisions[alike]
        mean = np.average(values, weights=precisions)
        noise = max(len(values) - 3, 0) / max((values - mean) ** 2 @ precisions, 1e-300)
        shifts[alike] = mean + max(1 - noise, 0) * (values - mean)
    return shifts
