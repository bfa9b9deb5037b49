"""One state among many, with the others pooled, so that its profile does not grow with them.

The other states matter to it only by what they tell of the response. Runs of several states under
the same rotations add up to runs of their mixture, which is a state like any other. So pooling
leaves the model exact, and keeps most of that information.
"""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from ...model.arrays import Array
from .fitter import Fitter
from .likelihood import Estimate, Fit, JointModel

_MAX_UNPOOLED_STATES = 4
# A population near zero limits the response, as it cannot be negative, and a mixture would lose
# that. So this many states with the lowest populations are not pooled.
_KEPT_APART = 2


@dataclass(frozen=True, eq=False)
class Pooled:
    """A smaller problem, in which the state of interest has index 0."""

    fitter: Fitter
    counts: Array
    maxima: Fit


class Pooler:
    """Makes the smaller problem of any state of one fit."""

    def __init__(self, fitter: Fitter, counts: Array, maxima: Fit) -> None:
        self._fitter, self._counts, self._maxima = fitter, counts, maxima
        # Beside a known response, the other states tell nothing.
        is_fitted = fitter.model.response.n_parameters > 0
        self._pools = _pools(fitter.model, maxima.states[0]) if is_fitted else []

    @staticmethod
    def is_worthwhile(model: JointModel) -> bool:
        return len(model.probes) > _MAX_UNPOOLED_STATES

    def around(self, state: int) -> Pooled:
        model = self._fitter.model
        others = ([other for other in pool if other != state] for pool in self._pools)
        pools = [[state], *(pool for pool in others if pool)]
        probes = [model.probes[pool[0]] for pool in pools]
        smaller = JointModel(model.references, probes, model.response)
        references = self._counts[: len(model.references)]
        counts = np.concatenate([references, *(self._summed(pool) for pool in pools)])

        maxima = self._maxima[_distinct(self._maxima)]
        mixtures = np.stack([maxima.states[:, pool].mean(axis=1) for pool in pools], axis=1)
        mixtures = mixtures[..., : smaller.spaces.width]
        tables = np.broadcast_to(counts, (len(maxima), *counts.shape))
        fitter = replace(self._fitter, model=smaller)
        fits = fitter.fit(tables, Estimate(mixtures, maxima.parameters))
        highest_first = np.argsort(-smaller.log_likelihood(tables, fits), kind="stable")
        return Pooled(fitter, counts, fits[highest_first])

    def unpooled(self, state: int, table: Array) -> Array:
        """The rows of a smaller problem's table that the references and this state have."""
        model, whole = self._fitter.model, np.zeros(self._counts.shape, np.float32)
        first = len(model.references)
        whole[:first] = table[:first]
        whole[model.probe_slices[state]] = table[first : first + len(model.probes[state])]
        return whole

    def _summed(self, pool: list[int]) -> Array:
        """The pool's counts. Each state must have the same share in every setting."""
        tables = np.array([self._counts[self._fitter.model.probe_slices[index]] for index in pool])
        shots = tables.sum(axis=2, keepdims=True)
        shares = shots / shots.sum(axis=0)
        return (tables * (shares.min(axis=1, keepdims=True) / shares)).sum(axis=0)


def _pools(model: JointModel, states: Array) -> list[list[int]]:
    """A few states on their own, and the largest set of the others that share their settings."""
    populations = model.populations(states[None])[0]
    lowest = [populations[rows].min() for rows in model.probe_slices]
    order = np.argsort(lowest, kind="stable").tolist()
    by_settings = defaultdict(list)
    for index in order[_KEPT_APART:]:
        by_settings[model.probes[index].key].append(index)
    return [*([index] for index in order[:_KEPT_APART]), max(by_settings.values(), key=len)]


def _distinct(maxima: Fit) -> Array:
    """The indices of one fit at each maximum, in order."""
    _, firsts = np.unique(maxima.parameters.round(3), axis=0, return_index=True)
    return np.sort(firsts)
