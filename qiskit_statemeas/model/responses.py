"""Response models: parameters -> the paper's matrix Q of shape (outcomes, bins)."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import reduce
from math import prod

import numpy as np

from .arrays import Array
from .populations import marginal


class ResponseModel(ABC):
    """A family of responses. Arrays of parameters are (batch, parameters).

    The parameters are not negative, and each of the consecutive `groups` sums to one. That is
    all that the solvers know about them.
    """

    def __init__(self, shape: tuple[int, int], groups: Sequence[int]) -> None:
        self.shape = shape
        self.groups = np.array(groups, dtype=int)
        self.n_parameters = int(self.groups.sum())
        self.group_starts = np.cumsum(self.groups) - self.groups

    @abstractmethod
    def start(self, populations: Array, counts: Array) -> Array:
        """Positive parameters (no batch axis) from the references' populations and counts."""

    @abstractmethod
    def matrix(self, parameters: Array) -> Array:
        """(batch, outcomes, bins)."""

    @abstractmethod
    def jacobian(self, parameters: Array) -> Array:
        """(batch, outcomes, bins, parameters)."""

    def pull_back(self, parameters: Array, gradient: Array) -> Array:
        """Turn a gradient by the matrix into one by the parameters."""
        return np.einsum("bkcp,bkc->bp", self.jacobian(parameters), gradient)

    def changes(self, parameters: Array, steps: Array) -> Array:
        """(batch, outcomes x bins, steps): the matrix's change along each column of `steps`."""
        return self.jacobian(parameters).reshape(len(steps), -1, self.n_parameters) @ steps

    def describe(self, parameters: Array) -> list[dict[str, float]] | None:
        """The physical meaning of one set of parameters, per detector, if they have one."""
        return None

    def group_sums(self, values: Array) -> Array:
        """Each entry replaced by the sum over its group."""
        if not self.n_parameters:
            return values
        return np.repeat(np.add.reduceat(values, self.group_starts, -1), self.groups, -1)


class KnownResponse(ResponseModel):
    """A matrix that is not fitted."""

    def __init__(self, matrix: Array) -> None:
        super().__init__(matrix.shape, [])
        self._matrix = matrix / matrix.sum(axis=1, keepdims=True)

    def start(self, populations: Array, counts: Array) -> Array:
        return np.zeros(0)

    def matrix(self, parameters: Array) -> Array:
        return np.broadcast_to(self._matrix, (len(parameters), *self.shape))

    def jacobian(self, parameters: Array) -> Array:
        return np.zeros((len(parameters), *self.shape, 0))


class FreeResponse(ResponseModel):
    """The paper's model: every entry is a parameter."""

    def __init__(self, n_outcomes: int, n_bins: int) -> None:
        super().__init__((n_outcomes, n_bins), [n_bins] * n_outcomes)

    def start(self, populations: Array, counts: Array) -> Array:
        shots = counts.sum(axis=1, keepdims=True)
        estimate = np.linalg.pinv(populations, rcond=1e-4) @ (counts / shots)
        # The pseudo-inverse has negative entries, and one set to zero could never recover.
        estimate = estimate.clip(0) + 1 / (self.shape[1] * np.sqrt(shots.sum()))
        return (estimate / estimate.sum(axis=1, keepdims=True)).ravel()

    def matrix(self, parameters: Array) -> Array:
        return parameters.reshape(-1, *self.shape)

    def jacobian(self, parameters: Array) -> Array:
        unit = np.eye(self.n_parameters).reshape(*self.shape, -1)
        return np.broadcast_to(unit, (len(parameters), *unit.shape))

    def pull_back(self, parameters: Array, gradient: Array) -> Array:
        return gradient.reshape(len(gradient), -1)

    def changes(self, parameters: Array, steps: Array) -> Array:
        return steps


class ProductResponse(ResponseModel):
    """Detectors that err independently, each with a model of its own; detector 0 first."""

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
            reduce(_kron, [*matrices[:index], factor.jacobian(own), *matrices[index + 1 :]])
            for index, (factor, own) in enumerate(self._split(parameters))
        ]
        return np.concatenate(columns, axis=-1)

    def pull_back(self, parameters: Array, gradient: Array) -> Array:
        """Detector by detector, each summed out in turn, so that no Jacobian is built."""
        matrices, parts = self._matrices(parameters), []
        lower = [np.ones((len(parameters), 1, 1, 1))]
        for matrix in matrices[:-1]:
            lower.append(_kron(lower[-1], matrix))
        for index, (factor, own) in reversed(list(enumerate(self._split(parameters)))):
            others = lower[index][..., 0]
            outcomes, bins = factor.shape
            gradient = gradient.reshape(len(own), outcomes, others.shape[1], bins, -1)
            parts.append(factor.pull_back(own, np.einsum("bkicj,bij->bkc", gradient, others)))
            gradient = np.einsum("bkicj,bkc->bij", gradient, matrices[index][..., 0])
        return np.concatenate(parts[::-1], axis=-1)

    def describe(self, parameters: Array) -> list[dict[str, float]] | None:
        parts = [factor.describe(own) or [] for factor, own in self._split(parameters)]
        return [entry for part in parts for entry in part] or None

    def _split(self, parameters: Array) -> list[tuple[ResponseModel, Array]]:
        ends = np.cumsum([factor.n_parameters for factor in self._factors])
        return list(zip(self._factors, np.split(parameters, ends[:-1], axis=-1), strict=True))

    def _matrices(self, parameters: Array) -> list[Array]:
        return [factor.matrix(own)[..., None] for factor, own in self._split(parameters)]


def _kron(low: Array, high: Array) -> Array:
    """The Kronecker product over the middle axes of (batch, outcomes, bins, columns)."""
    product = high[:, :, None, :, None] * low[:, None, :, None, :]
    return product.reshape(len(product), high.shape[1] * low.shape[1], -1, product.shape[-1])
