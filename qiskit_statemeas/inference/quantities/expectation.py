"""The expectation value of an operator, such as a fidelity to a pure target."""

from dataclasses import dataclass

import numpy as np

from ...model.arrays import Array
from .base import Question


@dataclass(frozen=True, eq=False)
class Expectation(Question):
    """Of the operator with these coordinates, in the state with this index."""

    state: int
    operator: Array

    def value(self, states: Array) -> Array:
        return states[:, self.state] @ self.operator

    def gradient(self, states: Array) -> Array:
        gradient = np.zeros_like(states)
        gradient[:, self.state] = self.operator
        return gradient
