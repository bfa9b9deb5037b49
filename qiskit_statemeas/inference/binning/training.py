"""The share of the reference shots that is set aside to choose the bins."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...model.arrays import Array
from ...model.readings import Readings

_MAX_HYPERGEOMETRIC = 10**9 - 1
_EM_STEPS = 100


@dataclass(frozen=True, eq=False)
class Training:
    """Rows of (rows, detectors) `values`, with their shots and their reference setting."""

    values: Array
    weights: Array
    settings: Array
    n_settings: int

    @classmethod
    def draw(
        cls, references: Sequence[Sequence[Readings]], fraction: float, rng: np.random.Generator
    ) -> "Training":
        """From the runs of each reference setting. The shots' order and form do not matter."""
        values, weights = [], []
        for runs in references:
            distinct, shots = _distinct(runs)
            total = int(shots.sum())
            size = min(max(1, round(fraction * total)), total - 1)
            taken = draw_without_replacement(rng, shots, size)
            values.append(distinct[taken > 0])
            weights.append(taken[taken > 0])
        settings = np.repeat(np.arange(len(values)), [len(own) for own in values])
        return cls(np.concatenate(values), np.concatenate(weights), settings, len(references))

    def table(self, cells: Array, n_cells: int) -> Array:
        """(settings, cells) shots, given each row's cell."""
        size = self.n_settings * n_cells
        return np.bincount(self.settings * n_cells + cells, self.weights, size).reshape(-1, n_cells)


def draw_without_replacement(rng: np.random.Generator, shots: Array, size: int) -> Array:
    """How many of `size` shots, picked at random, come from each entry."""
    if shots.sum() > _MAX_HYPERGEOMETRIC:
        return np.minimum(rng.multinomial(size, shots / shots.sum()), shots)
    return rng.multivariate_hypergeometric(shots, size)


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


def _distinct(runs: Sequence[Readings]) -> tuple[Array, Array]:
    """The pooled runs' distinct rows in a fixed order, and the shots of each."""
    values = np.concatenate([run.values for run in runs])
    weights = np.concatenate([run.weights for run in runs])
    keys = values
    if np.iscomplexobj(values):
        # This order survives turning, shifting and scaling the plane.
        keys = np.abs(values - weights @ values / weights.sum())
    order = np.argsort(keys[:, 0]) if keys.shape[1] == 1 else np.lexsort(keys.T)
    values = values[order]
    firsts = np.flatnonzero(np.r_[True, (values[1:] != values[:-1]).any(axis=1)])
    return values[firsts], np.add.reduceat(weights[order], firsts)
