"""Linear inversion of a gate's populations, one group of output Paulis at a time.

A Pauli setting measures each Pauli of the output by itself. So the normal equations of three
qubits fall into 63 of size 64, in place of one of size 4032. Other settings make larger groups.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components

from ...model.arrays import Array, consecutive_slices
from ...model.spaces.gate_map import GateMap

# Entries below this are rounding errors of zero.
_ZERO = 1e-9


@dataclass(frozen=True, eq=False)
class Sector:
    """The part of a gate that m output operators see, and that no setting mixes with the rest.

    Attributes:
        outputs: (m, outputs' coordinates): orthonormal, and orthogonal to the identity.
        seen: (measurements, outcomes, m): the effects in that basis.
        directions: (determined directions, inputs' coordinates, m): orthonormal.
        information: Along each direction, the weighted sum of the effects' squares.
    """

    outputs: Array
    seen: Array
    directions: Array
    information: Array

    @cached_property
    def inverse(self) -> Array:
        """Of the normal equations, whose unknowns are the inputs' coordinates by m."""
        rows = self.directions.reshape(len(self.directions), -1)
        return rows.T / self.information @ rows


class Sectors:
    """Of settings with these `weights`, which see these `combinations` of their outcomes.

    A direction counts if its singular value is above `tolerance` times the largest.
    """

    def __init__(
        self, settings: GateMap, weights: Array, tolerance: float, combinations: Array | None = None
    ) -> None:
        self._space = settings.space
        table = np.zeros((len(settings.measurements), len(settings.inputs)))
        np.add.at(table, (settings.measurement_of, settings.input_of), weights)
        input_basis = _row_basis(settings.inputs)
        inputs = settings.inputs @ input_basis.T
        input_squares = (table[:, None] * inputs.T) @ inputs

        effects = settings.measurements
        effects = effects if combinations is None else combinations @ effects
        solved = []
        for outputs in self._groups(effects):
            seen, size = effects @ outputs.T, len(input_basis) * len(outputs)
            normal = np.tensordot(input_squares, seen.mT @ seen, (0, 0)).swapaxes(1, 2)
            solved.append((outputs, seen, *np.linalg.eigh(normal.reshape(size, size))))

        least = tolerance**2 * max((values[-1] for *_, values, _ in solved), default=0)
        self.all: list[Sector] = []
        for outputs, seen, values, vectors in solved:
            if (kept := values > least).any():
                directions = vectors.T[kept].reshape(-1, len(input_basis), len(outputs))
                self.all.append(Sector(outputs, seen, input_basis.T @ directions, values[kept]))

    @property
    def rank(self) -> int:
        return sum(len(sector.directions) for sector in self.all)

    def basis(self) -> list[Array]:
        """For each sector, orthonormal rows of coordinates that span what it determines."""
        return [self._space.from_transfer(each.directions @ each.outputs) for each in self.all]

    def solve(self, operators: Array) -> Array:
        """The normal equations, for (batch, coordinates). What is not determined stays zero."""
        if not self.all:
            return np.zeros_like(operators)
        outputs = np.concatenate([sector.outputs for sector in self.all])
        transfers = self._space.transfer(operators) @ outputs.T
        places = consecutive_slices(len(sector.outputs) for sector in self.all)
        for sector, columns in zip(self.all, places, strict=True):
            part = transfers[..., columns]
            part[:] = (part.reshape(len(part), -1) @ sector.inverse).reshape(part.shape)
        return self._space.from_transfer(transfers @ outputs)

    def _groups(self, effects: Array) -> list[Array]:
        """For each group of Paulis that the effects link, a basis of what they see of it."""
        outputs, paulis = self._space.outputs, self._space.output_paulis
        # The identity is known, since the trace is preserved.
        by_pauli = (effects - (effects @ outputs.identity)[..., None] * outputs.centre) @ paulis.T
        n_groups, group_of = connected_components(np.abs(by_pauli.mT @ by_pauli).max(0) > _ZERO)
        rows = by_pauli.reshape(-1, len(paulis))
        members = [group_of == group for group in range(n_groups)]
        bases = [_row_basis(rows[:, is_in]) @ paulis[is_in] for is_in in members]
        return [basis for basis in bases if len(basis)]


def _row_basis(rows: Array) -> Array:
    _, values, basis = np.linalg.svd(rows, full_matrices=False)
    return basis[values > _ZERO]
