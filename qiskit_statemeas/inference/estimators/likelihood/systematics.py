"""How far the results move when the data are fitted again within the stated errors."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from tqdm import tqdm

from ....model.arrays import Array
from ...fit.fitter import Fitter
from ...fit.likelihood import Fit, JointModel, log_likelihood_ratios
from ...parallel import progress_bar
from ...problem.layout import Layout
from ...questions import Expectation
from .bounds import Bounder
from .estimates import Estimated
from .estimation import bounds_and_intervals

Point = tuple[float, ...]

# The places of extremes are rounded to this share of the stated error, so that many coincide.
_RESOLUTION = 1 / 16
_OUTWARD = np.array([-1, 1])


def add_systematics(
    estimated: Estimated, skip: Callable[[Expectation], bool] | None = None
) -> Estimated:
    """With the ranges that the stated `preparation_error` and `pulse_area_error` allow.

    The questions to `skip` get none.
    """
    options, questions = estimated.options, estimated.bounder.questions
    if not estimated.converged or not (options.preparation_error or options.pulse_area_error):
        return estimated
    asked = [question for question in questions if skip is None or not skip(question)]
    shifts = np.zeros((len(asked), 2))
    if estimated.faults.size and asked:
        with progress_bar(None, "systematic errors", "fit", options.progress) as bar:
            shifts = _largest_shifts(_Search(estimated, asked, bar))
    ranges = {
        question: (0.0 - down, up)
        for question, (down, up) in zip(asked, shifts.tolist(), strict=True)
        if not np.isnan([down, up]).any()
    }
    return replace(estimated, systematics=[ranges.get(question) for question in questions])


def _largest_shifts(search: "_Search") -> Array:
    """(questions, 2): how far the bounds or the interval's ends move down and up; NaN on failure.

    The ends count too, because errors can pin a fit to the boundary, where its interval is far
    narrower than that of the right model. Being costly, they are found only at the points where
    the question's own bounds are extreme, and at the point that fits best.
    """
    *extremes, likeliest = search.extremes()
    nominal = search.refits[search.origin].bounds
    if not all(refit.fit.converged[0] for refit in search.refits.values()):
        return np.full_like(nominal, np.nan)
    shifts = np.max([_OUTWARD * (own.bounds - nominal) for own in search.refits.values()], axis=0)
    questions = list(range(len(nominal)))
    nominal_ends = search.interval_ends(search.origin, questions)
    points_of = [(extremes[2 * index], extremes[2 * index + 1], likeliest) for index in questions]
    for point in sorted({*extremes, likeliest} - {search.origin}):
        asked = [index for index in questions if point in points_of[index]]
        moved = _OUTWARD * (search.interval_ends(point, asked) - nominal_ends[asked])
        shifts[asked] = np.maximum(shifts[asked], moved)
    return shifts


@dataclass(frozen=True, eq=False)
class _Refit:
    """`scores` are what the search drives up: each bound outward, and last the likelihood."""

    fit: Fit
    bounds: Array
    scores: Array


class _Search:
    """Fits at points of the box of `Faults`, each made once."""

    def __init__(self, estimated: Estimated, questions: list[Expectation], bar: tqdm) -> None:
        self._nominal, self._questions, self._bar = estimated, questions, bar
        self._options = replace(estimated.options, progress=False)
        self.origin: Point = (0.0,) * estimated.faults.size
        self.refits: dict[Point, _Refit] = {}

    def extremes(self) -> list[Point]:
        """Where each score is highest.

        The errors are small, so each is first varied alone and the best values are combined. A
        pulse error also acts to second order, which puts some extremes inside of the box.
        """
        faults = self._nominal.faults
        is_pulse = np.arange(faults.size) < faults.n_pulses
        pulses = np.linspace(-1, 1, 5 if faults.n_pulses == 1 else 3)
        flips = np.array(faults.flip_ends)
        self._scores(np.zeros(faults.size))
        best_levels = []
        for axis, unit in enumerate(np.eye(faults.size)):
            levels = pulses if is_pulse[axis] else flips
            scores = np.array([self._scores(level * unit) for level in levels])
            best_levels.append([_highest(levels, own) for own in scores.T])
        for combined in np.transpose(best_levels):
            self._scores(combined)
        # Errors that all qubits share add up to more than the sum of their parts.
        for flip in flips:
            scores = np.array([self._scores(np.where(is_pulse, pulse, flip)) for pulse in pulses])
            for own in scores.T:
                self._scores(np.where(is_pulse, _highest(pulses, own), flip))
        points = list(self.refits)
        scores = np.array([refit.scores for refit in self.refits.values()])
        return [points[index] for index in scores.argmax(axis=0)]

    def interval_ends(self, point: Point, asked: list[int]) -> Array:
        """(asked, 2), of the plain intervals; NaN where there is none."""
        layout = self._nominal.faults.layout(np.array(point))
        fitter, counts = self._fitter(layout), layout.merged(self._nominal.bins.counts)
        questions = [self._questions[index] for index in asked]
        bounder = Bounder(fitter.model, questions, self._options.sdp_solver)
        fit = self.refits[point].fit
        found = bounds_and_intervals(fitter, bounder, counts, fit, self._options, calibrate=False)
        self._bar.update()
        return np.array([own.plain_interval or (np.nan, np.nan) for own in found.intervals])

    def _scores(self, coordinates: Array) -> Array:
        point = tuple((coordinates + 0.0).tolist())
        if point not in self.refits:
            self.refits[point] = self._refit(self._nominal.faults.layout(coordinates))
            self._bar.update()
        return self.refits[point].scores

    def _refit(self, layout: Layout) -> _Refit:
        fitter, run_counts = self._fitter(layout), self._nominal.bins.counts
        counts = layout.merged(run_counts)
        fit = fitter.fit(counts[None], self._nominal.fit)
        if not fit.converged[0]:
            fit = fitter.fit(counts[None], fitter.model.start(counts))
        bounder = Bounder(fitter.model, self._questions, self._options.sdp_solver)
        (bounds,), _ = bounder.bounds(fit)
        # The interval's ends, which need no SDP, make up for one that failed.
        bounds = np.where(np.isnan(bounds), bounder.values(fit).T, bounds)
        probabilities = fitter.model.probabilities(fit)[0, layout.setting_of_run]
        likelihood = log_likelihood_ratios(run_counts, probabilities).sum()
        return _Refit(fit, bounds, np.append(_OUTWARD * bounds, likelihood))

    def _fitter(self, layout: Layout) -> Fitter:
        model = JointModel.of(layout, self._nominal.model.response)
        return replace(self._nominal.fitter.exact(), model=model)


def _highest(levels: Array, scores: Array) -> float:
    """The best level, or the top of the parabola through it and its neighbours."""
    best = int(np.argmax(scores))
    if np.ptp(scores) < 1e-9:
        return 0.0
    if len(levels) > 2:
        first = min(max(best - 1, 0), len(levels) - 3)
        bend, slope, _ = np.polyfit(levels[first : first + 3], scores[first : first + 3], 2)
        top = -slope / (2 * bend) if bend < 0 else np.inf
        if levels[first] < top < levels[first + 2]:
            return float(_RESOLUTION * round(top / _RESOLUTION))
    return float(levels[best])
