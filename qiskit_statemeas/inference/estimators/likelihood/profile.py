"""Profile likelihood: how far the log-likelihood drops when a quantity is held at another value.

A drop is given as its root, sqrt(2 drop), which is about the distance in standard errors.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ....model.arrays import Array
from ...fit.fitter import Fitter
from ...fit.likelihood import Estimate, Fit, Hold
from ...problem.expectation import Expectation

_MAX_ROUNDS, _MAX_FAILURES = 30, 4
# In the signed root. The last step is interpolated, so the end is far more accurate than this.
_ROOT_TOLERANCE = 0.02
# An end this close to the spectrum's, as a share of its distance from the fit, is put there.
_LIMIT_SHARE = 1e-3
# A held fit that beats the free one by this much has found a higher maximum.
_HIGHER_MAXIMUM = 0.01


class HigherMaximum(Exception):
    """The profile ran into a better fit than the one that it started from."""

    def __init__(self, estimate: Estimate) -> None:
        self.estimate = estimate


@dataclass(frozen=True, eq=False)
class ProfilePoint:
    """The best fit with one value. `slope` is d drop / d position."""

    position: float
    root: float
    slope: float
    estimate: Estimate


@dataclass(eq=False)
class Side:
    """One side of one question's profile. A position is `sign` * value, so it rises outward.

    `rivals` are lesser maxima, and `passed` the points of a ridge that was left for one of them.
    """

    question: Expectation
    sign: int
    points: list[ProfilePoint]
    first_step: float
    resolution: float
    failures: int = field(default=0, init=False)
    rivals: list[ProfilePoint] = field(default_factory=list, init=False)
    passed: list[ProfilePoint] = field(default_factory=list, init=False)

    @classmethod
    def beyond(
        cls, question: Expectation, sign: int, bound: float, fit: Estimate, shots: float
    ) -> "Side":
        """The side that starts at `bound`, up to which the profile is flat."""
        width = np.ptp(question.spectrum)
        start = ProfilePoint(sign * bound, 0, 0, Estimate(fit.states, fit.parameters))
        return cls(question, sign, [start], width / np.sqrt(shots), 0.01 * width / shots)

    @property
    def start(self) -> float:
        return self.points[0].position

    @property
    def limit(self) -> float:
        """The end of the spectrum."""
        return self.sign * self.question.spectrum[self.sign > 0]

    def nearest(self, root: float) -> ProfilePoint:
        return min(self.points, key=lambda point: abs(point.root - root))

    def rows(self) -> set[tuple[float, float]]:
        """The value and the drop of every point."""
        return {(self.sign * p.position, p.root**2 / 2) for p in self.points + self.passed}

    def end(self, root: float) -> float | None:
        """The position at which the profile reaches `root`, or None if more points are needed."""
        inner, outer = self._bracket(root)
        closeness = max(_LIMIT_SHARE * (inner.position - self.start), self.resolution)
        if self.limit - inner.position <= closeness:
            return self.limit
        if outer is not None and outer.position - inner.position < closeness / 10:
            return outer.position
        if abs(self.nearest(root).root - root) < _ROOT_TOLERANCE * max(1, root / 2):
            return self._guess(root)
        return None

    def cross_to_rival(self, root: float) -> None:
        """Go on from a maximum that lies beyond the end, although the data allow it."""
        end = self.end(root)
        if end is None:
            return
        beyond = [p for p in self.rivals if p.root < root and p.position > end + self.resolution]
        if beyond:
            rival = max(beyond, key=lambda point: point.position)
            self.passed += [point for point in self.points[1:] if point.position < rival.position]
            self.points[1:] = [rival]

    def _hold(self, position: float, slope: float, width: float, firmness: float) -> Hold:
        """A spring that brings the fit to `position`, given the slope expected there.

        `width` is the distance over which the root rises by one.
        """
        operator = self.sign * self.question.gradient(self.points[0].estimate.states)
        stiffness = (firmness / max(width, self.resolution)) ** 2
        return Hold(operator, np.array([position + slope / stiffness]), np.array([stiffness]))

    def hold_at(self, point: ProfilePoint, firmness: float) -> Hold:
        """A spring that rests at `point`, as stiff as the profile bends there."""
        distance = point.position - self.start
        room = max(10 * (self.limit - point.position), distance / 10)
        return self._hold(point.position, 0, min(distance, room) / max(point.root, 2), firmness)

    def next_hold(self, root: float, firmness: float) -> Hold:
        """The spring for the next point on the way to `root`."""
        inner, _ = self._bracket(root)
        position = inner.position + (self._guess(root) - inner.position) * 0.7**self.failures
        width = min(position - self.start, 10 * (self.limit - inner.position))
        nearest = self.nearest(root)
        slope = nearest.slope * min(1.5, root / max(nearest.root, 1e-9))
        if nearest.root > 1.5 * root:
            # A point far outside may sit on the steep wall before the spectrum's end.
            slope = min(slope, 10 / width)
        return self._hold(position, slope, width / max(root, 2), firmness)

    def _bracket(self, root: float) -> tuple[ProfilePoint, ProfilePoint | None]:
        """The outermost point below `root`, and the next one."""
        self.points[1:] = sorted(self.points[1:], key=lambda point: point.position)
        inner = max(index for index, point in enumerate(self.points) if point.root <= root)
        return self.points[inner], self.points[inner + 1] if inner + 1 < len(self.points) else None

    def _guess(self, root: float) -> float:
        """Where `root` is reached. The position rises smoothly with it, at root / slope."""
        inner, outer = self._bracket(root)
        rate = inner.root / inner.slope if inner.root > 0.05 and inner.slope > 0 else None
        if outer is None:
            reach = max(4 * (inner.position - self.start), self.first_step)
            step = reach if rate is None else min(rate * (root - inner.root), 2 * reach)
            room = self.limit - inner.position
            return inner.position + min(step, room if len(self.points) > 1 else 0.8 * room)
        # A cubic through both points, which cannot turn back if its end slopes lie within 0 to 3.
        rise, run = outer.root - inner.root, outer.position - inner.position
        outer_slope = np.clip(outer.root / max(outer.slope, 1e-300) * rise / run, 0, 3)
        inner_slope = np.clip(2 - outer_slope if rate is None else rate * rise / run, 0, 3)
        share = (root - inner.root) / rise
        bulge = share * (1 - share) * (inner_slope * (1 - share) - outer_slope * share)
        return float(inner.position + run * (share**2 * (3 - 2 * share) + bulge))


class Profiler:
    """Adds points to the sides of one data set's profiles, all sides in one batch."""

    def __init__(
        self, fitter: Fitter, counts: Array, fit: Fit, count_fits: Callable[[int], object]
    ) -> None:
        self.fitter, self.counts, self.count_fits = fitter, counts, count_fits
        self._maximum = fitter.model.log_likelihood(counts[None], fit)[0]
        # A stiff spring lands closer to its target, but slows a first-order solver.
        self.firmness = 50 if fitter.uses_newton else 5

    def ends(self, sides: Sequence[Side], roots: Sequence[float]) -> list[float | None]:
        """Where each side reaches its root; None where the held fits did not converge."""
        for round_ in range(_MAX_ROUNDS):
            searching = {}
            for side, root in zip(sides, roots, strict=True):
                side.cross_to_rival(root)
                if side.end(root) is None and side.failures < _MAX_FAILURES:
                    searching[side] = root
            if not searching:
                break
            # A search that drags on is missing its targets, which a stiffer spring mends.
            firmness = self.firmness * 1.3 ** max(round_ - 6, 0)
            holds = [side.next_hold(root, firmness) for side, root in searching.items()]
            starts = [side.nearest(root).estimate for side, root in searching.items()]
            self._add_points(list(searching), Hold.joined(holds), Estimate.joined(starts))
        return [side.end(root) for side, root in zip(sides, roots, strict=True)]

    def add_rivals(self, sides: Sequence[Side], maxima: Fit) -> None:
        """Tell each side of these fits, which following one ridge would never reach."""
        for index, drop in enumerate(self._drops(maxima)):
            estimate = Estimate(maxima.states, maxima.parameters)[[index]]
            for side in sides:
                value = side.question.value(estimate.states)[0]
                root = np.sqrt(2 * max(drop, 1e-9))
                side.rivals.append(ProfilePoint(side.sign * value, root, 0, estimate))

    def _drops(self, fits: Fit) -> Array:
        return self._maximum - self.fitter.model.log_likelihood(self.counts[None], fits)

    def _add_points(self, sides: Sequence[Side], holds: Hold, starts: Estimate) -> None:
        tables = np.broadcast_to(self.counts, (len(sides), *self.counts.shape))
        fits = self.fitter.fit(tables, starts, holds, self.count_fits)
        estimates = Estimate(fits.states, fits.parameters)
        drops = self._drops(fits)
        if drops.min() < -_HIGHER_MAXIMUM:
            raise HigherMaximum(estimates[[int(np.argmin(drops))]])
        positions, slopes = holds.value(fits.states), holds.force(fits.states)
        for index, side in enumerate(sides):
            side.failures = 0 if fits.converged[index] else side.failures + 1
            if fits.converged[index]:
                root = np.sqrt(2 * max(drops[index], 0))
                position = max(positions[index], side.start)
                side.points.append(ProfilePoint(position, root, slopes[index], estimates[[index]]))
