"""A test that early shots, late shots and repeats of a setting come from one distribution."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from ..model.arrays import Array
from ..model.dataset import Dataset
from ..model.operators import Projector
from ..model.populations import marginal
from .binning import BinnedData
from .layout import Layout, rotation_key

# Pearson's statistic needs about this many expected shots in a cell.
_LEAST_EXPECTED = 3


@dataclass(frozen=True)
class Drift:
    """The p-value of all comparisons together, and the runs that differ most."""

    p_value: float
    runs: list[int]


def check_drift(dataset: Dataset, layout: Layout, binned: BinnedData) -> Drift | None:
    """None if no run has its shots in order and no setting repeats."""
    n_bins = binned.counts.shape[1]
    comparisons: list[tuple[list[int], Array]] = []
    repeats: dict[object, list[int]] = {}
    whole = []
    for run, (readings, bins) in enumerate(zip(dataset.readings, binned.bins, strict=True)):
        whole.append(np.bincount(bins, readings.weights, n_bins))
        if readings.ordered:
            early = np.bincount(bins[: len(bins) // 2], minlength=n_bins)
            comparisons.append(([run], np.array([early, whole[run] - early])))
        state = dataset.known_states[run]
        prepared = state.indices.tobytes() if isinstance(state, Projector) else None
        key = (layout.setting_of_run[run], rotation_key(dataset.rotations[run]), prepared)
        repeats.setdefault(key, []).append(run)
    comparisons += [
        (r, np.array([whole[run] for run in r])) for r in repeats.values() if len(r) > 1
    ]
    if not comparisons:
        return None
    joint = np.array([_pearson(table) for _, table in comparisons])
    tests = [joint]
    if len(binned.shape) > 1:
        # A drift of one detector is diluted among the joint bins.
        tests += [
            np.array(
                [_pearson(marginal(table, binned.shape, detector)) for _, table in comparisons]
            )
            for detector in range(len(binned.shape))
        ]
    tests = [test for test in tests if test[:, 1].any()]
    if not tests:
        return None
    p_values = [chdtrc(*test.sum(axis=0)[::-1]) for test in tests]
    statistics, degrees = tests[int(np.argmin(p_values))].T
    worst = np.argsort((degrees - statistics) / np.sqrt(degrees.clip(1)), kind="stable")[:3]
    runs = list(dict.fromkeys(run for index in worst for run in comparisons[index][0]))
    return Drift(float(min(1, len(tests) * min(p_values))), runs[:6])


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
