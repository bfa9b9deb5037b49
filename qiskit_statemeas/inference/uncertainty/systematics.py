"""How far the results move when the data are fitted again within the stated errors."""

from dataclasses import dataclass, replace

import numpy as np
from tqdm import tqdm

from ...model.arrays import Array
from ..findings import Range
from ..fit.fitter import Fitter
from ..fit.likelihood import Fit, JointModel, log_likelihood_ratios
from ..parallel import progress_bar
from ..quantities import Expectation
from .bounds import Bounder
from .estimates import Estimated
from .estimation import bounds_and_intervals

Point = tuple[float, ...]

# The places of extremes are rounded to this share of the stated error, so that many coincide.
_RESOLUTION = 1 / 16
_OUTWARD = np.array([-1, 1])


def add_systematics(estimated: Estimated) -> Estimated:
    """With the ranges that the stated `preparation_error` and `pulse_area_error` allow."""
    options = estimated.options
    if not estimated.converged or not (options.preparation_error or options.pulse_area_error):
        return estimated
    return replace(estimated, systematics=_systematic_ranges(estimated))


def _systematic_ranges(estimated: Estimated) -> list[Range | None]:
    """Per question, the largest shift down and up of its bounds or of its interval's ends.

    The ends count too, because errors can pin a fit to the boundary, where its interval is far
    narrower than that of the right model. None where a fit did not converge.
    """
    questions = estimated.bounder.questions
    if not estimated.faults.size or not questions:
        return [(0.0, 0.0)] * len(questions)
    with progress_bar(None, "systematic errors", "fit", estimated.options.progress) as bar:
        search = _Search(estimated, bar)
        *extremes, likeliest = search.extremes()
        if not all(refit.fit.converged[0] for refit in search.refits.values()):
            return [None] * len(questions)
        everything, nominal = list(range(len(questions))), search.refits[search.origin]
        shifts = np.array([refit.bounds - nominal.bounds for refit in search.refits.values()])
        shifts = (_OUTWARD * shifts).max(axis=0)
        ends = search.interval_ends(search.origin, everything)
        for point in sorted({*extremes, likeliest} - {search.origin}):
            asked = [i for i in everything if point in (likeliest, *extremes[2 * i : 2 * i + 2])]
            moved = _OUTWARD * (search.interval_ends(point, asked) - ends[asked])
            shifts[asked] = np.maximum(shifts[asked], moved)
    return [
        None if np.isnan([down, up]).any() else (0.0 - down, up) for down, up in shifts.tolist()
    ]


@dataclass(frozen=True, eq=False)
class _Refit:
    fit: Fit
    bounds: Array
    log_likelihood: float

    @property
    def scores(self) -> Array:
        """What the search drives up: each bound outward, and last the likelihood."""
        return np.append(_OUTWARD * self.bounds, self.log_likelihood)


class _Search:
    """Fits at points of the box of `Faults`, each made once."""

    def __init__(self, estimated: Estimated, bar: tqdm) -> None:
        self._faults, self._fitter = estimated.faults, estimated.fitter.exact()
        self._run_counts, self._start = estimated.bins.counts, estimated.fit
        self._questions, self._bar = estimated.bounder.questions, bar
        self._options = replace(estimated.options, progress=False)
        self.origin: Point = (0.0,) * estimated.faults.size
        self.refits: dict[Point, _Refit] = {}

    def extremes(self) -> list[Point]:
        """Where each score is highest.

        The errors are small, so each is first varied alone and the best values are combined. A
        pulse error also acts to second order, which puts some extremes inside of the box.
        """
        n_pulses, size = self._faults.n_pulses, self._faults.size
        pulses = np.linspace(-1, 1, 5 if n_pulses == 1 else 3)
        best = []
        for axis, unit in enumerate(np.eye(size)):
            levels = pulses if axis < n_pulses else np.array([0.0, 1.0])
            scores = np.array([self._at(level * unit).scores for level in levels])
            best.append([_highest(levels, own) for own in scores.T])
        for point in np.transpose(best):
            self._at(point)
        # Errors that all qubits share add up to more than the sum of their parts.
        for flip in (0, 1):
            scores = np.array([self._at(self._shared(pulse, flip)).scores for pulse in pulses])
            for own in scores.T:
                self._at(self._shared(_highest(pulses, own), flip))
        points = list(self.refits)
        scores = np.array([refit.scores for refit in self.refits.values()])
        return [points[index] for index in scores.argmax(axis=0)]

    def interval_ends(self, point: Point, asked: list[int]) -> Array:
        """(asked, 2), of the plain intervals; NaN where there is none."""
        fitter, bounder, counts, _ = self._problem(point, [self._questions[i] for i in asked])
        intervals = bounds_and_intervals(
            fitter, bounder, counts, self.refits[point].fit, self._options, calibrate=False
        ).intervals
        self._bar.update()
        return np.array([own.plain_interval or (np.nan, np.nan) for own in intervals])

    def _shared(self, pulse: float, flip: float) -> Array:
        return np.where(np.arange(self._faults.size) < self._faults.n_pulses, pulse, flip)

    def _at(self, coordinates: Array) -> _Refit:
        point = tuple((coordinates + 0.0).tolist())
        if point not in self.refits:
            fitter, bounder, counts, settings = self._problem(point, self._questions)
            fit = fitter.fit(counts[None], self._start)
            if not fit.converged[0]:
                fit = fitter.fit(counts[None], fitter.model.start(counts))
            bounds = bounder.bounds(fit)[0][0]
            # The interval's ends, which need no SDP, make up for one that failed.
            bounds = np.where(np.isnan(bounds), bounder.values(fit).T, bounds)
            probabilities = fitter.model.probabilities(fit)[0, settings]
            ratio = log_likelihood_ratios(self._run_counts, probabilities).sum()
            self.refits[point] = _Refit(fit, bounds, float(ratio))
            self._bar.update()
        return self.refits[point]

    def _problem(
        self, point: Point, questions: list[Expectation]
    ) -> tuple[Fitter, Bounder, Array, Array]:
        """The fitter, the bounder, the counts by setting, and each run's setting."""
        layout = self._faults.layout(np.array(point))
        model = JointModel.of(layout, self._fitter.model.response)
        return (
            replace(self._fitter, model=model),
            Bounder(model, questions, self._options.sdp_solver),
            layout.merged(self._run_counts),
            layout.setting_of_run,
        )


def _highest(levels: Array, scores: Array) -> float:
    """The best level, or the top of the parabola through it and its neighbours."""
    best = int(np.argmax(scores))
    if np.ptp(scores) < 1e-9:
        return 0.0
    if len(levels) > 2:
        near = slice(first := min(max(best - 1, 0), len(levels) - 3), first + 3)
        bend, slope, _ = np.polyfit(levels[near], scores[near], 2)
        if bend < 0 and levels[near][0] < (top := -slope / (2 * bend)) < levels[near][-1]:
            return float(_RESOLUTION * round(top / _RESOLUTION))
    return float(levels[best])
