"""Tests that neither the states nor the detectors changed during the experiment."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import chdtrc

from ....model.arrays import Array
from ....model.readings import shots_are_grouped
from ...binning.detectors import BinnedRuns, along_axes, count_columns
from ...fit.steps import Fitted
from .brightness import Brightness, brightness_test
from .pieces import Pieces

# Pearson's statistic needs about this many expected shots in a cell.
_LEAST_EXPECTED = 3
_MAX_CROSSTALK_OUTCOMES = 16
_MAX_NAMED_RUNS = 6
# More repeats are compared in this many stretches, in which a slow drift stands out.
_MAX_STRETCHES = 12


@dataclass(frozen=True)
class Drift:
    """A p-value, the runs that differ most, and the detector if its brightness is what differs.

    `brightness` holds the test of each detector, whichever test found most.
    """

    p_value: float
    runs: list[int]
    detector: int | None = None
    between_repeats: bool = False
    brightness: Mapping[int, Brightness] = field(default_factory=dict)

    def excess(self, run: int) -> Array:
        """The share by which changes of brightness have raised the shots in each row of a run."""
        return np.sum([test.excess(run) for test in self.brightness.values()], axis=0)


def drift_in_fit(fitted: Fitted, pieces: Pieces) -> Drift | None:
    """With the joint bins, and with the populations that the fit gives each run."""
    binned, system = fitted.bins, fitted.dataset.system
    views = [[each[:, None] for each in binned.bins]]
    if len(binned.shape) > 1:
        # A drift of one detector is diluted among the joint bins.
        views.append(binned.runs.bins)
    populations = fitted.model.populations(fitted.fit.states)[0].clip(0)
    populations = populations[fitted.layout.setting_of_run]
    # Unless the model rules out crosstalk, a detector's readings may depend on all outcomes.
    separate = fitted.problem.family.is_product or system.n_outcomes > _MAX_CROSSTALK_OUTCOMES
    seen = (
        system.seen_by(detector, populations) if separate else populations
        for detector in range(len(binned.shape))
    )
    return _clearest(pieces, views, seen)


def drift_in_detectors(
    pieces: Pieces, references: Sequence[int], populations: Sequence[Array]
) -> Drift | None:
    """Without joint bins: each detector alone, and the sum over all of them."""
    binned, repeats = pieces.binned, pieces.repeats
    sums = [each.sum(axis=1, dtype=np.int64) for each in binned.bins]
    shots = [run.n_shots for run in binned.readings]
    totals = [each @ run.weights for each, run in zip(sums, binned.readings, strict=True)]
    means = (np.bincount(repeats, totals) / np.bincount(repeats, shots))[repeats]
    # A drift of all detectors shows in the size of the sum, and one of a phase in its parity.
    overall = [
        np.column_stack([each > mean, each % 2]) for each, mean in zip(sums, means, strict=True)
    ]
    seen = (
        _rough_populations(binned.marginals[:, detector], references, each)
        for detector, each in enumerate(populations if len(references) else [])
    )
    return _clearest(pieces, [binned.bins, overall], seen)


def _clearest(
    pieces: Pieces, views: list[list[Array]], populations: Iterable[Array]
) -> Drift | None:
    """The test that finds most, with a p-value that allows for all; None if none can be made."""
    tests = [test for bins in views for test in _like_with_like(pieces, bins)]
    is_discrete = pieces.binned.summary.method == "discrete"
    brightness = {} if is_discrete else _brightness(pieces.binned, populations)
    for detector, found in brightness.items():
        runs = np.argsort(-found.by_run, kind="stable")[:3].tolist()
        tests.append(Drift(float(chdtrc(found.degrees, found.statistic)), runs, detector))
    if not tests:
        return None
    worst = min(tests, key=lambda test: test.p_value)
    p_value = float(np.clip(len(tests) * worst.p_value, 1e-300, 1))
    return replace(worst, p_value=p_value, brightness=brightness)


def _like_with_like(pieces: Pieces, bins: list[Array]) -> Iterator[Drift]:
    """The halves of each run and the repeats of each setting, for each column of `bins`."""
    readings, repeats = pieces.binned.readings, pieces.repeats
    shuffled = not all(shots_are_grouped(run.values) for run in readings if run.ordered)
    n_bins = 1 + max(int(run.max()) for run in bins)
    whole = np.array(
        [count_columns(b, r.weights, n_bins) for b, r in zip(bins, readings, strict=True)]
    )
    compared: list[list[int]] = []
    results = []
    halved = [
        run for run, each in enumerate(readings) if shuffled and each.ordered and each.n_shots > 1
    ]
    if halved:
        halves = [bins[run][: len(bins[run]) // 2] for run in halved]
        early = np.array([count_columns(each, np.ones(len(each)), n_bins) for each in halves])
        compared += [[run] for run in halved]
        results.append(_pearson(np.stack([early, whole[halved] - early], axis=-2)))
    for setting in np.flatnonzero(np.bincount(repeats) > 1):
        runs = np.flatnonzero(repeats == setting)
        stretches = np.array_split(runs, min(len(runs), _MAX_STRETCHES))
        compared.append(runs.tolist())
        results.append(
            _pearson(np.stack([whole[each].sum(axis=0) for each in stretches], -2)[None])
        )
    if not results:
        return
    # From (2, comparisons, columns) to one column at a time.
    for statistics, degrees in np.concatenate(results, axis=1).transpose(2, 0, 1):
        statistics /= pieces.dispersion.max()
        if not degrees.any():
            continue
        each = np.where(degrees > 0, chdtrc(degrees.clip(1), statistics), 1)
        # The sum finds a drift in all runs, and the worst comparison one in a single run.
        together, alone = chdtrc(degrees.sum(), statistics.sum()), each.min() * (degrees > 0).sum()
        worst = np.lexsort([degrees - statistics, each])[:3]
        worst = worst[: max(1, (each[worst] < 0.01).sum())]
        named = list(dict.fromkeys(run for index in worst for run in compared[index]))
        yield Drift(
            float(min(1, 2 * together, 2 * alone)),
            named[:_MAX_NAMED_RUNS],
            between_repeats=len(compared[worst[0]]) > 1,
        )


def _brightness(binned: BinnedRuns, populations: Iterable[Array]) -> dict[int, Brightness]:
    """Each detector's test, given its rough (runs, outcomes) populations."""
    weights = [run.weights for run in binned.readings]
    projected = binned.projected
    if binned.summary.planes is not None:
        projected = [along_axes(run, binned.summary) for run in binned.readings]
    found = (
        brightness_test([run[:, detector] for run in projected], weights, seen)
        for detector, seen in enumerate(populations)
    )
    return {detector: test for detector, test in enumerate(found) if test is not None}


def _rough_populations(counts: Array, references: Sequence[int], known: Array) -> Array:
    """(runs, outcomes) from one detector's (runs, bins) counts, by linear inversion."""
    frequencies = counts / counts.sum(axis=1, keepdims=True).clip(1)
    response = np.linalg.pinv(known) @ frequencies[list(references)]
    return (frequencies @ np.linalg.pinv(response)).clip(1e-3)


def _pearson(tables: Array) -> Array:
    """(2, ...): the statistic and degrees of freedom for equal rows in (..., rows, bins) tables.

    Sparse bins are pooled, and left out if they are sparse even then.
    """
    rows = tables.sum(axis=-1, keepdims=True)
    least_share = rows.min(axis=-2, keepdims=True) / rows.sum(axis=-2, keepdims=True)
    sparse = tables.sum(axis=-2, keepdims=True) * least_share < _LEAST_EXPECTED
    pooled = np.where(sparse, tables, 0).sum(axis=-1, keepdims=True)
    tables = np.concatenate([np.where(sparse, 0, tables), pooled], axis=-1).astype(float)
    kept = tables.sum(axis=-2, keepdims=True) * least_share >= _LEAST_EXPECTED
    tables = np.where(kept, tables, 0)
    rows, columns = tables.sum(axis=-1, keepdims=True), tables.sum(axis=-2, keepdims=True)
    expected = rows * columns / rows.sum(axis=-2, keepdims=True).clip(1)
    statistics = ((tables - expected) ** 2 / np.maximum(expected, 1e-300)).sum(axis=(-2, -1))
    degrees = (tables.shape[-2] - 1) * (kept.sum(axis=(-2, -1)) - 1).clip(0)
    return np.array([statistics, degrees])
