"""From a fit to its bounds and intervals, moving on to any higher maximum met on the way."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....model.arrays import Array
from ...fit.fitter import Fitter
from ...fit.likelihood import Fit
from ...fit.pooling import Pooler
from ...options import Options
from ...problem.expectation import Expectation
from .bounds import Bounder
from .intervals import Interval, profile_intervals
from .profile import HigherMaximum

_MAX_RESTARTS = 5


class Profiled(NamedTuple):
    """The best fit found, and what it gives for each question."""

    fit: Fit
    bounds: Array
    identifiable: Array
    intervals: list[Interval]


def bounds_and_intervals(
    fitter: Fitter,
    bounder: Bounder,
    counts: Array,
    maxima: Fit,
    options: Options,
    calibrate: bool,
) -> Profiled:
    """`maxima` are the fits known so far, the highest first."""
    questions = bounder.questions
    # With a fitted response, method="likelihood" promises the profile of the whole model.
    is_free_to_pool = options.method != "likelihood" or not fitter.model.response.n_parameters
    pools = is_free_to_pool and Pooler.is_worthwhile(fitter.model)
    jointly = [question for question in questions if question.others or not pools]
    found = _jointly(fitter, bounder, counts, maxima, jointly, options, calibrate)
    singly = [question for question in questions if question not in jointly]
    if not singly or not found.fit.converged[0]:
        return found
    pooler, intervals = Pooler(fitter, counts, Fit.joined([found.fit, maxima])), found.intervals
    for state in sorted({question.state for question in singly}):
        of_state = [question for question in singly if question.state == state]
        pooled = pooler.around(state)
        moved = [replace(question, state=0) for question in of_state]
        smaller = Bounder(pooled.fitter.model, moved, options.sdp_solver)
        profiled = _jointly(
            pooled.fitter, smaller, pooled.counts, pooled.maxima, moved, options, calibrate
        )
        for question, interval in zip(of_state, profiled.intervals, strict=True):
            index = questions.index(question)
            scores = tuple(pooler.unpooled(state, table) for table in interval.scores)
            intervals[index] = replace(interval.holding(found.bounds[index]), scores=scores)
    return found


def _jointly(
    fitter: Fitter,
    bounder: Bounder,
    counts: Array,
    maxima: Fit,
    asked: list[Expectation],
    options: Options,
    calibrate: bool,
) -> Profiled:
    """All of the bounder's bounds, and the intervals that are `asked`, in the fitter's model."""
    intervals = {}
    for restarts in range(_MAX_RESTARTS + 1):
        fit = maxima[[0]]
        (bounds,), (identifiable,) = bounder.bounds(fit)
        if not asked or not fit.converged[0] or restarts == _MAX_RESTARTS:
            break
        # Where an SDP failed, the profile finds its own way across the flat part.
        starts = np.where(np.isnan(bounds), bounder.values(fit).T, bounds)
        starts = starts[[bounder.questions.index(question) for question in asked]]
        try:
            found = profile_intervals(fitter, counts, maxima, asked, starts, options, calibrate)
            intervals = dict(zip(asked, found, strict=True))
            break
        except HigherMaximum as higher:
            maxima = Fit.joined([fitter.fit(counts[None], higher.estimate), maxima])
    in_order = [intervals.get(question, Interval()) for question in bounder.questions]
    return Profiled(fit, bounds, identifiable, in_order)
