"""Calibrated profile-likelihood intervals."""

from dataclasses import dataclass

import numpy as np

from ..model.arrays import Array
from .bounds import Question
from .calibration import critical_root, measure_shifts
from .findings import Range
from .fitting import Fitter
from .likelihood import Fit
from .parallel import progress_bar
from .profile import Profiler, Side
from .sampling import stream

_MAX_CALIBRATIONS = 5
# A root that moved less than this needs no new simulation at its new end.
_SETTLED = 0.15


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
    fit: Fit,
    questions: list[Question],
    bounds: Array,
    *,
    confidence_level: float,
    seed: int,
    progress: bool = False,
    calibrate: bool = True,
) -> list[Interval]:
    """One interval per question, around its (questions, 2) `bounds` at the joint maximum `fit`.

    Raises:
        HigherMaximum: `fit` is not the highest maximum.
    """
    profiler = Profiler(fitter.rough(), counts, fit)
    sides = [
        Side.beyond(
            question, sign, bound, fit, counts[fitter.model.probe_slices[question.state]].sum()
        )
        for question, pair in zip(questions, bounds, strict=True)
        for sign, bound in zip((-1, 1), pair, strict=True)
    ]
    roots = [critical_root(0, confidence_level)] * len(sides)
    with progress_bar(None, "intervals", "round", progress) as bar:
        ends = profiler.ends(sides, roots)
        plain_ends = list(ends)
        pending = list(range(len(sides))) if calibrate else []
        for _ in range(_MAX_CALIBRATIONS):
            bar.update()
            pending = [i for i in pending if ends[i] is not None and ends[i] != sides[i].limit]
            if not pending:
                break
            pending = _calibrate(profiler, sides, roots, ends, pending, confidence_level, seed)
    return [
        Interval(
            _as_range(ends[low], ends[low + 1]),
            _as_range(plain_ends[low], plain_ends[low + 1]),
            (roots[low] ** 2 / 2, roots[low + 1] ** 2 / 2),
            _profile_table(sides[low : low + 2]),
        )
        for low in range(0, len(sides), 2)
    ]


def simulations_per_end(fitter: Fitter) -> int:
    """Fewer for large problems, whose shift is large against its noise."""
    return int(np.clip(4 / fitter.cost, 4, 32))


def _calibrate(
    profiler: Profiler,
    sides: list[Side],
    roots: list[float],
    ends: list[float | None],
    pending: list[int],
    confidence_level: float,
    seed: int,
) -> list[int]:
    """Update `roots` and `ends` in place, and return the sides that have not settled."""
    shifts = measure_shifts(
        profiler,
        [(sides[i], sides[i].nearest(roots[i])) for i in pending],
        simulations_per_end(profiler.fitter),
        [stream(seed, "calibration", sides[i].sign, round(roots[i], 1)) for i in pending],
    )
    moved, unsettled = [], []
    for index, shift in zip(pending, shifts, strict=True):
        if np.isnan(shift):
            ends[index] = None
            continue
        root = max(roots[index], critical_root(shift, confidence_level))
        if root - roots[index] > _SETTLED:
            unsettled.append(index)
        roots[index] = root
        moved.append(index)
    new_ends = profiler.ends([sides[i] for i in moved], [roots[i] for i in moved])
    for index, end in zip(moved, new_ends, strict=True):
        ends[index] = end
    return unsettled


def _as_range(low: float | None, high: float | None) -> Range | None:
    return None if low is None or high is None else (float(-low + 0.0), float(high))


def _profile_table(sides: list[Side]) -> Array:
    rows = {(s.sign * p.position, p.root**2 / 2) for s in sides for p in s.points}
    return np.array(sorted(rows))
