"""Linear questions in the design's own terms, which either method can answer."""

from dataclasses import dataclass

import numpy as np

from ...model.arrays import Array
from ...model.operators import Matrix, Operator, Projector
from ...model.spaces import StateSpace
from ..problem.layout import Layout
from .expectation import Expectation


@dataclass(frozen=True, eq=False)
class Pair:
    """An operator on two basis states, the lower index first. `entries` is 2 x 2 and Hermitian."""

    indices: tuple[int, int]
    entries: Array
    dimension: int

    def matrix(self) -> Array:
        matrix = np.zeros((self.dimension, self.dimension), dtype=complex)
        matrix[np.ix_(self.indices, self.indices)] = self.entries
        return matrix

    def projectors(self) -> list[tuple[float, Projector]]:
        """Each eigenvalue with the projector on its eigenvector."""
        values, vectors = np.linalg.eigh(self.entries)
        return [
            (float(value), Projector(np.array(self.indices), vector, self.dimension))
            for value, vector in zip(values, vectors.T.astype(complex), strict=True)
        ]


@dataclass(frozen=True, eq=False)
class Term:
    """`weight` times the expectation value of `operator` in the state of this name."""

    state: str
    operator: Operator | Pair
    weight: float = 1.0

    def coordinates(self, space: StateSpace) -> Array | None:
        """None if the space cannot express the operator."""
        if isinstance(self.operator, Pair):
            weighted: list[tuple[float, Operator]] = list(self.operator.projectors())
        else:
            weighted = [(1.0, self.operator)]
        total = np.zeros(space.n_coordinates)
        for weight, operator in weighted:
            coordinates = space.operator(operator)
            if coordinates is None:
                return None
            total += self.weight * weight * coordinates
        return total


@dataclass(frozen=True, eq=False)
class Linear:
    """A sum of terms, of one state or of several."""

    name: str
    terms: tuple[Term, ...]

    @classmethod
    def of_matrix(cls, name: str, state: str, matrix: Array) -> "Linear":
        return cls(name, (Term(state, Matrix(matrix)),))

    def expectation(self, layout: Layout) -> Expectation | None:
        """The same in the coordinates of the fit; None if its space cannot express a term."""
        operators: dict[int, Array] = {}
        for term in self.terms:
            coordinates = term.coordinates(layout.space)
            if coordinates is None:
                return None
            state = layout.state_names.index(term.state)
            operators[state] = operators.get(state, 0) + coordinates
        low, high = np.sum([layout.space.spectrum(own) for own in operators.values()], axis=0)
        (state, operator), *others = sorted(operators.items())
        spectrum = (float(f"{low:.12g}"), float(f"{high:.12g}"))
        return Expectation(self.name, spectrum, state, operator, tuple(others))
