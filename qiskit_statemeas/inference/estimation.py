"""From a fit to its bounds and intervals, moving on to any higher maximum met on the way."""

import numpy as np

from ..model.arrays import Array
from .bounds import Bounder
from .fitting import Fitter
from .intervals import Interval, profile_intervals
from .likelihood import Fit
from .options import Options
from .profile import HigherMaximum

_MAX_RESTARTS = 5


def bounds_and_intervals(
    fitter: Fitter, bounder: Bounder, counts: Array, maxima: Fit, options: Options, calibrate: bool
) -> tuple[Fit, Array, Array, list[Interval]]:
    """The best fit found, its bounds, which are identifiable, and the intervals.

    `maxima` are the fits known so far, the highest first.
    """
    for restarts in range(_MAX_RESTARTS + 1):
        fit = maxima[[0]]
        (bounds,), (identifiable,) = bounder.bounds(fit)
        if not fit.converged[0] or restarts == _MAX_RESTARTS:
            break
        # Where an SDP failed, the profile finds its own way across the flat part.
        starts = np.where(np.isnan(bounds), bounder.values(fit).T, bounds)
        try:
            intervals = profile_intervals(
                fitter,
                counts,
                maxima,
                bounder.questions,
                starts,
                confidence_level=options.confidence_level,
                seed=options.seed,
                progress=options.progress,
                calibrate=calibrate,
            )
            return fit, bounds, identifiable, intervals
        except HigherMaximum as higher:
            maxima = Fit.joined([fitter.fit(counts[None], higher.estimate), maxima])
    return fit, bounds, identifiable, [Interval()] * len(bounder.questions)
