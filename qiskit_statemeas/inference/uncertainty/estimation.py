"""From a fit to its bounds and intervals, moving on to any higher maximum met on the way."""

from typing import NamedTuple

import numpy as np

from ...model.arrays import Array
from ..fit.fitter import Fitter
from ..fit.likelihood import Fit
from ..fit.steps import Fitted
from ..options import Options
from ..quantities import Expectation, questions_of
from ..sampling import stream
from .bounds import Bounder
from .estimates import Estimated
from .intervals import Interval, profile_intervals
from .profile import HigherMaximum

_MAX_RESTARTS = 5


class Profiled(NamedTuple):
    """The best fit found, and what it gives for each question."""

    fit: Fit
    bounds: Array
    identifiable: Array
    intervals: list[Interval]


def bound_and_profile(
    fitted: Fitted, questions: list[Expectation] | None = None, calibrate: bool = True
) -> Estimated:
    """With the bounds and the interval of each question; by default all that the design asks."""
    options, fitter, counts = fitted.options, fitted.fitter, fitted.counts
    bounder = Bounder(fitted.model, questions or questions_of(fitted.layout), options.sdp_solver)
    fit, size = fitted.maxima[[0]], len(bounder.questions)
    if not fit.converged[0]:
        found = Profiled(fit, np.full((size, 2), np.nan), bounder.determined, [Interval()] * size)
    elif fitter.alternating:
        # The paper's solver stops short of the maximum, which a profile must start from.
        maxima = fitter.exact().maxima(counts, stream(options.seed, "starts"))
        exact = bounds_and_intervals(fitter.exact(), bounder, counts, maxima, options, calibrate)
        (bounds,), (identifiable,) = bounder.bounds(fit)
        found = Profiled(fit, bounds, identifiable, exact.intervals)
    else:
        found = bounds_and_intervals(fitter, bounder, counts, fitted.maxima, options, calibrate)
    return Estimated(**vars(fitted), bounder=bounder, **found._asdict())


def bounds_and_intervals(
    fitter: Fitter, bounder: Bounder, counts: Array, maxima: Fit, options: Options, calibrate: bool
) -> Profiled:
    """`maxima` are the fits known so far, the highest first."""
    for restarts in range(_MAX_RESTARTS + 1):
        fit = maxima[[0]]
        (bounds,), (identifiable,) = bounder.bounds(fit)
        if not fit.converged[0] or restarts == _MAX_RESTARTS:
            break
        # Where an SDP failed, the profile finds its own way across the flat part.
        starts = np.where(np.isnan(bounds), bounder.values(fit).T, bounds)
        try:
            intervals = profile_intervals(
                fitter, counts, maxima, bounder.questions, starts, options, calibrate
            )
            return Profiled(fit, bounds, identifiable, intervals)
        except HigherMaximum as higher:
            maxima = Fit.joined([fitter.fit(counts[None], higher.estimate), maxima])
    return Profiled(fit, bounds, identifiable, [Interval()] * len(bounder.questions))
