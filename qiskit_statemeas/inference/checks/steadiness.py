"""Tests that neither the states nor the detectors changed during the experiment."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc

from ...model.arrays import Array
from ...model.dataset import Dataset
from ...model.operators import Projector
from ...model.populations import marginal
from ...model.readings import shots_are_grouped
from ..binning.bins import BinnedData
from ..problem.layout import Layout, rotation_key
from ..uncertainty.estimates import Estimated
from .brightness import brightness_test

# Pearson's statistic needs about this many expected shots in a cell.
_LEAST_EXPECTED = 3
_MAX_CROSSTALK_OUTCOMES = 16
_MAX_NAMED_RUNS = 6


@dataclass(frozen=True)
class Drift:
    """A p-value, the runs that differ most, and the detector if its brightness is what differs."""

    p_value: float
    runs: list[int]
    detector: int | None = None


def find_drift(estimated: Estimated) -> Drift | None:
    """The test that finds most, with a p-value that allows for all; None if none can be made."""
    tests = [
        *_like_with_like(estimated.dataset, estimated.layout, estimated.bins),
        *_between_runs(estimated),
    ]
    if not tests:
        return None
    worst = min(tests, key=lambda test: test.p_value)
    return replace(worst, p_value=min(1.0, len(tests) * worst.p_value))


def _like_with_like(dataset: Dataset, layout: Layout, binned: BinnedData) -> Iterator[Drift]:
    """The halves of each run, and the repeats of each setting."""
    comparisons = _comparisons(dataset, layout, binned)
    views = [[table for _, table in comparisons]]
    if len(binned.shape) > 1:
        # A drift of one detector is diluted among the joint bins.
        for detector in range(len(binned.shape)):
            views.append([marginal(table, binned.shape, detector) for table in views[0]])
    for tables in views:
        statistics, degrees = np.reshape([_pearson(table) for table in tables], (-1, 2)).T
        if not degrees.any():
            continue
        each = np.where(degrees > 0, chdtrc(degrees.clip(1), statistics), 1)
        # The sum finds a drift in all runs, and the worst comparison one in a single run.
        together, alone = chdtrc(degrees.sum(), statistics.sum()), each.min() * (degrees > 0).sum()
        worst = np.lexsort([degrees - statistics, each])[:3]
        worst = worst[: max(1, (each[worst] < 0.01).sum())]
        runs = list(dict.fromkeys(run for index in worst for run in comparisons[index][0]))
        yield Drift(float(min(1, 2 * together, 2 * alone)), runs[:_MAX_NAMED_RUNS])


def _comparisons(
    dataset: Dataset, layout: Layout, binned: BinnedData
) -> list[tuple[list[int], Array]]:
    """Runs, and a table of their counts whose rows should come from one distribution."""
    n_bins = binned.counts.shape[1]
    comparisons: list[tuple[list[int], Array]] = []
    repeats: dict[object, list[int]] = {}
    whole = []
    shuffled = not all(shots_are_grouped(own.values) for own in dataset.readings if own.ordered)
    for run, (readings, bins) in enumerate(zip(dataset.readings, binned.bins, strict=True)):
        whole.append(np.bincount(bins, readings.weights, n_bins))
        if readings.ordered and shuffled:
            early = np.bincount(bins[: len(bins) // 2], minlength=n_bins)
            comparisons.append(([run], np.array([early, whole[run] - early])))
        state = dataset.known_states[run]
        prepared = state.indices.tobytes() if isinstance(state, Projector) else None
        key = (layout.setting_of_run[run], rotation_key(dataset.rotations[run]), prepared)
        repeats.setdefault(key, []).append(run)
    groups = [runs for runs in repeats.values() if len(runs) > 1]
    return comparisons + [(runs, np.array([whole[run] for run in runs])) for runs in groups]


def _between_runs(estimated: Estimated) -> Iterator[Drift]:
    dataset, binned, system = estimated.dataset, estimated.bins, estimated.dataset.system
    by_setting = estimated.model.populations(estimated.fit.states)[0]
    populations = by_setting[estimated.layout.setting_of_run]
    weights = [readings.weights for readings in dataset.readings]
    # Unless the model rules out crosstalk, a detector's readings may depend on all outcomes.
    separate = estimated.family.is_product or system.n_outcomes > _MAX_CROSSTALK_OUTCOMES
    for detector in range(dataset.n_detectors):
        own = system.seen_by(detector, populations) if separate else populations
        values = [projected[:, detector] for projected in binned.projected]
        statistic, degrees, by_run = brightness_test(values, weights, own.clip(0))
        if degrees:
            worst = np.argsort(-by_run, kind="stable")[:3].tolist()
            yield Drift(float(chdtrc(degrees, statistic)), worst, detector)


def _pearson(table: Array) -> tuple[float, int]:
    """Statistic and degrees of freedom for equal rows, with the sparse columns pooled."""
    table = table[table.sum(axis=1) > 0]
    shares = table.sum(axis=1, keepdims=True) / table.sum()
    sparse = table.sum(axis=0) * shares.min() < _LEAST_EXPECTED
    table = np.column_stack([table[:, ~sparse], table[:, sparse].sum(axis=1)])
    table = table[:, table.sum(axis=0) * shares.min() >= _LEAST_EXPECTED]
    if min(table.shape) < 2:
        return 0.0, 0
    expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
    statistic = ((table - expected) ** 2 / np.maximum(expected, 1e-300)).sum()
    return float(statistic), (table.shape[0] - 1) * (table.shape[1] - 1)
