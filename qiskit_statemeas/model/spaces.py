"""State spaces: positive blocks whose traces sum to one, and their map to populations."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from .arrays import Array, dagger, from_coordinates, to_coordinates
from .design import Design
from .limits import require_entries_fit
from .operators import Operator
from .populations import outcome_membership
from .product_map import ProductMap
from .rotations import Rotation

# From this many entries on, contracting qubit by qubit beats one matrix product.
_PRODUCT_MAP_ENTRIES = 2_000_000


class PopulationMap(Protocol):
    """The linear map from a state's coordinates to the populations of each setting."""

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


class StateSpace(ABC):
    """States and operators are real vectors here, and an expectation value is their dot product."""

    name: str
    reads_each_qubit = False

    def __init__(self, sizes: Sequence[int]) -> None:
        self.sizes = tuple(sizes)
        self.n_coordinates = sum(size**2 for size in sizes)
        self.identity = self.coordinates([np.eye(size) for size in sizes])

    @abstractmethod
    def operator(self, operator: Operator) -> Array | None:
        """The operator's coordinates, or None if this space cannot express it."""

    @abstractmethod
    def effects(self, rotations: Sequence[Rotation]) -> Array:
        """(settings, outcomes, coordinates): the hidden measurement after each rotation."""

    @abstractmethod
    def density_matrix(self, state: Array) -> Array:
        """The state on the whole system."""

    def population_map(self, rotations: Sequence[Rotation]) -> PopulationMap:
        return MatrixMap(self.effects(rotations))

    def blocks(self, coordinates: Array) -> list[Array]:
        """The Hermitian blocks behind (..., coordinates)."""
        ends = np.cumsum([size**2 for size in self.sizes])
        return [
            from_coordinates(coordinates[..., end - size**2 : end], size)
            for size, end in zip(self.sizes, ends, strict=True)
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


class DenseSpace(StateSpace):
    """The full density matrix, as one block."""

    name = "dense"

    def __init__(self, design: Design) -> None:
        super().__init__([design.dimension])
        self.reads_each_qubit = design.povm is None and design.n_outcomes == design.dimension
        self._povm = design.povm
        self._n_outcomes = design.n_outcomes
        self._membership = (
            None if design.detectors is None else outcome_membership(design.detectors)
        )

    def operator(self, operator: Operator) -> Array:
        return to_coordinates(operator.matrix())

    def effects(self, rotations: Sequence[Rotation]) -> Array:
        self._require_effects_fit(rotations)
        effects = np.empty((len(rotations), self._n_outcomes, self.n_coordinates))
        for index, rotation in enumerate(rotations):
            unitary = rotation.matrix()
            if self._membership is not None:
                projectors = to_coordinates(unitary.conj()[:, :, None] * unitary[:, None, :])
                effects[index] = self._membership.T @ projectors
            else:
                effects[index] = to_coordinates(dagger(unitary) @ self._povm @ unitary)
        return effects

    def population_map(self, rotations: Sequence[Rotation]) -> PopulationMap:
        if self._membership is not None and self._entries(rotations) > _PRODUCT_MAP_ENTRIES:
            product = ProductMap.if_compact(rotations, self._membership)
            if product is not None:
                return product
        return super().population_map(rotations)

    def density_matrix(self, state: Array) -> Array:
        return self.blocks(state)[0]

    def _entries(self, rotations: Sequence[Rotation]) -> int:
        return len(rotations) * self._n_outcomes * self.n_coordinates

    def _require_effects_fit(self, rotations: Sequence[Rotation]) -> None:
        require_entries_fit(
            self._entries(rotations),
            f"the measurement operators of {len(rotations)} settings",
            "Use fewer settings, or single-qubit rotations about a few axes, as in Pauli "
            "tomography.",
        )
