"""Bin edges that keep the most mutual information between outcome and reading."""

from collections.abc import Iterator

import numpy as np
from scipy.special import xlogy

from ...model.arrays import Array


def segment_information(response: Array) -> Array:
    """[i, j]: what one bin of the cells i to j - 1 adds to the information, in nats.

    `response` is (outcomes, cells), and the outcomes are taken as equally likely.
    """
    n_outcomes, n_cells = response.shape
    cumulative = np.pad(response.cumsum(axis=1), [(0, 0), (1, 0)]) / n_outcomes
    joint = (cumulative[:, None, :] - cumulative[:, :, None]).clip(0)
    total = joint.sum(axis=0)
    information = xlogy(joint, joint).sum(axis=0) - xlogy(total, total / n_outcomes)
    return np.where(np.triu(np.ones((n_cells + 1,) * 2, bool), 1), information, -np.inf)


def information_of(segments: Array, cuts: list[int]) -> float:
    """The mutual information of the bins that start at cell 0 and at each cut."""
    return float(segments[[0, *cuts], [*cuts, len(segments) - 1]].sum())


def optimal_cuts(segments: Array) -> Iterator[list[int]]:
    """The best cuts for 1, 2, 3, ... bins, by dynamic programming."""
    n_cells = len(segments) - 1
    best, choices = segments[0], []
    yield []
    for _ in range(n_cells - 1):
        totals = (best[:, None] + segments).round(12)
        # Across a gap in the data many cuts tie, and the middle one is the safest.
        ties = (totals >= totals.max(axis=0) - 2e-12).cumsum(axis=0)
        choices.append((2 * ties >= ties[-1]).argmax(axis=0))
        best = totals.max(axis=0)
        cuts = [n_cells]
        for choice in reversed(choices):
            cuts.append(int(choice[cuts[-1]]))
        yield cuts[:0:-1]


def greedy_cuts(segments: Array) -> Iterator[list[int]]:
    """The paper's cuts for 1, 2, 3, ... bins: each new one is the best, given the earlier ones."""
    n_cells = len(segments) - 1
    cuts: list[int] = []
    yield []
    for _ in range(n_cells - 1):
        free = np.setdiff1d(np.arange(1, n_cells), cuts)
        walls = np.array([0, *cuts, n_cells])
        after = np.searchsorted(walls, free)
        low, high = walls[after - 1], walls[after]
        gains = segments[low, free] + segments[free, high] - segments[low, high]
        cuts = sorted([*cuts, int(free[np.argmax(gains.round(12))])])
        yield cuts
