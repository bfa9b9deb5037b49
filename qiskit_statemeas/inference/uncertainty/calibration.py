"""How far the likelihood must drop at an interval's end, found by simulating that end.

In a regular problem the signed root r = sqrt(2 drop) at the true value is standard normal. Near
the boundary of the states or the response it is shifted, which is what makes a plain profile
interval miss. The shift is measured on data sets drawn from the fit at the interval's end.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from ...model.arrays import Array
from ..fit.likelihood import Estimate, Hold
from ..sampling import draw_counts
from .profile import ProfilePoint, Profiler, Side

_CANDIDATES_A_STRATUM = 15
_MAX_CANDIDATE_CELLS = 2_000_000


def measure_shifts(
    profiler: Profiler,
    ends: Sequence[tuple[Side, ProfilePoint]],
    n_simulations: int,
    seeds: Sequence[np.random.Generator],
) -> list[float]:
    """The shift of the signed root at each point; NaN if too few simulated fits converged."""
    fitter, model = profiler.fitter, profiler.fitter.model
    tables = np.concatenate(
        [
            _stratified_tables(profiler, side, point, n_simulations, rng)
            for (side, point), rng in zip(ends, seeds, strict=True)
        ]
    )
    owner = np.repeat(np.arange(len(ends)), n_simulations)
    starts = Estimate.joined([point.estimate for _, point in ends])[owner]
    holds = Hold.joined(
        [
            side.hold(point.position, 0, side.spring_width(point), profiler.firmness)
            for side, point in ends
        ]
    )[owner]
    free = fitter.fit(tables, starts, None, profiler.count_fits)
    # Only data sets whose fit falls inside of the end, as the real one does, need a held fit.
    inside = np.flatnonzero(holds.force(free.states) > 0)
    drops, converged = np.zeros(len(tables)), free.converged
    if len(inside):
        held = fitter.fit(tables[inside], starts[inside], holds[inside], profiler.count_fits)
        drops[inside] = model.log_likelihood(tables[inside], free[inside])
        drops[inside] -= model.log_likelihood(tables[inside], held)
        # The spring gave way by force / stiffness, along the slope `force`.
        drops[inside] += 2 * holds[inside].energy(held.states)
        converged[inside] &= held.converged
    squares = (2 * drops.clip(0)).reshape(len(ends), -1)
    return [
        _shift(own[good].mean(), n_simulations) if good.mean() >= 0.75 else np.nan
        for own, good in zip(squares, converged.reshape(len(ends), -1), strict=True)
    ]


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
    per_stratum = int(
        np.clip(_MAX_CANDIDATE_CELLS // (size * counts.size), 1, _CANDIDATES_A_STRATUM)
    )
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
