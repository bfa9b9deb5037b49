"""The paper's response, which assumes nothing and so allows any crosstalk."""

from math import prod

import numpy as np

from ..arrays import Array
from ..systems import System
from .base import References, ResponseFamily, ResponseModel, condition


class Free(ResponseFamily):
    """Needs references with linearly independent populations of all hidden outcomes."""

    name = "free"
    max_joint_bins = 36

    def condition_number(self, system: System, populations: Array) -> float:
        return condition(populations)

    def build(self, references: References, edges: list[list[float]]) -> ResponseModel:
        n_bins = prod(len(inner) + 1 for inner in edges)
        return FreeResponse(references.dataset.system.n_outcomes, n_bins)


class FreeResponse(ResponseModel):
    """Every entry is a parameter."""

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
