"""Calibrated profile-likelihood intervals."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...model.arrays import Array
from ..findings import Range
from ..fit.fitter import Fitter
from ..fit.likelihood import Fit
from ..parallel import progress_bar
from ..quantities import Expectation
from ..sampling import stream
from .calibration import critical_root, measure_shifts
from .profile import ProfilePoint, Profiler, Side

_MAX_CALIBRATIONS = 8
# A root that moved less than this, or than this share, needs no new simulation at its new end.
_SETTLED, _SETTLED_SHARE = 0.15, 0.07
_SECONDS_AN_END = 0.8
# The spectrum's end is tested if it lies within this share of the half-width, and this much root.
_NEAR_LIMIT, _MOST_RISE_AT_LIMIT = 0.5, 2.5


@dataclass(frozen=True, eq=False)
class Interval:
    """`Quantity` describes the fields. A range is None if a fit that it needs did not converge."""

    interval: Range | None = None
    plain_interval: Range | None = None
    drops: Range | None = None
    profile: Array | None = None


def profile_intervals(
    fitter: Fitter,
    counts: Array,
    maxima: Fit,
    questions: list[Expectation],
    bounds: Array,
    *,
    confidence_level: float,
    seed: int,
    progress: bool = False,
    calibrate: bool = True,
) -> list[Interval]:
    """One interval per question, around its (questions, 2) `bounds` at the first of `maxima`.

    Raises:
        HigherMaximum: That is not the highest maximum.
    """
    fit = maxima[[0]]
    sides = [
        Side.beyond(
            question, sign, bound, fit, counts[fitter.model.probe_slices[question.state]].sum()
        )
        for question, pair in zip(questions, bounds, strict=True)
        for sign, bound in zip((-1, 1), pair, strict=True)
    ]
    roots = [critical_root(0, confidence_level)] * len(sides)
    with progress_bar(None, "intervals", " fits", progress) as bar:
        profiler = Profiler(fitter.rough(), counts, fit, bar.update)
        profiler.add_rivals(sides, maxima)
        ends = plain_ends = profiler.ends(sides, roots)
        if calibrate:
            calibration = _Calibration(profiler, sides, plain_ends, confidence_level, seed)
            calibration.move_outward()
            calibration.try_limits()
            ends, roots = calibration.ends, calibration.roots
    return [
        Interval(
            _as_range(ends[low], ends[low + 1]),
            _as_range(plain_ends[low], plain_ends[low + 1]),
            (roots[low] ** 2 / 2, roots[low + 1] ** 2 / 2),
            _profile_table(sides[low : low + 2]),
        )
        for low in range(0, len(sides), 2)
    ]


class _Calibration:
    """Each side's end and signed root, from the plain ones on. An end that fails is None."""

    def __init__(
        self,
        profiler: Profiler,
        sides: list[Side],
        plain_ends: list[float | None],
        confidence_level: float,
        seed: int,
    ) -> None:
        self._profiler, self._sides = profiler, sides
        self._confidence_level, self._seed = confidence_level, seed
        self.ends = list(plain_ends)
        self.roots = [critical_root(0, confidence_level)] * len(sides)

    def move_outward(self) -> None:
        """Move each end until a simulation there asks for no more."""
        histories: list[list[tuple[float, float]]] = [[] for _ in self._sides]
        pending = self._inner(range(len(self._sides)))
        for _ in range(_MAX_CALIBRATIONS):
            asked = self._asked_roots({i: self._sides[i].nearest(self.roots[i]) for i in pending})
            for index in asked:
                histories[index].append((self.roots[index], asked[index]))
                self.roots[index] = _next_root(histories[index])
            for index, end in self._ends_at({i: self.roots[i] for i in asked}).items():
                self.ends[index] = end
            pending = self._inner(
                index
                for index in asked
                if self.roots[index] - histories[index][-1][0]
                > max(_SETTLED, _SETTLED_SHARE * self.roots[index])
            )
        for index in pending:
            self.ends[index] = None

    def try_limits(self) -> None:
        """Test the spectrum's end itself where it is near.

        The shift rises steeply towards a pure state, so the data may allow that state although
        they reject its neighbours.
        """
        sides, near = self._sides, {}
        for index in self._inner(range(len(sides))):
            side, end = sides[index], self.ends[index]
            if end is not None and side.limit - end < _NEAR_LIMIT * (end - side.start):
                near[index] = self.roots[index] + _MOST_RISE_AT_LIMIT
        points = {
            index: max(sides[index].points, key=lambda point: point.position)
            for index, end in self._ends_at(near).items()
            if end == sides[index].limit
        }
        for index, root in self._asked_roots(points).items():
            if points[index].root <= root:
                self.ends[index], self.roots[index] = sides[index].limit, root

    def _inner(self, indices: Iterable[int]) -> list[int]:
        return [i for i in indices if self.ends[i] not in (None, self._sides[i].limit)]

    def _ends_at(self, roots: dict[int, float]) -> dict[int, float | None]:
        ends = self._profiler.ends([self._sides[i] for i in roots], list(roots.values()))
        return dict(zip(roots, ends, strict=True))

    def _asked_roots(self, points: dict[int, ProfilePoint]) -> dict[int, float]:
        """The critical root at each side's point. A side whose simulation fails loses its end."""
        if not points:
            return {}
        pairs = [(self._sides[index], point) for index, point in points.items()]
        # Fewer for large problems, whose shift is large against its noise.
        size = int(np.clip(_SECONDS_AN_END / self._profiler.fitter.cost, 4, 32))
        streams = [stream(self._seed, "calibration", s.sign, round(p.root)) for s, p in pairs]
        roots = {}
        shifts = measure_shifts(self._profiler, pairs, size, streams)
        for index, shift in zip(points, shifts, strict=True):
            if np.isnan(shift):
                self.ends[index] = None
            else:
                roots[index] = critical_root(shift, self._confidence_level)
        return roots


def _next_root(history: list[tuple[float, float]]) -> float:
    """From pairs of a root and the one that its end asks for: where the two would be equal."""
    root, asked = history[-1]
    slope = 0.0
    # Over a shorter stretch the slope would be noise.
    if root - history[0][0] > 1.5:
        slope = float(np.clip((asked - history[0][1]) / (root - history[0][0]), 0, 0.6))
    return root + max(asked - root, 0) / (1 - slope)


def _as_range(low: float | None, high: float | None) -> Range | None:
    return None if low is None or high is None else (float(-low + 0.0), float(high))


def _profile_table(sides: list[Side]) -> Array:
    rows = {(s.sign * p.position, p.root**2 / 2) for s in sides for p in s.points + s.passed}
    return np.array(sorted(rows))
