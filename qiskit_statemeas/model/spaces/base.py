"""Spaces of unknowns: positive blocks under linear constraints, and their map to populations."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Protocol, Self

import numpy as np

from ..arrays import Array, consecutive_slices, dagger, from_coordinates, to_coordinates
from ..design import Design
from ..operators import Operator
from ..rotations import Rotation


class PopulationMap(Protocol):
    """The linear map from an unknown's coordinates to the populations of each setting."""

    def forward(self, states: Array) -> Array:
        """(batch, coordinates) -> (batch, settings, outcomes)."""

    def adjoint(self, weights: Array) -> Array:
        """(batch, settings, outcomes) -> (batch, coordinates)."""


class MatrixMap:
    """A population map held as its (settings, outcomes, coordinates) effects."""

    def __init__(self, effects: Array) -> None:
        self._shape = effects.shape[:2]
        self._rows = effects.reshape(-1, effects.shape[2])

    def forward(self, states: Array) -> Array:
        return (states @ self._rows.T).reshape(len(states), *self._shape)

    def adjoint(self, weights: Array) -> Array:
        return weights.reshape(len(weights), -1) @ self._rows


class Space(ABC):
    """Points and operators are real vectors here, and an expectation value is their dot product.

    A point is a list of positive blocks that meets the `constraints`. Among them is that the
    traces sum to one. The solvers know of the constraints only through the methods here.

    Attributes:
        identity: The coordinates of the identity operator.
        centre: The fully mixed point, which meets the constraints.
    """

    name: str
    reads_each_qubit = False
    #: Whether the space holds only what collective rotations can see, and then all of that.
    collective_only = False
    #: If qubits may leak, the coordinates of the projector on the states in which none has.
    unleaked: Array | None = None

    def __init__(self, sizes: Sequence[int]) -> None:
        self.sizes = tuple(sizes)
        self.n_coordinates = sum(size**2 for size in sizes)
        self.block_slices = consecutive_slices(size**2 for size in sizes)
        self.identity = self.coordinates([np.eye(size) for size in sizes])
        self.centre = self.identity / sum(sizes)

    @property
    @abstractmethod
    def constraints(self) -> Array:
        """Orthogonal rows: the operators whose expectation value is everywhere the centre's."""

    @abstractmethod
    def normalised(self, points: Array) -> Array:
        """Positive (..., coordinates), scaled so that they meet the constraints."""

    @abstractmethod
    def pull_back(self, factors: Sequence[Array], gradient: Array) -> list[Array]:
        """Half the gradient by each factor A, from the one by the point `from_factors`."""

    @abstractmethod
    def less_multipliers(self, gradient: Array, points: Array) -> Array:
        """The gradient G less the constraints times their Lagrange multipliers at these points.

        What is left has expectation value zero at the point. So its highest eigenvalue bounds
        how much Tr(G X) can rise over the whole space, and is zero at the maximum.
        """

    @abstractmethod
    def operator(self, operator: Operator) -> Array | None:
        """The operator's coordinates, or None if this space cannot express it."""

    def from_factors(self, factors: Sequence[Array]) -> Array:
        """The point whose blocks are A A^dagger for each factor A, once normalised."""
        return self.normalised(self.coordinates([factor @ dagger(factor) for factor in factors]))

    def blocks(self, coordinates: Array) -> list[Array]:
        """The Hermitian blocks behind (..., coordinates)."""
        return [
            from_coordinates(coordinates[..., part], size)
            for size, part in zip(self.sizes, self.block_slices, strict=True)
        ]

    @staticmethod
    def coordinates(blocks: Sequence[Array]) -> Array:
        """Invert `blocks`."""
        return np.concatenate([to_coordinates(block) for block in blocks], axis=-1)

    def eigenvalues(self, coordinates: Array) -> Array:
        """Of all blocks, side by side."""
        return np.concatenate([np.linalg.eigvalsh(b) for b in self.blocks(coordinates)], axis=-1)

    def spectrum(self, operator: Array) -> tuple[float, float]:
        """The lowest and highest eigenvalue, rounded so that a projector's are 0 and 1."""
        values = self.eigenvalues(operator)
        digits = 11 - int(np.floor(np.log10(np.abs(values).max() or 1)))
        return round(float(values.min()), digits) + 0.0, round(float(values.max()), digits) + 0.0


class StateSpace(Space):
    """The states of a system. Unit trace is the only constraint."""

    def __init__(self, sizes: Sequence[int], copies: Sequence[int] | None = None) -> None:
        """Each block stands for the sum of its `copies` in the density matrix."""
        super().__init__(sizes)
        self.copies = tuple(copies or [1] * len(sizes))

    @classmethod
    @abstractmethod
    def for_design(cls, design: Design) -> Self:
        """The space of this design's system."""

    @classmethod
    def obstacle(cls, design: Design) -> str | None:
        """Why this space would not be exact for the design, or None."""
        return None

    @abstractmethod
    def effects(self, rotations: Sequence[Rotation]) -> Array:
        """(settings, outcomes, coordinates): the hidden measurement after each rotation."""

    @abstractmethod
    def density_matrix(self, state: Array) -> Array:
        """The state on the whole system."""

    def population_map(self, rotations: Sequence[Rotation]) -> PopulationMap:
        return MatrixMap(self.effects(rotations))

    @property
    def constraints(self) -> Array:
        return self.identity[None]

    def normalised(self, points: Array) -> Array:
        return points / (points @ self.identity)[..., None]

    def pull_back(self, factors: Sequence[Array], gradient: Array) -> list[Array]:
        unnormalised = self.coordinates([factor @ dagger(factor) for factor in factors])
        trace = (unnormalised @ self.identity)[..., None]
        blocks = self.blocks(self.less_multipliers(gradient, unnormalised / trace) / trace)
        return [block @ factor for block, factor in zip(blocks, factors, strict=True)]

    def less_multipliers(self, gradient: Array, points: Array) -> Array:
        return gradient - np.vecdot(gradient, points)[..., None] * self.identity
