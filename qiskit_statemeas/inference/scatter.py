"""Wider intervals where the repeats of a setting scatter beyond shot noise.

To first order an estimate is a sum over the settings of a mean over their shots. So each run
gives a mean of its own, and the repeats of a setting show how far that mean really scatters.
Only scatter that moves the quantity counts.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc, ndtri, stdtrit

from ..model.arrays import Array
from .findings import Quantity

SCATTER_LEVEL = 0.005
# With fewer degrees of freedom the repeats say nothing of other settings, and Student's factor
# would be absurd.
_FEW_DEGREES = 4
_ROUNDING = 1e-9


@dataclass(frozen=True)
class ExcessScatter:
    """An estimate's variance over that of shot noise alone, with its degrees of freedom."""

    ratio: float = 1.0
    degrees: float = 0.0
    p_value: float = 1.0

    def factor(self, confidence_level: float) -> float | None:
        """By how much to widen an interval; None unless the scatter is clear."""
        if self.p_value > SCATTER_LEVEL or self.ratio <= 1:
            return None
        tail = (1 + confidence_level) / 2
        student = stdtrit(max(self.degrees, _FEW_DEGREES), tail) / ndtri(tail)
        return float(np.sqrt(self.ratio) * student)


def excess_scatter(settings: Array, shots: Array, means: Array, variances: Array) -> ExcessScatter:
    """From each run's setting, shots, and the mean and variance of its shots' influence.

    The estimate's error is the sum over the settings of the mean influence of their shots.
    """
    _, which, repeats = np.unique(settings, return_inverse=True, return_counts=True)
    shots = np.asarray(shots, dtype=float)
    totals = np.bincount(which, shots)
    offsets = means - (np.bincount(which, shots * means) / totals)[which]
    between = np.bincount(which, shots * offsets**2)
    per_shot = (np.bincount(which, shots * variances) + between) / np.maximum(totals - 1, 1)
    noise = per_shot / totals
    # Where all shots agree, as on a noiseless simulator, the means differ by rounding alone.
    varies = per_shot > (_ROUNDING * np.abs(means).max()) ** 2
    seen = (repeats > 1) & varies & (noise > 1e-12 * noise.max())
    if not seen.any():
        return ExcessScatter()

    # Each setting's chi-squared per degree of freedom, weighted by its part in the variance.
    parts, degrees = noise[seen], repeats[seen] - 1
    reduced = between[seen] / per_shot[seen] / degrees
    all_degrees = parts.sum() ** 2 / (parts**2 / degrees).sum()
    p_value = chdtrc(all_degrees, all_degrees * (parts @ reduced) / parts.sum())

    # What a run's own offset adds to the mean; `parts * (reduced - 1)` if the runs are equal.
    evenness = np.bincount(which, shots**2)[seen] / totals[seen] ** 2
    added = parts * (reduced - 1) * degrees * evenness / (1 - evenness)
    if (parts + added).sum() <= 0:
        return ExcessScatter()
    # Settings that were run once are taken to scatter like the others, if enough is known of those.
    ratio = 1 + added.sum() / (parts.sum() if all_degrees >= _FEW_DEGREES else noise.sum())
    # The settings that scatter most decide how well the variance is known.
    found = np.maximum(parts + added, parts)
    return ExcessScatter(ratio, found.sum() ** 2 / (found**2 / degrees).sum(), float(p_value))


def widened(quantity: Quantity, scatter: ExcessScatter, confidence_level: float) -> Quantity:
    """With the ends of its interval moved away from its bounds, if the scatter is clear."""
    factor = scatter.factor(confidence_level)
    if factor is None or quantity.interval is None:
        return quantity
    inner = np.array(quantity.bounds or (quantity.value, quantity.value))
    low, high = np.clip(inner + factor * (quantity.interval - inner), *quantity.spectrum)
    return replace(quantity, interval=(float(low), float(high)), scatter_factor=factor)
