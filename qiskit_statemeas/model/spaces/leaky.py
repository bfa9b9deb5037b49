"""States of qubits that may have leaked."""

from collections.abc import Sequence
from itertools import combinations
from typing import Self

import numpy as np

from ..arrays import Array, little_endian_kron, to_coordinates
from ..design import Design
from ..errors import InputError
from ..limits import require_entries_fit
from ..operators import Operator
from ..rotations import Rotation
from ..systems import LeakyQubits
from .base import StateSpace

MAX_LEAKY_QUBITS = 4


class LeakySpace(StateSpace):
    """One block for each set of leaked qubits, holding the state of the others.

    No rotation or detector sees a coherence between two such sets. In the first block no qubit
    has leaked. Operators act on that block alone, so a leaked shot counts as zero.
    """

    name = "dense"

    def __init__(self, system: LeakyQubits) -> None:
        qubits = system.qubits
        if qubits > MAX_LEAKY_QUBITS:
            raise InputError(
                f"with `leakage`, a state of {qubits} qubits has {5**qubits:,} parameters; the "
                f"limit is {MAX_LEAKY_QUBITS} qubits. Measure fewer qubits at a time, or leave "
                "`leakage` out and measure it separately."
            )
        self._system = system
        self.leaked_sets = [
            leaked for count in range(qubits + 1) for leaked in combinations(range(qubits), count)
        ]
        super().__init__([2 ** (qubits - len(leaked)) for leaked in self.leaked_sets])
        self.unleaked = self.embedded(np.eye(system.dimension))

    @classmethod
    def for_design(cls, design: Design) -> Self:
        assert isinstance(design.system, LeakyQubits)
        return cls(design.system)

    def embedded(self, matrix: Array) -> Array:
        """The coordinates of a matrix on the unleaked qubits."""
        return np.pad(to_coordinates(matrix), (0, self.n_coordinates - matrix.size))

    def operator(self, operator: Operator) -> Array:
        return self.embedded(operator.matrix())

    def effects(self, rotations: Sequence[Rotation]) -> Array:
        require_entries_fit(
            len(rotations) * self._system.n_outcomes * self.n_coordinates,
            f"the measurement operators of {len(rotations)} settings",
            "Use fewer settings.",
        )
        blocks = []
        for leaked in self.leaked_sets:
            rows = np.array([_on_the_others(rotation, leaked) for rotation in rotations])
            projectors = to_coordinates(rows.conj()[..., :, None] * rows[..., None, :])
            blocks.append(self._system.membership_when_leaked(leaked).T @ projectors)
        return np.concatenate(blocks, axis=-1)

    def density_matrix(self, state: Array) -> Array:
        """The unleaked block, whose trace is one less the leakage."""
        return self.blocks(state)[0]


def _on_the_others(rotation: Rotation, leaked: tuple[int, ...]) -> Array:
    assert rotation.factors is not None, "leakage is refused with other rotations"
    factors = [factor for qubit, factor in enumerate(rotation.factors) if qubit not in leaked]
    return little_endian_kron([np.ones((1, 1)), *factors])
