"""A test of the references for crosstalk, pair by pair, so that it suits any number of detectors.

Two things must not tell whether a detector misreads: what was prepared on another detector, and
whether that one misread in the same shot. Each question is a 2 x 2 table of shots.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, rel_entr

from ...model.arrays import Array
from .detectors import BinnedRuns

CROSSTALK_LEVEL = 0.005
_ROWS_AT_ONCE = 20_000


@dataclass(frozen=True)
class Crosstalk:
    """The clearest sign: `detector` misreads at two `rates`, without and with some event.

    The event is a misreading by the `other` detector if `correlated`, and otherwise a certain
    preparation there. The p-value allows for the number of tables. `share` is that of the shots
    which all clear signs together read otherwise than independent detectors would.
    """

    p_value: float
    detector: int
    other: int
    correlated: bool
    rates: tuple[float, float]
    share: float


@dataclass(frozen=True, eq=False)
class _Tables:
    """2 x 2 tables: of the `shots`, some are `misread`, some have the `event`, and some `both`."""

    shots: Array
    misread: Array
    event: Array
    both: Array

    def deviances(self) -> Array:
        """Moving half a shot towards chance makes them cautious where counts are few."""
        chance = self.event * self.misread / self.shots.clip(1)
        seen = self._cells(self.both - np.clip(self.both - chance, -0.5, 0.5))
        return 2 * rel_entr(seen, self._cells(chance).clip(1e-300)).sum(axis=0).clip(0)

    def rates(self, index: tuple[int, ...]) -> tuple[float, float]:
        """Of misreading in one table, without the event and with it."""
        without = (self.misread - self.both)[index] / (self.shots - self.event)[index]
        return float(without), float(self.both[index] / self.event[index])

    def _cells(self, both: Array) -> Array:
        neither = self.shots - self.event - self.misread + both
        return np.array([both, self.event - both, self.misread - both, neither]).clip(0)


def find_crosstalk(
    binned: BinnedRuns,
    references: Sequence[int],
    populations: Sequence[Array],
    group_of: Array | None = None,
) -> Crosstalk | None:
    """The crosstalk that these references show most clearly, if any. They must be product states.

    `populations` are (references, outcomes) for each detector. Detectors with the same entry in
    `group_of` may disturb each other, and only what that leaves unexplained counts.
    """
    if len(populations) < 2 or not len(references):
        return None
    group_of = np.arange(len(populations)) if group_of is None else group_of
    by_group = [
        np.hstack([populations[member] for member in np.flatnonzero(group_of == group).tolist()])
        for group in group_of
    ]
    cases, detector_of = _cases(by_group)
    wrong = _wrong_bins(binned.marginals[list(references)], *_cases(populations))
    tables = _tables(binned, references, wrong, cases)

    tested = (tables.event > 0) & (tables.event < tables.shots)
    tested &= group_of[detector_of, None] != group_of[detector_of]
    deviances = np.where(tested, tables.deviances(), 0)
    kind, first, second = map(int, np.unravel_index(np.argmax(deviances), deviances.shape))
    # Nearly every table is there twice, as its own mirror image.
    p_value = float(chdtrc(1, deviances.max()) * max(tested.sum() / 2, 1))
    if p_value > CROSSTALK_LEVEL:
        return None
    return Crosstalk(
        p_value=p_value,
        detector=int(detector_of[first]),
        other=int(detector_of[second]),
        correlated=bool(kind),
        rates=tables.rates((kind, first, second)),
        share=_share(
            tables, chdtrc(1, deviances) < CROSSTALK_LEVEL / len(populations), detector_of
        ),
    )


def _share(tables: _Tables, is_clear: Array, detector_of: Array) -> float:
    """The sum over pairs of detectors of the most that one does to the other."""
    chance = tables.event * tables.misread / tables.shots.clip(1)
    excess = np.where(is_clear, np.abs(tables.both - chance), 0)
    # The first kind changes a rate. The second moves shots out of two cells and into two.
    others = tables.event * (tables.shots - tables.event) / tables.shots.clip(1)
    shares = np.maximum(excess[0] / others[0].clip(1), excess[1] / tables.shots[1].clip(1))
    by_pair = np.zeros((detector_of[-1] + 1,) * 2)
    np.maximum.at(by_pair, np.ix_(detector_of, detector_of), shares)
    return float(by_pair.sum())


def crosstalk_groups(
    binned: BinnedRuns, references: Sequence[int], populations: Sequence[Array]
) -> list[list[int]]:
    """Groups of detectors between which the references show no crosstalk.

    They are joined one link at a time, since among few references one link fakes others.
    """
    group_of = np.arange(len(populations))
    while found := find_crosstalk(binned, references, populations, group_of):
        group_of[group_of == group_of[found.other]] = group_of[found.detector]
    return sorted(np.flatnonzero(group_of == group).tolist() for group in np.unique(group_of))


def _cases(populations: Sequence[Array]) -> tuple[Array, Array]:
    """The (references, detectors) cases, and each case's detector.

    A case is one detector with one of its preparations.
    """
    prepared = [np.unique(table.round(9), axis=0, return_inverse=True)[1] for table in populations]
    sizes = [cases_of.max() + 1 for cases_of in prepared]
    cases = np.column_stack(prepared) + np.cumsum(sizes) - sizes
    return cases, np.repeat(np.arange(len(sizes)), sizes)


def _tables(binned: BinnedRuns, references: Sequence[int], wrong: Array, cases: Array) -> _Tables:
    """(2, cases, cases). The event is that the second case occurs, and then that it misreads."""
    # Over the shots in which two cases meet: all, those misread in the first, and in both.
    shots, first, both = np.zeros((3, cases.max() + 1, cases.max() + 1))
    detectors = np.arange(cases.shape[1])
    for run, of_run, is_wrong in zip(references, cases, wrong, strict=True):
        meeting, bins, weights = np.ix_(of_run, of_run), binned.bins[run], binned.weights[run]
        shots[meeting] += weights.sum()
        for start in range(0, len(bins), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            misread = is_wrong[detectors, bins[rows]].astype(float)
            together = (misread.T * weights[rows]) @ misread
            both[meeting] += together
            first[meeting] += np.diag(together)[:, None]
    # A case always meets itself, so the diagonal holds all of its shots.
    all_shots, all_misread = (
        np.diag(table)[:, None] * np.ones(len(table)) for table in (shots, first)
    )
    return _Tables(
        shots=np.stack([all_shots, shots]),
        misread=np.stack([all_misread, first]),
        event=np.stack([shots, first.T]),
        both=np.stack([first, both]),
    )


def _wrong_bins(marginals: Array, cases: Array, detector_of: Array) -> Array:
    """(references, detectors, bins): whether another preparation gives the bin more often."""
    table = np.zeros((len(detector_of), marginals.shape[2]))
    np.add.at(table, cases, marginals)
    table /= table.sum(axis=1, keepdims=True).clip(1)
    highest = np.zeros((detector_of[-1] + 1, table.shape[1]))
    np.maximum.at(highest, detector_of, table)
    return (table < highest[detector_of])[cases]
