"""Crosstalk within a few small groups of detectors, which err independently of each other."""

from collections.abc import Sequence
from itertools import combinations
from math import prod

import numpy as np

from ..arrays import Array
from ..systems import System
from .base import References, ResponseFamily, ResponseModel, condition
from .free import Free, FreeResponse
from .independent import ProductResponse


class Grouped(ResponseFamily):
    """A free response for each group. Only "auto" takes it, with the groups that it has found."""

    name = "grouped"
    max_joint_bins = Free.max_joint_bins

    def __init__(self, groups: Sequence[Sequence[int]]) -> None:
        self._groups = groups
        self._order = [detector for group in groups for detector in group]

    def condition_number(self, system: System, populations: Array) -> float:
        """Every pair counts, since the references must have been able to show its crosstalk."""
        shape, worst = system.outcome_shape, 1.0
        for group in [*self._groups, *combinations(range(len(shape)), 2)]:
            others = [detector for detector in range(len(shape)) if detector not in group]
            table = populations[:, _renumbered(shape, [*group, *others])]
            size = prod(shape[detector] for detector in group)
            worst = max(worst, condition(table.reshape(len(table), -1, size).sum(axis=1)))
        return worst

    def build(self, references: References, edges: list[list[float]]) -> ResponseModel:
        outcomes = references.dataset.system.outcome_shape
        bins = [len(inner) + 1 for inner in edges]
        factors = [
            FreeResponse(prod(outcomes[d] for d in group), prod(bins[d] for d in group))
            for group in self._groups
        ]
        rows, columns = (_renumbered(shape, self._order) for shape in (outcomes, bins))
        return _Reordered(ProductResponse(factors), rows, columns)


def _renumbered(shape: Sequence[int], order: Sequence[int]) -> Array:
    """The usual number of each joint outcome, listed with the detectors in this order as digits."""
    # In Fortran's order the first axis is the least significant digit.
    return np.arange(prod(shape)).reshape(shape, order="F").transpose(order).ravel(order="F")


class _Reordered(ResponseModel):
    """Another model, whose rows and columns stand for the given outcomes and bins."""

    def __init__(self, inner: ResponseModel, rows: Array, columns: Array) -> None:
        super().__init__(inner.shape, inner.groups.tolist())
        self._inner, self._rows, self._columns = inner, rows, columns
        self._back = np.argsort(rows)[:, None], np.argsort(columns)

    def start(self, populations: Array, counts: Array) -> Array:
        return self._inner.start(populations[:, self._rows], counts[:, self._columns])

    def matrix(self, parameters: Array) -> Array:
        return self._inner.matrix(parameters)[:, *self._back]

    def jacobian(self, parameters: Array) -> Array:
        return self._inner.jacobian(parameters)[:, *self._back]

    def pull_back(self, parameters: Array, gradient: Array) -> Array:
        return self._inner.pull_back(parameters, gradient[:, self._rows][:, :, self._columns])
