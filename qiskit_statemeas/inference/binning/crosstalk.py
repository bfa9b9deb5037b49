"""A test of the references for crosstalk, pair by pair, so that it suits any number of detectors.

Two things must not tell whether a detector misreads: what was prepared on another detector, and
whether that one misread in the same shot. Each question is a 2 x 2 table of shots.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, xlogy

from ...model.arrays import Array
from .detectors import BinnedRuns

CROSSTALK_LEVEL = 0.005
_ROWS_AT_ONCE = 20_000


@dataclass(frozen=True)
class Crosstalk:
    """The clearest sign: `detector` misreads at two `rates`, without and with some event.

    The event is a misreading by the `other` detector if `correlated`, and otherwise a certain
    preparation there. The p-value allows for the number of tables.
    """

    p_value: float
    detector: int
    other: int
    correlated: bool
    rates: tuple[float, float]


def find_crosstalk(
    binned: BinnedRuns, references: Sequence[int], populations: Sequence[Array]
) -> Crosstalk | None:
    """The crosstalk that these references show clearly, if any. They must be product states.

    `populations` are (references, outcomes) for each detector.
    """
    if len(populations) < 2 or not len(references):
        return None
    # A "case" is one detector with one of its preparations.
    prepared = [np.unique(own.round(9), axis=0, return_inverse=True)[1] for own in populations]
    sizes = [own.max() + 1 for own in prepared]
    cases = np.column_stack(prepared) + np.cumsum(sizes) - sizes
    detector_of = np.repeat(np.arange(len(sizes)), sizes)
    wrong = _wrong_bins(binned.marginals[list(references)], cases, detector_of)

    # Over the shots in which two cases meet: all, those misread in the first, and in both.
    shots, first, both = np.zeros((3, len(detector_of), len(detector_of)))
    for run, own in zip(references, cases, strict=True):
        meeting, bins, weights = np.ix_(own, own), binned.bins[run], binned.weights[run]
        shots[meeting] += weights.sum()
        for start in range(0, len(bins), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            misread = wrong[own, bins[rows]].astype(float)
            together = (misread.T * weights[rows]) @ misread
            both[meeting] += together
            first[meeting] += np.diag(together)[:, None]

    # For each kind of event: [misread with it, shots with it, misread in all, shots in all].
    by_preparation = np.broadcast_arrays(
        first, shots, *[np.diag(x)[:, None] for x in (first, shots)]
    )
    hits, trials, all_hits, all_trials = np.stack(
        [by_preparation, [both, first.T, first, shots]], 1
    )
    tested = (detector_of[:, None] != detector_of) & (trials > 0) & (trials < all_trials)
    if not tested.any():
        return None
    statistics = np.zeros(tested.shape)
    statistics[tested] = _statistic(*(own[tested] for own in (hits, trials, all_hits, all_trials)))
    worst = np.unravel_index(np.argmax(statistics), statistics.shape)
    # Nearly every table is there twice, as its own mirror image.
    p_value = float(chdtrc(1, statistics[worst]) * np.ceil(tested.sum() / 2))
    if p_value > CROSSTALK_LEVEL:
        return None
    without = (all_hits[worst] - hits[worst]) / (all_trials[worst] - trials[worst])
    return Crosstalk(
        p_value=p_value,
        detector=int(detector_of[worst[1]]),
        other=int(detector_of[worst[2]]),
        correlated=bool(worst[0]),
        rates=(float(without), float(hits[worst] / trials[worst])),
    )


def _wrong_bins(marginals: Array, cases: Array, detector_of: Array) -> Array:
    """(cases, bins): whether another preparation gives the bin more often than this one."""
    table = np.zeros((len(detector_of), marginals.shape[2]))
    np.add.at(table, cases, marginals)
    table /= table.sum(axis=1, keepdims=True).clip(1)
    highest = np.zeros((detector_of[-1] + 1, table.shape[1]))
    np.maximum.at(highest, detector_of, table)
    return table < highest[detector_of]


def _statistic(hits: Array, trials: Array, all_hits: Array, all_trials: Array) -> Array:
    """The deviance of 2 x 2 tables. Moving half a shot makes it cautious where counts are few."""
    expected = trials * all_hits / all_trials
    hits = hits - np.clip(hits - expected, -0.5, 0.5)

    def cells(corner: Array) -> Array:
        rest = all_trials - trials - all_hits + corner
        return np.array([corner, trials - corner, all_hits - corner, rest]).clip(0)

    return 2 * xlogy(cells(hits), cells(hits) / cells(expected).clip(1e-300)).sum(axis=0)
