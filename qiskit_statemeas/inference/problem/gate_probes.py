"""One gate's settings, and what they determine, found one output Pauli at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components

from ...model.arrays import Array, rounded_key, to_coordinates
from ...model.limits import require_entries_fit
from ...model.rotations import Rotation
from ...model.spaces import ChoiSpace
from ...model.spaces.gate_map import GateMap
from .span import Probes, Span

# Entries below this are rounding errors of zero.
_ZERO = 1e-9


@dataclass(frozen=True, eq=False)
class Sector:
    """The part of a gate that some output operators see, and that no setting mixes with the rest.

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

    def solve(self, transfers: Array) -> Array:
        """The normal equations, for (batch, inputs' coordinates, outputs' coordinates)."""
        along = np.tensordot(transfers @ self.outputs.T, self.directions, ((1, 2), (1, 2)))
        return np.tensordot(along / self.information, self.directions, 1) @ self.outputs


class GateProbes(Probes):
    """The distinct settings that probe one gate.

    Each has a density matrix in `inputs`, one of the `rotations`, and a number of `repeats`. The
    map, the effects and the span are those of one application.
    """

    space: ChoiSpace  # type: ignore[assignment]

    def __init__(
        self,
        space: ChoiSpace,
        inputs: Array,
        rotations: Sequence[Rotation],
        repeats: Sequence[int],
        n_outcomes: int,
        rounded: bool = False,
    ) -> None:
        super().__init__(space, rotations, n_outcomes, rounded)  # type: ignore[arg-type]
        self.inputs, self.repeats = inputs, np.array(repeats)

    @property
    def key(self) -> object:
        return super().key, rounded_key(to_coordinates(self.inputs)), self.repeats.tobytes()

    @cached_property
    def map(self) -> GateMap:
        inputs = to_coordinates(self.inputs)
        first_inputs, input_of = _distinct([row.tobytes() for row in inputs.round(9) + 0.0])
        first_rotations, rotation_of = _distinct([rotation.key for rotation in self.rotations])
        measurements = self.space.outputs.effects([self.rotations[i] for i in first_rotations])
        return GateMap(self.space, inputs[first_inputs], measurements, input_of, rotation_of)

    @cached_property
    def effects(self) -> Array:
        require_entries_fit(
            len(self) * self.n_outcomes * self.space.n_coordinates,
            f"the measurement operators of {len(self)} settings",
            "Use fewer settings.",
        )
        return self.map.effects()

    @cached_property
    def span(self) -> Span:
        return self._span(np.eye(self.n_outcomes))

    def sectors(self, weights: Array, combinations: Array | None = None) -> list[Sector]:
        """For settings of these weights. `combinations` are those of the outcomes that are seen.

        A Pauli setting measures each Pauli of the output by itself. So three qubits need 63
        problems of size 64, in place of one of size 4032.
        """
        settings, outputs = self.map, self.space.outputs
        effects = settings.measurements
        effects = effects if combinations is None else combinations @ effects
        # The identity is known, since the trace is preserved.
        effects = effects - (effects @ outputs.identity)[..., None] * outputs.centre
        by_pauli = effects @ self.space.output_paulis.T
        coupling = np.abs(by_pauli.mT @ by_pauli).max(axis=0) > _ZERO
        n_groups, group_of = connected_components(coupling)

        table = np.zeros((len(effects), len(settings.inputs)))
        np.add.at(table, (settings.measurement_of, settings.input_of), weights)
        input_basis = _row_basis(settings.inputs)
        inputs = settings.inputs @ input_basis.T
        input_squares = (table[:, None] * inputs.T) @ inputs

        solved = []
        for group in range(n_groups):
            paulis = self.space.output_paulis[group_of == group]
            basis = _row_basis(by_pauli[..., group_of == group].reshape(-1, len(paulis))) @ paulis
            if len(basis):
                seen = effects @ basis.T
                normal = np.tensordot(input_squares, seen.mT @ seen, (0, 0)).swapaxes(1, 2)
                size = len(input_basis) * len(basis)
                solved.append((basis, seen, *np.linalg.eigh(normal.reshape(size, size))))

        least = self.rank_tolerance**2 * max((values[-1] for *_, values, _ in solved), default=0)
        sectors = []
        for basis, seen, values, vectors in solved:
            kept = vectors.T[values > least].reshape(-1, len(input_basis), len(basis))
            sectors.append(Sector(basis, seen, input_basis.T @ kept, values[values > least]))
        return sectors

    def _span(self, combinations: Array) -> Span:
        space, sectors = self.space, self.sectors(np.ones(len(self)), combinations)
        known = space.constraints / np.linalg.norm(space.constraints[0])
        if len(known) + sum(len(each.directions) for each in sectors) == space.n_coordinates:
            return Span(space, None)
        measured = (space.from_transfer(each.directions @ each.outputs) for each in sectors)
        return Span(space, np.concatenate([known, *measured]), self.slack)


def _distinct(keys: Sequence[object]) -> tuple[Array, Array]:
    """Where each distinct key first stands, and which of those each key is."""
    numbers: dict[object, int] = {}
    which = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
    return np.unique(which, return_index=True)[1], which


def _row_basis(rows: Array) -> Array:
    _, values, basis = np.linalg.svd(rows, full_matrices=False)
    return basis[values > _ZERO]
