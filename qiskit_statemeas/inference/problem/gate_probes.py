"""One gate's settings, and what they determine."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...model.arrays import Array, rounded_key, to_coordinates
from ...model.limits import require_entries_fit
from ...model.rotations import Rotation
from ...model.spaces import ChoiSpace
from ...model.spaces.gate_map import GateMap
from .probes import Probes
from .sectors import Sectors
from .span import Span


class GateProbes(Probes):
    """The distinct settings that probe one gate.

    Each has a density matrix in `inputs` and one of the `rotations`.
    """

    space: ChoiSpace

    def __init__(
        self,
        space: ChoiSpace,
        inputs: Array,
        rotations: Sequence[Rotation],
        n_outcomes: int,
        rounded: bool = False,
    ) -> None:
        super().__init__(space, rotations, n_outcomes, rounded)
        self.inputs = inputs

    def with_inputs(self, inputs: Sequence[Array]) -> "GateProbes":
        given = self.rotations, self.n_outcomes, self.rounded
        return GateProbes(self.space, np.array(inputs), *given)

    @property
    def key(self) -> object:
        return super().key, rounded_key(to_coordinates(self.inputs))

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
        return self._span_of(self._sectors)

    @property
    def n_varying(self) -> int:
        """The number of rows in the basis of `varying_effects`."""
        return 1 + self._sectors.rank

    def varying_effects(self) -> tuple[Array | None, Array]:
        identity = self.space.identity / np.linalg.norm(self.space.identity)
        basis = np.vstack([identity, *self._sectors.basis()])
        return basis, self.map.forward(basis).transpose(1, 2, 0)

    @cached_property
    def _sectors(self) -> Sectors:
        return Sectors(self.map, np.ones(len(self)), self.rank_tolerance)

    def _span(self, combinations: Array) -> Span:
        weights = np.ones(len(self))
        return self._span_of(Sectors(self.map, weights, self.rank_tolerance, combinations))

    def _span_of(self, sectors: Sectors) -> Span:
        space = self.space
        if len(space.constraints) + sectors.rank == space.n_coordinates:
            return Span(space, None)
        known = space.constraints / np.linalg.norm(space.constraints[0])
        return Span(space, np.concatenate([known, *sectors.basis()]), self.slack)


def _distinct(keys: Sequence[object]) -> tuple[Array, Array]:
    """Where each distinct key first stands, and which of those each key is."""
    numbers: dict[object, int] = {}
    which = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
    return np.unique(which, return_index=True)[1], which
