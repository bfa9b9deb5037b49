"""How far the likelihood's answers move when the data are fitted again with a fault."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ....model.arrays import Array
from ...faults import OUTWARD, Fault, FaultBox, explore, faulty_layout
from ...faults.small import counts_from_longer_pulses, warmer_model
from ...fit.fitter import Fitter
from ...fit.likelihood import Fit, JointModel, log_likelihood_ratios
from ...fit.steps import Fitted
from ...problem.expectation import Expectation
from .bounds import Bounder
from .profiling import bounds_and_intervals

# Excitation can press a fit against the edge of the states, where a little hardly moves it. So
# the mean over a longer way counts too.
_EXCITATION_STEPS = (1, 10)


@dataclass(frozen=True, eq=False)
class _Refit:
    fitter: Fitter
    counts: Array
    fit: Fit
    bounds: Array
    log_likelihood: float


class Refits:
    """Of one data set, for a list of questions. Shifts are (questions, 2), NaN if a fit failed."""

    def __init__(self, fitted: Fitted, questions: list[Expectation]) -> None:
        self._fitted, self._questions = fitted, questions
        self._options = replace(fitted.options, progress=False)
        self._with = cache(self._refit)

    def shifts(self, fault: Fault) -> Array:
        return np.asarray(self._with(fault).bounds - self._with(Fault()).bounds)

    def largest_shifts(self, box: FaultBox, count_fit: Callable[[], object]) -> Array:
        """How far the bounds or the interval's ends move down and up within the stated errors.

        The ends count too, because errors can pin a fit to the boundary, where its interval is far
        narrower than that of the right model. Being costly, they are found only at the faults where
        the question's own bounds are extreme, and at the fault that fits best.
        """

        def scores(fault: Fault) -> Array:
            count_fit()
            return np.append(OUTWARD * self._with(fault).bounds, self._with(fault).log_likelihood)

        tried = explore(box, scores)
        faults, table = list(tried), np.array(list(tried.values()))
        largest = (table.max(axis=0) - table[0])[:-1].reshape(-1, 2)
        if np.isnan(largest).any():
            return np.full_like(largest, np.nan)
        *extremes, likeliest = table.argmax(axis=0).tolist()
        nominal = self._interval_ends(faults[0], list(range(len(largest))))
        for number in sorted({*extremes, likeliest} - {0}):
            is_asked = (np.reshape(extremes, (-1, 2)) == number).any(axis=1) | (number == likeliest)
            asked = np.flatnonzero(is_asked).tolist()
            moved = OUTWARD * (self._interval_ends(faults[number], asked) - nominal[asked])
            largest[asked] = np.maximum(largest[asked], moved)
        return np.asarray(OUTWARD * largest)

    def _interval_ends(self, fault: Fault, asked: list[int]) -> Array:
        """(asked, 2), of the plain intervals."""
        refit, questions = self._with(fault), [self._questions[index] for index in asked]
        bounder = Bounder(refit.fitter.model, questions, self._options.sdp_solver)
        found = bounds_and_intervals(
            refit.fitter, bounder, refit.counts, refit.fit, self._options, calibrate=False
        )
        return np.array([each.plain_interval or (np.nan, np.nan) for each in found.intervals])

    def _refit(self, fault: Fault) -> _Refit:
        layout, run_counts = faulty_layout(self._fitted.layout, fault), self._fitted.bins.counts
        model = JointModel.of(layout, self._fitted.model.response)
        fitter, counts = (
            replace(self._fitted.fitter.exact(), model=model),
            layout.merged(run_counts),
        )
        fit = fitter.fit(counts[None], self._fitted.fit)
        if not fit.converged[0]:
            fit = fitter.fit(counts[None], model.start(counts))
        bounder = Bounder(model, self._questions, self._options.sdp_solver)
        (bounds,), _ = bounder.bounds(fit)
        # The interval's ends, which need no SDP, make up for one that failed.
        bounds = np.where(np.isnan(bounds), bounder.values(fit).T, bounds)
        probabilities = model.probabilities(fit)[0, layout.setting_of_run]
        likelihood = float(log_likelihood_ratios(run_counts, probabilities).sum())
        return _Refit(fitter, counts, fit, np.where(fit.converged, bounds, np.nan), likelihood)


def excitation_shifts(fitted: Fitted, bounder: Bounder, excitation: float) -> Array:
    """`fitted` must be at the exact maximum."""
    shifts = []
    for steps in _EXCITATION_STEPS:
        warmer = warmer_model(fitted, steps * excitation)
        fit = replace(fitted.fitter, model=warmer).fit(fitted.counts[None], fitted.fit)
        shifts.append(_moved(fitted, bounder, fit) / steps)
    return np.where(np.abs(shifts[1]) > np.abs(shifts[0]), shifts[1], shifts[0])


def pulse_shifts(fitted: Fitted, bounder: Bounder, stretch: float) -> Array:
    """The counts change and not the model, whose bounds could jump with other angles."""
    added = counts_from_longer_pulses(fitted, stretch)
    if added is None:
        return np.full((len(bounder.questions), 2), np.nan)
    fit = fitted.fitter.fit((fitted.counts - added).clip(0)[None], fitted.fit)
    return _moved(fitted, bounder, fit)


def _moved(fitted: Fitted, bounder: Bounder, fit: Fit) -> Array:
    (nominal, moved), _ = bounder.bounds(Fit.joined([fitted.fit, fit]))
    return np.where(fit.converged, moved - nominal, np.nan)
