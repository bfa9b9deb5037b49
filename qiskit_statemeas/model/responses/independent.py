"""Detectors that err independently of each other."""

from collections.abc import Sequence
from functools import reduce
from math import prod

import numpy as np

from ..arrays import Array
from ..populations import marginal
from ..systems import System
from .base import References, ResponseFamily, ResponseModel, condition
from .free import FreeResponse


class Independent(ResponseFamily):
    """A free response for each detector."""

    name = "independent"
    is_product = True

    def condition_number(self, system: System, populations: Array) -> float:
        detectors = range(len(system.outcome_shape))
        return max(condition(system.seen_by(detector, populations)) for detector in detectors)

    def build(self, references: References, edges: list[list[float]]) -> ResponseModel:
        pairs = zip(references.dataset.system.outcome_shape, edges, strict=True)
        return ProductResponse(
            [FreeResponse(outcomes, len(inner) + 1) for outcomes, inner in pairs]
        )


class ProductResponse(ResponseModel):
    """The Kronecker product of one model per detector; detector 0 first."""

    def __init__(self, factors: Sequence[ResponseModel]) -> None:
        self._factors = list(factors)
        self._outcomes, self._bins = zip(*(factor.shape for factor in factors), strict=True)
        groups = [size for factor in factors for size in factor.groups]
        super().__init__((prod(self._outcomes), prod(self._bins)), groups)

    def start(self, populations: Array, counts: Array) -> Array:
        return np.concatenate(
            [
                factor.start(
                    marginal(populations, self._outcomes, detector),
                    marginal(counts, self._bins, detector),
                )
                for detector, factor in enumerate(self._factors)
            ]
        )

    def matrix(self, parameters: Array) -> Array:
        return reduce(_kron, self._matrices(parameters))[..., 0]

    def jacobian(self, parameters: Array) -> Array:
        matrices = self._matrices(parameters)
        columns = [
            reduce(_kron, [*matrices[:index], factor.jacobian(part), *matrices[index + 1 :]])
            for index, (factor, part) in enumerate(self._split(parameters))
        ]
        return np.concatenate(columns, axis=-1)

    def pull_back(self, parameters: Array, gradient: Array) -> Array:
        """Detector by detector, each summed out in turn, so that no Jacobian is built."""
        matrices, parts = self._matrices(parameters), []
        lower = [np.ones((len(parameters), 1, 1, 1))]
        for matrix in matrices[:-1]:
            lower.append(_kron(lower[-1], matrix))
        for index, (factor, part) in reversed(list(enumerate(self._split(parameters)))):
            others = lower[index][..., 0]
            outcomes, bins = factor.shape
            gradient = gradient.reshape(len(part), outcomes, others.shape[1], bins, -1)
            parts.append(factor.pull_back(part, np.einsum("bkicj,bij->bkc", gradient, others)))
            gradient = np.einsum("bkicj,bkc->bij", gradient, matrices[index][..., 0])
        return np.concatenate(parts[::-1], axis=-1)

    def describe(self, parameters: Array) -> list[dict[str, float]] | None:
        parts = [factor.describe(part) or [] for factor, part in self._split(parameters)]
        return [entry for part in parts for entry in part] or None

    def _split(self, parameters: Array) -> list[tuple[ResponseModel, Array]]:
        ends = np.cumsum([factor.n_parameters for factor in self._factors])
        return list(zip(self._factors, np.split(parameters, ends[:-1], axis=-1), strict=True))

    def _matrices(self, parameters: Array) -> list[Array]:
        return [factor.matrix(part)[..., None] for factor, part in self._split(parameters)]


def _kron(low: Array, high: Array) -> Array:
    """The Kronecker product over the middle axes of (batch, outcomes, bins, columns)."""
    product = high[:, :, None, :, None] * low[:, None, :, None, :]
    return product.reshape(len(product), high.shape[1] * low.shape[1], -1, product.shape[-1])
