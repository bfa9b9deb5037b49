"""The reference shots from which the bins are learned: all of them, or a share set aside."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ...model.arrays import Array
from ...model.readings import Readings

_MAX_HYPERGEOMETRIC = 10**9 - 1
_EM_STEPS = 100


@dataclass(frozen=True, eq=False)
class Sample:
    """One detector's readings in the references, with the shots and the setting of each row.

    `populations` are (settings, outcomes).
    """

    values: Array
    weights: Array
    settings: Array
    populations: Array

    @classmethod
    def of(cls, values: Sequence[Array], weights: Sequence[Array], populations: Array) -> "Sample":
        """From each reference's readings and their shots, and (references, outcomes) chances."""
        runs = [tallied(*pair) for pair in zip(values, weights, strict=True)]
        readings, shots = (np.concatenate(column) for column in zip(*runs, strict=True))
        settings = np.repeat(np.arange(len(runs)), [len(run_shots) for _, run_shots in runs])
        readings = readings.astype(np.result_type(readings, float), copy=False)
        return cls(readings, shots, settings, populations).where(shots > 0).merged()

    def where(self, kept: Array) -> "Sample":
        """Only these rows."""
        return Sample(self.values[kept], self.weights[kept], self.settings[kept], self.populations)

    def with_values(self, values: Array) -> "Sample":
        return replace(self, values=values)

    def merged(self) -> "Sample":
        """With one setting for all those that look alike to this detector."""
        populations, which = np.unique(self.populations.round(9), axis=0, return_inverse=True)
        return replace(self, settings=which.ravel()[self.settings], populations=populations)

    def table(self, cells: Array, n_cells: int) -> Array:
        """(settings, cells) shots, given each row's cell."""
        size = len(self.populations) * n_cells
        return np.bincount(self.settings * n_cells + cells, self.weights, size).reshape(-1, n_cells)

    def quantiles(self, values: Array, shares: Sequence[float]) -> Array:
        """(settings that have shots, shares) of any real `values` of the rows."""
        rows = [self.settings == setting for setting in range(len(self.populations))]
        return np.array([quantile(values[r], self.weights[r], shares) for r in rows if r.any()])


def tallied(values: Array, weights: Array) -> tuple[Array, Array]:
    """Whole readings as their distinct values and the shots of each; others as they are.

    A million photon counts then take a few dozen rows.
    """
    if np.iscomplexobj(values) or not len(values):
        return values, weights
    lowest, highest = float(values.min()), float(values.max())
    if highest - lowest >= len(values) or not is_whole(values):
        return values, weights
    shots = np.bincount((values - lowest).astype(np.intp), weights).astype(np.int64)
    seen = np.flatnonzero(shots)
    return lowest + seen, shots[seen]


def is_whole(values: Array) -> bool:
    return bool((values == np.rint(values)).all())


def quantile(values: Array, weights: Array, shares: ArrayLike) -> Array:
    """The same for shots and for their histogram."""
    if weights.max() == 1:
        places = np.ceil(np.multiply(shares, len(values))).astype(int) - 1
        return np.sort(values)[places]
    order = np.argsort(values)
    below = weights[order].cumsum()
    return values[order[np.searchsorted(below, np.multiply(shares, below[-1]))]]


def training_response(populations: Array, table: Array) -> Array:
    """(outcomes, cells) from the references' (settings, cells) shots, by expectation-maximisation.

    The paper's pseudo-inverse is the start; alone, its negative entries would fake information.
    """
    frequencies = table / table.sum(axis=1, keepdims=True).clip(1)
    response = (np.linalg.pinv(populations, rcond=1e-2) @ frequencies).clip(0)
    response += 0.05 * frequencies.mean(axis=0)
    for _ in range(_EM_STEPS):
        response *= populations.T @ (table / np.maximum(populations @ response, 1e-300))
        response /= np.maximum(response.sum(axis=1, keepdims=True), 1e-300)
    return response


def set_aside(runs: Sequence[Readings], fraction: float, rng: np.random.Generator) -> list[Array]:
    """The training shots in each row of each run of one setting, drawn at random.

    Which readings are drawn depends on neither the order nor the form of the shots.
    """
    values = np.concatenate([run.values for run in runs])
    weights = np.concatenate([run.weights for run in runs])
    keys = values
    if np.iscomplexobj(values):
        # This order survives turning, shifting and scaling the plane.
        keys = np.abs(values - weights @ values / weights.sum())
    order = np.lexsort(keys.T)
    values, weights = values[order], weights[order]
    firsts = np.flatnonzero(np.r_[True, (values[1:] != values[:-1]).any(axis=1)])
    total = int(weights.sum())
    size = min(max(1, round(fraction * total)), total - 1)
    by_reading = _draw(rng, np.add.reduceat(weights, firsts), size)

    # Equal readings in several rows share their training shots at random.
    taken = np.zeros(len(values), dtype=np.int64)
    taken[firsts] = by_reading
    rows, sharing = np.diff(firsts, append=len(values)), rng.spawn(1)[0]
    for reading in np.flatnonzero((rows > 1) & (by_reading > 0)):
        of_reading = slice(firsts[reading], firsts[reading] + rows[reading])
        taken[of_reading] = _draw(sharing, weights[of_reading], by_reading[reading])
    return np.split(taken[np.argsort(order)], np.cumsum([len(run.values) for run in runs])[:-1])


def _draw(rng: np.random.Generator, shots: Array, size: int) -> Array:
    """How many of `size` shots, picked without replacement, come from each entry."""
    if shots.sum() > _MAX_HYPERGEOMETRIC:
        return np.minimum(rng.multinomial(size, shots / shots.sum()), shots)
    return rng.multivariate_hypergeometric(shots, size)
