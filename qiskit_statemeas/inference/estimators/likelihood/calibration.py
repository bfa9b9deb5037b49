"""How far the likelihood must drop at an interval's end, found by simulating that end.

In a regular problem the signed root r = sqrt(2 drop) at the true value is standard normal. Near
the boundary of the states or the response it is shifted, which is what makes a plain profile
interval miss. The shift is measured on data sets drawn from the fit at the interval's end.
"""

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from ....model.arrays import Array
from ...fit.likelihood import Estimate, Hold
from ...sampling import draw_counts, stream
from .profile import ProfilePoint, Profiler, Side

_SECONDS_AN_END = 0.8
_CANDIDATES_A_STRATUM = 15
_MAX_CANDIDATE_CELLS = 2_000_000


def measure_shifts(profiler: Profiler, points: dict[Side, ProfilePoint], seed: int) -> list[float]:
    """The shift of the signed root at each point; NaN if too few simulated fits converged."""
    # Fewer data sets for large problems, whose shift is large against its noise.
    size = int(np.clip(_SECONDS_AN_END / profiler.fitter.cost, 4, 32))
    tables, springs = [], []
    for side, point in points.items():
        rng = stream(seed, "calibration", side.sign, round(point.root))
        tables.append(_stratified_tables(profiler, side, point, size, rng))
        springs.append(side.hold_at(point, profiler.firmness))
    owner = np.repeat(np.arange(len(points)), size)
    truths = Estimate.joined([point.estimate for point in points.values()])
    drops = _drops(profiler, np.concatenate(tables), truths[owner], Hold.joined(springs)[owner])
    shifts = []
    for at_end in drops.reshape(len(points), size):
        converged = at_end[~np.isnan(at_end)]
        enough = len(converged) >= 0.75 * size
        shifts.append(_shift((2 * converged).mean(), size) if enough else np.nan)
    return shifts


def _drops(profiler: Profiler, tables: Array, truths: Estimate, holds: Hold) -> Array:
    """What each table's likelihood loses when held at its truth; NaN where a fit failed."""
    fitter, log_likelihood = profiler.fitter, profiler.fitter.model.log_likelihood
    free = fitter.fit(tables, truths, None, profiler.count_fits)
    drops = np.where(free.converged, 0.0, np.nan)
    # Only data sets whose fit falls inside of the end, as the real one does, need a held fit.
    inside = np.flatnonzero(holds.force(free.states) > 0)
    if len(inside):
        tables, holds = tables[inside], holds[inside]
        held = fitter.fit(tables, truths[inside], holds, profiler.count_fits)
        lost = log_likelihood(tables, free[inside]) - log_likelihood(tables, held)
        # The spring gave way by force / stiffness, along the slope `force`.
        drops[inside] += np.where(held.converged, lost + 2 * holds.energy(held.states), np.nan)
    return drops.clip(0)


def critical_root(shift: float, confidence_level: float) -> float:
    """The root at which both tails together hold the stated error, and never the plain one's less.

    A shift towards one end lowers the chance of missing at the other, which keeps its plain root.
    """
    error = 1 - confidence_level
    plain = -ndtri(error / 2)
    return float(max(plain, shift - ndtri(error - ndtr(-plain - max(shift, 0)))))


def _stratified_tables(
    profiler: Profiler, side: Side, point: ProfilePoint, size: int, rng: np.random.Generator
) -> Array:
    """Data sets at even quantiles of the root's linear part, which then adds almost no noise."""
    model, counts = profiler.fitter.model, profiler.counts
    at_end = model.probabilities(point.estimate)[0]
    at_fit = model.probabilities(side.points[0].estimate)[0]
    affordable = _MAX_CANDIDATE_CELLS // (size * counts.size)
    per_stratum = int(np.clip(affordable, 1, _CANDIDATES_A_STRATUM))
    candidates = draw_counts(rng, counts.sum(axis=1), at_end, size * per_stratum)
    towards_fit = (at_fit - at_end) / (at_fit + at_end + 1e-9)
    order = np.argsort((candidates * towards_fit).sum(axis=(1, 2)))
    return candidates[order[per_stratum // 2 :: per_stratum]]


def _shift(mean_square: float, size: int) -> float:
    """The shift of a normal root whose positive part has this mean square."""
    quantiles = ndtri((np.arange(size) + 0.5) / size)

    def excess(shift: float) -> float:
        return float(((quantiles + shift).clip(0) ** 2).mean() - mean_square)

    return 0.0 if excess(0) >= 0 else float(brentq(excess, 0, np.sqrt(mean_square) + 1))
