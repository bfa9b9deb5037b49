"""A test that a detector is equally bright in all runs, whatever states they hold.

Every run's histogram is a mixture of the same few distributions, one per hidden outcome. A change
of brightness multiplies a Poisson distribution by exp(gain * count), and a shift does the same to
a Gaussian one. This is the score test of one such gain per run, with the distributions and every
run's populations left free, so that it rests on neither the rotations nor the analysis's bins.
"""

from collections.abc import Sequence
from math import ceil

import numpy as np

from ...model.arrays import Array
from ..binning.training import tallied, training_response

_CELLS_AN_OUTCOME, _MAX_CELLS = 8, 48
_EM_STEPS = 100
_MAX_RUNS = 500
_ROWS_FOR_RANGE = 20_000
# A combination of gains is tested if the mixtures leave at least this share of its information.
_LEAST_SHARE = 1e-3


def brightness_test(
    values: Sequence[Array], weights: Sequence[Array], populations: Array
) -> tuple[float, int, Array]:
    """The chi-squared statistic, its degrees of freedom, and each run's own statistic.

    `values` and `weights` are one detector's readings by run, and `populations` (runs, outcomes)
    are roughly right. There are no degrees of freedom where mixtures explain anything, as for bits.
    """
    n_runs, n_outcomes = populations.shape
    table, centres = _fine_table(values, weights, min(_CELLS_AN_OUTCOME * n_outcomes, _MAX_CELLS))
    if min(table.shape) <= n_outcomes:
        return 0.0, 0, np.zeros(n_runs)
    # Pooled runs are mixtures too, and keep the matrices small.
    pool_size = ceil(n_runs / _MAX_RUNS)
    firsts = np.arange(0, n_runs, pool_size)
    table, populations = (np.add.reduceat(own, firsts) for own in (table, populations))
    shots, response = _mixtures(table, populations / populations.sum(axis=1, keepdims=True))
    expected = shots @ response
    residuals = table - expected
    # The floor keeps a stray count from passing for evidence.
    precisions = 1 / (expected + 1)
    tilts = expected * (centres - (expected @ centres / expected.sum(axis=1))[:, None])
    sizes = np.sqrt((precisions * tilts**2).sum(axis=1, keepdims=True))
    tilts /= sizes + 1e-6 * sizes.max() + 1e-300

    # Each run's metric, once its own populations have taken up what they can.
    roots = np.sqrt(precisions)
    taken = np.linalg.qr(roots[:, :, None] * response.T)[0] * roots[:, :, None]
    metrics = precisions[:, :, None] * np.eye(len(centres)) - taken @ taken.swapaxes(1, 2)
    pulls, pushes = (np.einsum("rcd,rd->rc", metrics, own) for own in (tilts, residuals))

    # The same for the distributions, which all runs share.
    shares = shots / shots.sum(axis=1).mean()
    shared = np.tensordot(shares[:, :, None] * shares[:, None, :], metrics, (0, 0))
    shared = shared.transpose(0, 2, 1, 3).reshape(response.size, response.size)
    links = (shares[:, :, None] * pulls[:, None, :]).reshape(len(table), -1)
    explained = links @ np.linalg.pinv(shared, 1e-10, hermitian=True)
    scores = (pulls * residuals).sum(axis=1) - explained @ (shares.T @ pushes).ravel()
    information = np.diag((pulls * tilts).sum(axis=1)) - explained @ links.T

    strengths, directions = np.linalg.eigh(information)
    kept = strengths > _LEAST_SHARE
    statistic = ((scores @ directions[:, kept]) ** 2 / strengths[kept]).sum()
    by_pool = scores**2 / np.diag(information).clip(_LEAST_SHARE)
    return float(statistic), int(kept.sum()), np.repeat(by_pool, pool_size)[:n_runs]


def _fine_table(
    values: Sequence[Array], weights: Sequence[Array], n_cells: int
) -> tuple[Array, Array]:
    """(runs, cells) shots on an even grid without its empty cells, and the cells' numbers."""
    steps = [1 + len(own) // _ROWS_FOR_RANGE for own in values]
    sample = np.concatenate([own[::step] for own, step in zip(values, steps, strict=True)])
    shares = np.concatenate([step * own[::step] for own, step in zip(weights, steps, strict=True)])
    low, high = np.quantile(sample, [0.002, 0.998], weights=shares, method="inverted_cdf")
    edges = np.linspace(low, high, n_cells + 1)[1:-1]
    table = np.zeros((len(values), n_cells))
    for run, own in enumerate(values):
        readings, shots = tallied(own, weights[run])
        table[run] = np.bincount(np.searchsorted(edges, readings), shots, n_cells)
    seen = np.flatnonzero(table.any(axis=0))
    return table[:, seen], seen.astype(float)


def _mixtures(table: Array, populations: Array) -> tuple[Array, Array]:
    """(runs, outcomes) shots and (outcomes, cells) distributions, by expectation-maximisation."""
    response = training_response(populations, table)
    shots = (populations + 1e-3) * table.sum(axis=1, keepdims=True)
    for _ in range(_EM_STEPS):
        ratios = table / np.maximum(shots @ response, 1e-300)
        shots, response = shots * (ratios @ response.T), response * (shots.T @ ratios)
        response /= np.maximum(response.sum(axis=1, keepdims=True), 1e-300)
    return shots, response
