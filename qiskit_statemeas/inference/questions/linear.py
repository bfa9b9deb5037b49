"""Linear questions in the design's own terms, which either method can answer."""

from dataclasses import dataclass

import numpy as np

from ...model.arrays import Array
from ...model.operators import Operator, Projector
from ...model.spaces import Space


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


@dataclass(frozen=True)
class OfRepeats:
    """In place of an operator: the number of this name that the fit of a repeated gate gives.

    Within its errors it is linear in the counts, which is all that the checks need.
    """

    name: str


@dataclass(frozen=True, eq=False)
class Term:
    """`weight` times the expectation value of `operator` in the state or gate of this name."""

    state: str
    operator: Operator | Pair | OfRepeats
    weight: float = 1.0

    @property
    def observable(self) -> Operator | Pair:
        """The operator of a term about a state."""
        assert not isinstance(self.operator, OfRepeats)
        return self.operator

    def coordinates(self, space: Space) -> Array | None:
        """None if the space cannot express the operator."""
        if isinstance(self.operator, OfRepeats):
            return None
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
    """`offset` plus a sum of terms, of one state or of several. Only messages use its `name`.

    `is_expansion` marks one of many tangents whose standard errors are needed ahead of any profile.
    `spectrum` is the range of what it stands for, if that is not the range of the terms.
    """

    name: str
    terms: tuple[Term, ...]
    offset: float = 0.0
    is_expansion: bool = False
    spectrum: tuple[float, float] | None = None

    @classmethod
    def of(cls, name: str, state: str, operator: Operator | Pair) -> "Linear":
        return cls(name, (Term(state, operator),))
