"""The expectation value of an operator, such as a fidelity to a pure target."""

from dataclasses import dataclass

import numpy as np

from ...model.arrays import Array


@dataclass(frozen=True, eq=False)
class Expectation:
    """Of the operator with these coordinates, in the state with this index.

    A combination adds `others`: further states, each with its own operator.
    """

    name: str
    spectrum: tuple[float, float]
    state: int
    operator: Array
    others: tuple[tuple[int, Array], ...] = ()

    @property
    def operators(self) -> dict[int, Array]:
        """By the index of each state that takes part."""
        return {self.state: self.operator, **dict(self.others)}

    def value(self, states: Array) -> Array:
        """(batch, states, coordinates) -> (batch,)."""
        values = [states[:, state] @ operator for state, operator in self.operators.items()]
        return np.sum(values, axis=0)

    def gradient(self, states: Array) -> Array:
        gradient = np.zeros_like(states)
        for state, operator in self.operators.items():
            gradient[:, state] = operator
        return gradient
