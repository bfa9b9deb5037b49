"""A linear question in the coordinates of the fit."""

from dataclasses import dataclass

import numpy as np

from ...model.arrays import Array
from ..questions import Linear
from .layout import Layout


@dataclass(frozen=True, eq=False)
class Expectation:
    """Of the operator with these coordinates, in the state or Choi state with this index.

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
        values = [
            states[:, i, : len(operator)] @ operator for i, operator in self.operators.items()
        ]
        return np.sum(values, axis=0)

    def gradient(self, states: Array) -> Array:
        gradient = np.zeros_like(states)
        for state, operator in self.operators.items():
            gradient[:, state, : len(operator)] = operator
        return gradient


def expectation_of(linear: Linear, layout: Layout) -> Expectation | None:
    """None if the layout's space cannot express a term, or its gate is never applied just once."""
    operators: dict[int, Array] = {}
    for term in linear.terms:
        if term.state not in layout.names:
            return None
        state = layout.names.index(term.state)
        coordinates = term.coordinates(layout.probes[state].space)
        if coordinates is None:
            return None
        operators[state] = operators.get(state, 0) + coordinates
    spaces = {state: layout.probes[state].space for state in operators}
    operators[min(operators)] += linear.offset * spaces[min(operators)].identity
    low, high = np.sum([spaces[state].spectrum(operators[state]) for state in spaces], axis=0)
    (state, operator), *others = sorted(operators.items())
    spectrum = linear.spectrum or (float(f"{low:.12g}"), float(f"{high:.12g}"))
    return Expectation(linear.name, spectrum, state, operator, tuple(others))
