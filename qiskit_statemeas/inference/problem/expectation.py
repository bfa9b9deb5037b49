"""A linear question in the coordinates of the fit."""

from dataclasses import dataclass

import numpy as np

from ...model.arrays import Array
from ..questions import Linear
from .layout import Layout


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


def expectation_of(linear: Linear, layout: Layout) -> Expectation | None:
    """None if the layout's space cannot express one of the terms."""
    space, operators = layout.space, dict[int, Array]()
    for term in linear.terms:
        coordinates = term.coordinates(space)
        if coordinates is None:
            return None
        state = layout.state_names.index(term.state)
        operators[state] = operators.get(state, 0) + coordinates
    operators[min(operators)] += linear.offset * space.identity
    low, high = np.sum([space.spectrum(operator) for operator in operators.values()], axis=0)
    (state, operator), *others = sorted(operators.items())
    spectrum = (float(f"{low:.12g}"), float(f"{high:.12g}"))
    return Expectation(linear.name, spectrum, state, operator, tuple(others))
