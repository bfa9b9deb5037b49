"""The full density matrix, as one block."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from ..arrays import Array, to_coordinates
from ..design import Design
from ..limits import require_entries_fit
from ..operators import Operator
from ..rotations import Rotation
from ..systems import Qubits, System
from .base import PopulationMap, StateSpace
from .product_map import ProductMap

# From this many entries on, contracting qubit by qubit beats one matrix product.
_PRODUCT_MAP_ENTRIES = 2_000_000


class DenseSpace(StateSpace):
    """Any state of any system, up to the limit of size."""

    name = "dense"

    def __init__(self, system: System) -> None:
        super().__init__([system.dimension])
        self._system = system
        self.reads_each_qubit = system.reads_each_qubit

    @classmethod
    def for_design(cls, design: Design) -> Self:
        return cls(design.system)

    def operator(self, operator: Operator) -> Array:
        return to_coordinates(operator.matrix())

    def effects(self, rotations: Sequence[Rotation]) -> Array:
        require_entries_fit(
            self._entries(rotations),
            f"the measurement operators of {len(rotations)} settings",
            "Use fewer settings, or single-qubit rotations about a few axes, as in Pauli "
            "tomography.",
        )
        effects = np.empty((len(rotations), self._system.n_outcomes, self.n_coordinates))
        for index, rotation in enumerate(rotations):
            effects[index] = self._system.effects(rotation)
        return effects

    def population_map(self, rotations: Sequence[Rotation]) -> PopulationMap:
        if isinstance(self._system, Qubits) and self._entries(rotations) > _PRODUCT_MAP_ENTRIES:
            product = ProductMap.if_compact(rotations, self._system.membership)
            if product is not None:
                return product
        return super().population_map(rotations)

    def density_matrix(self, state: Array) -> Array:
        return self.blocks(state)[0]

    def _entries(self, rotations: Sequence[Rotation]) -> int:
        return len(rotations) * self._system.n_outcomes * self.n_coordinates
