"""The runs cut into stretches of consecutive shots, which show noise that lasts."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....model.arrays import Array
from ....model.readings import Readings, shots_are_grouped
from ...binning.detectors import BinnedRuns
from ...estimators.influence import Influence

# A run is cut into this many pieces, unless they would have fewer shots than the least.
MAX_PIECES, _LEAST_SHOTS = 32, 8


@dataclass(frozen=True, eq=False)
class Sums:
    """An entry for each piece of the runs that an influence lists.

    Attributes:
        runs: The run that it belongs to.
        settings: Equal for pieces of runs that repeat each other, and counted from zero.
        is_probe: Whether that run is no reference.
        places: Where in its run it starts, from 0 to 1.
        shots: How many it holds.
        scores: The sum of their scores.
        squares: The sum of the squares of their scores.
    """

    runs: Array
    settings: Array
    is_probe: Array
    places: Array
    shots: Array
    scores: Array
    squares: Array

    def by_setting(self, values: Array) -> Array:
        return np.bincount(self.settings, values)

    @cached_property
    def totals(self) -> Array:
        """The shots of each setting."""
        return self.by_setting(self.shots).clip(1)

    @cached_property
    def residuals(self) -> Array:
        """Each piece's `scores`, less what its setting's mean gives it."""
        means = self.by_setting(self.scores) / self.totals
        return np.asarray(self.scores - self.shots * means[self.settings])

    @cached_property
    def noise(self) -> Array:
        """What each setting adds to the estimate's variance if its shots are independent."""
        spread = self.by_setting(self.squares) - self.by_setting(self.scores) ** 2 / self.totals
        # Where all shots agree, as on a noiseless simulator, rounding alone is left.
        spread[spread < 1e-12 * self.by_setting(self.squares)] = 0
        return np.asarray(spread * self.totals / (self.totals - 1).clip(1))


class Pieces:
    """`repeats` are equal for runs with the same preparation and rotation."""

    def __init__(self, binned: BinnedRuns, repeats: Array, references: Sequence[int]) -> None:
        self.binned, self.repeats = binned, repeats
        self.is_probe = ~np.isin(np.arange(len(repeats)), references)
        self.starts = [_starts(readings) for readings in binned.readings]
        self.states_blocks = np.array([run.blocks is not None for run in binned.readings])

    def sums(self, influence: Influence) -> Sums:
        runs = sorted(influence.scores)
        columns = []
        for run in runs:
            shots, scores, starts = influence.shots[run], influence.scores[run], self.starts[run]
            weighted = scores * shots.astype(float)
            rows = (shots.astype(float), weighted, weighted * scores)
            places = np.arange(len(starts)) / len(starts)
            columns.append([places, *(np.add.reduceat(values, starts) for values in rows)])
        of_piece = np.repeat(runs, [len(self.starts[run]) for run in runs])
        settings = np.unique(self.repeats[of_piece], return_inverse=True)[1]
        return Sums(of_piece, settings, self.is_probe[of_piece], *np.concatenate(columns, axis=1))

    @cached_property
    def may_be_in_order(self) -> bool:
        """False if all repeats of each setting are listed together, as sorting leaves them."""
        n_settings = len(set(self.repeats.tolist()))
        n_stretches = 1 + np.count_nonzero(np.diff(self.repeats))
        return bool(n_stretches > n_settings or n_settings == len(self.repeats))

    def times(self, sums: Sums) -> Array:
        """The middle of each piece, counted in shots, if the runs were taken as listed."""
        shots = np.array([run.n_shots for run in self.binned.readings])
        sizes = np.array([len(starts) for starts in self.starts])[sums.runs]
        begins = (shots.cumsum() - shots)[sums.runs]
        return np.asarray(begins + shots[sums.runs] * (sums.places + 0.5 / sizes))

    @cached_property
    def dispersion(self) -> Array:
        """By run: the variance of a detector's mean between stated blocks, over shot noise's.

        Such scatter is part of the design, as with twirling, and no sign of a fault.
        """
        found = np.ones(len(self.starts))
        for run in np.flatnonzero(self.states_blocks):
            bins, starts = self.binned.bins[run].astype(float), self.starts[run]
            sums = np.add.reduceat(bins - bins.mean(axis=0), starts)
            between = (sums**2 / np.diff(starts, append=len(bins))[:, None]).sum(axis=0)
            ratios = between / max(len(starts) - 1, 1) / bins.var(axis=0).clip(1e-12)
            found[run] = max(ratios.max(), 1)
        return found


def _starts(readings: Readings) -> Array:
    """The first row of each piece. Shots that are not in the order taken stay together."""
    if readings.blocks is not None:
        return np.asarray(readings.blocks.cumsum() - readings.blocks)
    rows = len(readings.weights)
    size = min(MAX_PIECES, rows // _LEAST_SHOTS)
    if size < 2 or not readings.ordered or shots_are_grouped(readings.values):
        return np.zeros(1, dtype=int)
    return np.arange(size) * rows // size
