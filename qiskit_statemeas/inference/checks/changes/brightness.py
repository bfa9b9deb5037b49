"""A test that a detector is equally bright in all runs, whatever states they hold.

Every run's histogram is a mixture of the same few distributions, one per hidden outcome. A change
of brightness multiplies a Poisson distribution by exp(gain * count), and a shift does the same to
a Gaussian one. This is the score test of one such gain per run, with the distributions and every
run's populations left free, so that it rests on neither the rotations nor the analysis's bins.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np

from ....model.arrays import Array
from ...binning.training import tallied, training_response

_CELLS_AN_OUTCOME, _MAX_CELLS = 8, 48
_EM_STEPS = 100
_MAX_RUNS = 500
_ROWS_FOR_RANGE = 20_000
# A combination of gains is tested if the mixtures leave at least this share of its information.
_LEAST_SHARE = 1e-3


@dataclass(frozen=True, eq=False)
class Brightness:
    """Of one detector: a chi-squared `statistic`, and each run's own in `by_run`.

    Attributes:
        values: Each run's readings, which the `edges` sort into cells.
        response: (outcomes, cells): the distributions that all runs share.
        shots: (runs, outcomes): how many shots each run has of each.
        gains: Each run's distributions are `response` times exp(gain * cell), normalised.
    """

    statistic: float
    degrees: int
    by_run: Array
    values: Sequence[Array]
    edges: Array
    response: Array
    shots: Array
    gains: Array

    def excess(self, run: int) -> Array:
        """For each row of a run, the share by which its gain has raised the shots there."""
        cells, shots = np.arange(self.response.shape[1]), self.shots[run]
        peaks = shots * (self.response @ cells) @ self.response
        excesses = self.gains[run] * (cells - peaks / (shots @ self.response).clip(1e-300))
        return np.asarray(excesses.take(np.searchsorted(self.edges, self.values[run])))

    def lost_contrast(self, is_probe: Array) -> float:
        """The share of the contrast between outcomes that the probes lose to second order."""
        taught, probed = self._gains_of(~is_probe), self._gains_of(is_probe)
        posterior = self._tilted(taught) / self._tilted(taught).sum(axis=0).clip(1e-300)
        before, *after = (
            (self._tilted(gains) * posterior).sum() - 1
            for gains in (taught, probed, 2 * taught - probed)
        )
        return float(1 - np.mean(after) / max(before, 1e-9))

    def _gains_of(self, chosen: Array) -> Array:
        """For each outcome, the mean over its shots in these runs."""
        shots = self.shots * chosen[:, None]
        return np.asarray(self.gains @ shots / shots.sum(axis=0).clip(1e-300))

    def _tilted(self, gains: Array) -> Array:
        exponents = np.outer(gains, np.arange(self.response.shape[1]))
        tilted = self.response * np.exp(exponents - exponents.max(axis=1, keepdims=True))
        return np.asarray(tilted / tilted.sum(axis=1, keepdims=True).clip(1e-300))


def brightness_test(
    values: Sequence[Array], weights: Sequence[Array], populations: Array
) -> Brightness | None:
    """None where mixtures explain anything, as for bits.

    `values` and `weights` are one detector's readings by run, and `populations` (runs, outcomes)
    are roughly right.
    """
    n_runs, n_outcomes = populations.shape
    table, edges = _fine_table(values, weights, min(_CELLS_AN_OUTCOME * n_outcomes, _MAX_CELLS))
    centres = np.flatnonzero(table.any(axis=0))
    table = table[:, centres]
    if min(table.shape) <= n_outcomes:
        return None
    # Pooled runs are mixtures too, and keep the matrices small.
    pool_size = ceil(n_runs / _MAX_RUNS)
    firsts = np.arange(0, n_runs, pool_size)
    table, populations = (np.add.reduceat(each, firsts) for each in (table, populations))
    shots, response = _mixtures(table, populations / populations.sum(axis=1, keepdims=True))
    expected = shots @ response
    residuals = table - expected
    # The floor keeps a stray count from passing for evidence.
    precisions = 1 / (expected + 1)
    tilts = expected * (centres - (expected @ centres / expected.sum(axis=1))[:, None])
    sizes = np.sqrt((precisions * tilts**2).sum(axis=1, keepdims=True))
    sizes += 1e-6 * sizes.max() + 1e-300
    tilts /= sizes

    # Each run's metric, once its own populations have taken up what they can.
    roots = np.sqrt(precisions)
    taken = np.linalg.qr(roots[:, :, None] * response.T)[0] * roots[:, :, None]
    metrics = precisions[:, :, None] * np.eye(len(centres)) - taken @ taken.swapaxes(1, 2)
    pulls, pushes = (np.einsum("rcd,rd->rc", metrics, each) for each in (tilts, residuals))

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
    if not kept.any():
        return None
    strengths, directions = strengths[kept], directions[:, kept]
    squares = (scores @ directions) ** 2 / strengths
    by_pool = scores**2 / np.diag(information).clip(_LEAST_SHARE)

    # Each combination of gains is shrunk by the share of it that noise explains.
    gains = directions @ (scores @ directions / strengths * (1 - 1 / squares.clip(1)))
    in_all_cells = np.zeros((n_outcomes, len(edges) + 1))
    in_all_cells[:, centres] = response
    pools = np.arange(n_runs) // pool_size
    return Brightness(
        statistic=float(squares.sum()),
        degrees=len(squares),
        by_run=by_pool[pools],
        values=values,
        edges=edges,
        response=in_all_cells,
        shots=shots[pools],
        gains=(gains / sizes[:, 0])[pools],
    )


def _fine_table(
    values: Sequence[Array], weights: Sequence[Array], n_cells: int
) -> tuple[Array, Array]:
    """(runs, cells) shots on an even grid, and its edges."""
    steps = [1 + len(run) // _ROWS_FOR_RANGE for run in values]
    sample = np.concatenate([run[::step] for run, step in zip(values, steps, strict=True)])
    shares = np.concatenate([step * run[::step] for run, step in zip(weights, steps, strict=True)])
    low, high = np.quantile(sample, [0.002, 0.998], weights=shares, method="inverted_cdf")
    edges = np.linspace(low, high, n_cells + 1)[1:-1]
    table = np.zeros((len(values), n_cells))
    for run, column in enumerate(values):
        readings, shots = tallied(column, weights[run])
        table[run] = np.bincount(np.searchsorted(edges, readings), shots, n_cells)
    return table, edges


def _mixtures(table: Array, populations: Array) -> tuple[Array, Array]:
    """(runs, outcomes) shots and (outcomes, cells) distributions, by expectation-maximisation."""
    response = training_response(populations, table)
    shots = (populations + 1e-3) * table.sum(axis=1, keepdims=True)
    for _ in range(_EM_STEPS):
        ratios = table / np.maximum(shots @ response, 1e-300)
        shots, response = shots * (ratios @ response.T), response * (shots.T @ ratios)
        response /= np.maximum(response.sum(axis=1, keepdims=True), 1e-300)
    return shots, response
