"""Responses that are not fitted: a given matrix, or perfect readout."""

from math import prod

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..systems import System
from .base import References, ResponseFamily, ResponseModel


class Ideal(ResponseFamily):
    """Each hidden outcome has a bin of its own."""

    name = "ideal"
    is_fitted = False
    reads_outcomes = True

    def known_matrix(self, system: System) -> Array:
        return np.eye(system.n_outcomes)

    def build(self, references: References, edges: list[list[float]]) -> ResponseModel:
        matrix = self.known_matrix(references.dataset.system)
        n_bins = prod(len(inner) + 1 for inner in edges)
        if matrix.shape[1] != n_bins:
            raise InputError(
                f"the {self.name} response has {matrix.shape[1]} columns, but the data fall in "
                f"{n_bins} bins. Give `edges` that make one bin per column."
            )
        return KnownResponse(matrix)


class Known(Ideal):
    """The user's own (outcomes, bins) matrix."""

    name = "known"
    reads_outcomes = False

    def __init__(self, matrix: list[list[float]]) -> None:
        self._matrix = np.array(matrix)
        self.n_bins = self._matrix.shape[1]

    def known_matrix(self, system: System) -> Array:
        if len(self._matrix) != system.n_outcomes:
            raise InputError(
                f"`response` has {len(self._matrix)} rows, but there are {system.n_outcomes} "
                "outcomes."
            )
        return self._matrix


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
