"""From a fit to its bounds and intervals, moving on to any higher maximum met on the way."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....model.arrays import Array
from ...fit.fitter import Fitter
from ...fit.likelihood import Fit
from ...fit.pooling import Pooler
from ...fit.steps import Fitted
from ...options import Options
from ...questions import Expectation, questions_of
from ...sampling import stream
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
    fitted: Fitted,
    questions: list[Expectation] | None = None,
    calibrate: bool = True,
    skip: Callable[[Expectation], bool] | None = None,
) -> Estimated:
    """With the bounds and the interval of each question; by default all that the design asks.

    The questions to `skip` get their bounds only.
    """
    options, fitter, counts = fitted.options, fitted.fitter, fitted.counts
    bounder = Bounder(fitted.model, questions or questions_of(fitted.layout), options.sdp_solver)
    fit, size = fitted.maxima[[0]], len(bounder.questions)
    skipped = [question for question in bounder.questions if skip is not None and skip(question)]
    if not fit.converged[0]:
        found = Profiled(fit, np.full((size, 2), np.nan), bounder.determined, [Interval()] * size)
    elif fitter.alternating:
        # The paper's solver stops short of the maximum, which a profile must start from.
        maxima = fitter.exact().maxima(counts, stream(options.seed, "starts"))
        exact = bounds_and_intervals(
            fitter.exact(), bounder, counts, maxima, options, calibrate, skipped
        )
        (bounds,), (identifiable,) = bounder.bounds(fit)
        found = Profiled(fit, bounds, identifiable, exact.intervals)
    else:
        found = bounds_and_intervals(
            fitter, bounder, counts, fitted.maxima, options, calibrate, skipped
        )
    return Estimated(**vars(fitted), bounder=bounder, **found._asdict())


def bounds_and_intervals(
    fitter: Fitter,
    bounder: Bounder,
    counts: Array,
    maxima: Fit,
    options: Options,
    calibrate: bool,
    skipped: Sequence[Expectation] = (),
) -> Profiled:
    """`maxima` are the fits known so far, the highest first."""
    questions = bounder.questions
    asked = [question for question in questions if question not in skipped]
    # With a fitted response, method="likelihood" promises the profile of the whole model.
    is_free_to_pool = options.method != "likelihood" or not fitter.model.response.n_parameters
    pools = is_free_to_pool and Pooler.is_worthwhile(fitter.model)
    jointly = [question for question in asked if question.others or not pools]
    found = _jointly(fitter, bounder, counts, maxima, jointly, options, calibrate)
    singly = [question for question in asked if question not in jointly]
    if not singly or not found.fit.converged[0]:
        return found
    pooler, intervals = Pooler(fitter, counts, Fit.joined([found.fit, maxima])), found.intervals
    for state in sorted({question.state for question in singly}):
        own = [question for question in singly if question.state == state]
        pooled = pooler.around(state)
        moved = [replace(question, state=0) for question in own]
        smaller = Bounder(pooled.fitter.model, moved, options.sdp_solver)
        profiled = _jointly(
            pooled.fitter, smaller, pooled.counts, pooled.maxima, moved, options, calibrate
        )
        for question, interval in zip(own, profiled.intervals, strict=True):
            index = questions.index(question)
            intervals[index] = interval.holding(found.bounds[index])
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
