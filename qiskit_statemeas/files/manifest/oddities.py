"""Statistical signs that something in a table of shots is no shot.

Each function gives the chance of what it sees among true shots, or says what it is sure of.
"""

from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from ...model.arrays import Array
from ...model.readings import shots_are_grouped

_FEWEST_SHOTS = 12
_SUMMARY_ROWS = 5


def summary_chance(shots: Array) -> float | None:
    """If a row near the end, or the first, is the mean or sum of the rest: the chance of that."""
    if len(shots) < _FEWEST_SHOTS:
        return None
    candidates = [(shots[-last], shots[:-last]) for last in range(1, _SUMMARY_ROWS + 1)]
    chances = []
    for row, body in [*candidates, (shots[0], shots[1:])]:
        total = body.sum(axis=0)
        for summary in (total / len(body), total):
            if (abs(row - summary) <= 0.5 + 1e-6 * abs(summary)).all():
                columns = zip(row, summary, body.T, strict=True)
                chances.append(np.prod([_chance_of_match(*column) for column in columns]))
    best = min((chance for chance in chances if not np.isnan(chance)), default=None)
    return None if best is None else min(1.0, float(best) * 2 * (_SUMMARY_ROWS + 1))


def repeated_end(shots: Array) -> int:
    """How many equal shots end or begin the run, if they are far too many for chance."""
    for rows in (shots, shots[::-1]):
        differs = (rows != rows[-1]).any(axis=1)
        length = int(differs[::-1].argmax())
        body = rows[: len(rows) - length]
        if length > 2 and len(body) >= _FEWEST_SHOTS and not shots_are_grouped(body):
            share = (np.count_nonzero(~differs[: len(body)]) + 1) / len(body)
            # The share is itself an estimate, and is raised by two standard errors.
            if (length - 1) * np.log10(min(1, share + 2 * np.sqrt(share / len(body)))) < -8:
                return length
    return 0


def stray_values(runs: Sequence[Array]) -> list[float]:
    """The lowest or highest reading, if it is much further from the rest than their range."""
    strays = []
    for column in range(runs[0].shape[1]):
        readings = np.concatenate([run[:, column] for run in runs]).astype(float)
        levels, counts = np.unique(readings, return_counts=True)
        for end, next_to_it, other_end in ((-1, -2, 0), (0, 1, -1)) if len(levels) > 2 else ():
            gap = abs(levels[end] - levels[next_to_it])
            extent = abs(levels[next_to_it] - levels[other_end])
            is_rare = counts[end] < 0.05 * len(readings)
            if len(levels) > 7:
                # Noise has outliers too, but not the same one again and again.
                is_stray = gap > (2 if is_rare and counts[end] > 2 else 10) * extent
            else:
                is_stray = is_rare and gap > 5 * extent
            if is_stray:
                strays.append(float(levels[end]))
    return strays


def steady_column(shots: Array) -> int | None:
    """A column that rises from each shot to the next, as a clock or a counter does."""
    if len(shots) < 2 * _FEWEST_SHOTS:
        return None
    rising = np.flatnonzero((shots[1:] > shots[:-1]).all(axis=0))
    return int(rising[0]) if len(rising) else None


def chance_of_series(runs: Sequence[Array], end: int, series: Array, tolerance: Array) -> float:
    """The chance that the first or last reading of each run is its entry of `series`; else 1."""
    if (abs(np.array([run[end] for run in runs]) - series) > tolerance).any():
        return 1.0
    chance = 1.0
    for run, value, within in zip(runs, series, tolerance, strict=True):
        is_sorted = (run[1:] >= run[:-1]).all() or shots_are_grouped(run[:, None])
        if not is_sorted:
            chance *= np.count_nonzero(abs(run - value) <= within) / len(run)
    return chance


def _chance_of_match(value: float, summary: float, others: Array) -> float:
    """NaN unless `value` is `summary` as far as its digits go."""
    exponents = [Decimal(repr(float(each))).normalize().as_tuple().exponent for each in others[:9]]
    exponent = Decimal(repr(float(value))).normalize().as_tuple().exponent
    digit = 10.0 ** min(0, int(exponent), max(map(int, exponents)))
    tolerance = max(0.501 * digit, 1e-6 * abs(summary))
    if abs(value - summary) > tolerance:
        return np.nan
    spread = np.ptp(others)
    if not spread:
        return 1.0
    is_apart = abs(value - others.mean()) > 3 * spread or (value % 1 and not (others % 1).any())
    near = np.count_nonzero(abs(others - value) <= tolerance) / len(others)
    return 0.0 if is_apart else max(near, min(1.0, 4 * tolerance / spread))
