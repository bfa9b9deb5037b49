"""Responses that are not fitted: a given matrix, one per detector, or perfect readout."""

from functools import reduce
from math import prod
from typing import Any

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

    def detector_matrices(self, system: System) -> list[Array] | None:
        return [np.eye(size) for size in system.outcome_shape] if self.reads_outcomes else None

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
                "outcomes. Give a row for each, or a list with a matrix per detector."
            )
        return self._matrix


class KnownByDetector(Known):
    """The user's own (outcomes, bins) matrix for each detector, detector 0 first."""

    is_product = True

    def __init__(self, matrices: list[Any]) -> None:
        self._matrices = [np.array(matrix) for matrix in matrices]
        self.detector_bins = [matrix.shape[1] for matrix in self._matrices]
        self.n_bins = prod(self.detector_bins)

    def detector_matrices(self, system: System) -> list[Array]:
        outcomes = system.outcome_shape
        if len(self._matrices) != len(outcomes):
            raise InputError(
                f"`response` has {len(self._matrices)} matrices, but there are {len(outcomes)} "
                "detectors."
            )
        for detector, (matrix, size) in enumerate(zip(self._matrices, outcomes, strict=True)):
            if len(matrix) != size:
                raise InputError(
                    f"the `response` of detector {detector} has {len(matrix)} rows, but the "
                    f"detector has {size} outcomes."
                )
        return self._matrices

    def known_matrix(self, system: System) -> Array:
        return reduce(np.kron, self.detector_matrices(system)[::-1])

    def build(self, references: References, edges: list[list[float]]) -> ResponseModel:
        require_a_column_per_bin(self._matrices, [len(inner) + 1 for inner in edges])
        return super().build(references, edges)


def require_a_column_per_bin(matrices: list[Array], bins: list[int]) -> None:
    """Raise unless each detector's known response suits its number of bins."""
    for detector, (matrix, n_bins) in enumerate(zip(matrices, bins, strict=True)):
        if matrix.shape[1] != n_bins:
            raise InputError(
                f"the response of detector {detector} has {matrix.shape[1]} columns, but its data "
                f"fall in {n_bins} bins. Give `edges` that make one bin per column."
            )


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
