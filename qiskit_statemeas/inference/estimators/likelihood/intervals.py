"""Calibrated profile-likelihood intervals: each end is where the profile reaches its own root."""

from dataclasses import dataclass, field, replace

import numpy as np

from ....model.arrays import Array
from ...findings import Range
from ...fit.fitter import Fitter
from ...fit.likelihood import Fit
from ...options import Options
from ...parallel import progress_bar
from ...problem.expectation import Expectation
from .calibration import critical_root, measure_shifts
from .profile import ProfilePoint, Profiler, Side

_MAX_CALIBRATIONS = 8
# A root that moved less than this, or than this share, needs no new simulation at its new end.
_SETTLED, _SETTLED_SHARE = 0.15, 0.07
# The spectrum's end is tested if it lies within this share of the half-width, and this much root.
_NEAR_LIMIT, _MOST_RISE_AT_LIMIT = 0.5, 2.5
# An end that moves by less than this share of the other rests on the spectrum's edge.
_MOVING = 0.05


@dataclass(frozen=True, eq=False)
class Interval:
    """`Quantity` describes the first four fields. A range is None if a fit did not converge.

    Attributes:
        scores: For each end that moves, the farther first: a shot's (settings, bins) influence.
        seconds: Roughly what its fits took, from sizes alone.
    """

    interval: Range | None = None
    plain_interval: Range | None = None
    drops: Range | None = None
    profile: Array | None = None
    scores: tuple[Array, ...] = ()
    seconds: float = 0.0

    def holding(self, bounds: Array) -> "Interval":
        """Stretched where need be to hold these bounds, which come from another fit."""

        def stretched(ends: Range | None) -> Range | None:
            if ends is None:
                return None
            return float(np.fmin(ends[0], bounds[0])), float(np.fmax(ends[1], bounds[1]))

        return replace(
            self, interval=stretched(self.interval), plain_interval=stretched(self.plain_interval)
        )


@dataclass(eq=False)
class _End:
    """One end of an interval. `history` pairs each root tried with the one that it asked for."""

    side: Side
    root: float
    position: float | None
    history: list[tuple[float, float]] = field(default_factory=list)

    @property
    def can_move(self) -> bool:
        return self.position is not None and self.position != self.side.limit

    @property
    def is_settled(self) -> bool:
        last_step = self.root - self.history[-1][0]
        return last_step <= max(_SETTLED, _SETTLED_SHARE * self.root)

    def raise_root(self, asked: float) -> None:
        """Go to where the root and the one that it asks for would be equal."""
        self.history.append((self.root, asked))
        first_root, first_asked = self.history[0]
        slope = 0.0
        # Over a shorter stretch the slope would be noise.
        if self.root - first_root > 1.5:
            slope = float(np.clip((asked - first_asked) / (self.root - first_root), 0, 0.6))
        self.root += max(asked - self.root, 0) / (1 - slope)


def profile_intervals(
    fitter: Fitter,
    counts: Array,
    maxima: Fit,
    questions: list[Expectation],
    bounds: Array,
    options: Options,
    calibrate: bool,
) -> list[Interval]:
    """One interval per question, around its (questions, 2) `bounds` at the first of `maxima`.

    Raises:
        HigherMaximum: That is not the highest maximum.
    """
    fit, sides = maxima[[0]], []
    for question, (low, high) in zip(questions, bounds, strict=True):
        shots = sum(counts[fitter.model.probe_slices[state]].sum() for state in question.operators)
        sides.append(Side.beyond(question, -1, low, fit, shots))
        sides.append(Side.beyond(question, +1, high, fit, shots))
    root, n_fits = critical_root(0, options.confidence_level), list[int]()
    with progress_bar(None, "intervals", " fits", options.progress) as bar:

        def count_fits(number: int) -> None:
            n_fits.append(number)
            bar.update(number)

        profiler = Profiler(fitter.rough(), counts, fit, count_fits)
        profiler.add_rivals(sides, maxima)
        plain = profiler.ends(sides, [root] * len(sides))
        ends = [_End(side, root, position) for side, position in zip(sides, plain, strict=True)]
        if calibrate:
            _move_outward(profiler, ends, options)
            _try_limits(profiler, ends, options)
    return [
        Interval(
            interval=_as_range(ends[low].position, ends[low + 1].position),
            plain_interval=_as_range(plain[low], plain[low + 1]),
            drops=(ends[low].root ** 2 / 2, ends[low + 1].root ** 2 / 2),
            profile=np.array(sorted(sides[low].rows() | sides[low + 1].rows())),
            scores=_scores(profiler, sides[low : low + 2], root),
            seconds=sum(n_fits) * fitter.cost / len(questions),
        )
        for low in range(0, len(sides), 2)
    ]


def _move_outward(profiler: Profiler, ends: list[_End], options: Options) -> None:
    """Move each end until a simulation there asks for no more."""
    pending = [end for end in ends if end.can_move]
    for _ in range(_MAX_CALIBRATIONS):
        points = {end: end.side.nearest(end.root) for end in pending}
        asked = _asked_roots(profiler, points, options)
        for end, root in asked.items():
            end.raise_root(root)
        positions = profiler.ends([end.side for end in asked], [end.root for end in asked])
        for end, position in zip(asked, positions, strict=True):
            end.position = position
        pending = [end for end in asked if end.can_move and not end.is_settled]
    for end in pending:
        end.position = None


def _try_limits(profiler: Profiler, ends: list[_End], options: Options) -> None:
    """Test the spectrum's end itself where it is near.

    The shift rises steeply towards a pure state, so the data may allow that state although they
    reject its neighbours.
    """
    near = []
    for end in ends:
        if end.position is not None and end.can_move:
            half_width = end.position - end.side.start
            if end.side.limit - end.position < _NEAR_LIMIT * half_width:
                near.append(end)
    roots = [end.root + _MOST_RISE_AT_LIMIT for end in near]
    reached = profiler.ends([end.side for end in near], roots)
    points = {
        end: max(end.side.points, key=lambda point: point.position)
        for end, position in zip(near, reached, strict=True)
        if position == end.side.limit
    }
    for end, root in _asked_roots(profiler, points, options).items():
        if points[end].root <= root:
            end.position, end.root = end.side.limit, root


def _asked_roots(
    profiler: Profiler, points: dict[_End, ProfilePoint], options: Options
) -> dict[_End, float]:
    """The critical root at each end's point. An end whose simulation fails is lost."""
    if not points:
        return {}
    shifts = measure_shifts(profiler, {end.side: at for end, at in points.items()}, options.seed)
    roots = {}
    for end, shift in zip(points, shifts, strict=True):
        if np.isnan(shift):
            end.position = None
        else:
            roots[end] = critical_root(shift, options.confidence_level)
    return roots


def _scores(profiler: Profiler, sides: list[Side], root: float) -> tuple[Array, ...]:
    """A shot's influence is its variance times the slope of the shot's log-likelihood.

    The slope is taken along the profile, from the fit to the point nearest each end.
    """
    model, shots = profiler.fitter.model, profiler.counts.sum(axis=1, keepdims=True)
    at_fit = model.probabilities(sides[0].points[0].estimate)[0]
    found = []
    for side in sides:
        point = side.nearest(root)
        at_end = model.probabilities(point.estimate)[0]
        rises = 2 * (at_end - at_fit) / (at_end + at_fit)
        information = (shots * (at_end - at_fit) * rises).sum()
        distance = point.position - side.start
        if distance > 0 and information > 0:
            found.append((distance, side.sign * distance * rises / information))
    found.sort(key=lambda pair: -pair[0])
    return tuple(scores for distance, scores in found if distance > _MOVING * found[0][0])


def _as_range(low: float | None, high: float | None) -> Range | None:
    """From the positions of the two sides. Adding zero turns -0.0 into 0.0."""
    return None if low is None or high is None else (float(-low + 0.0), float(high))
