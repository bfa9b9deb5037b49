"""Populations under single-qubit rotations, contracted one qubit at a time."""

from collections.abc import Sequence
from math import prod

import numpy as np

from ..arrays import Array, from_coordinates, to_coordinates
from ..operators import PAULIS
from ..rotations import Rotation

_MAX_GRID = 2_000_000


class ProductMap:
    """Evaluates the grid of all combinations of each qubit's axes, and picks the settings.

    For Pauli tomography the grid has 6^n entries, where the effects would have 24^n.
    """

    def __init__(self, effects: list[Array], picks: Array, membership: Array) -> None:
        self._effects = effects
        self._picks = picks
        self._membership = membership

    @classmethod
    def if_compact(cls, rotations: Sequence[Rotation], membership: Array) -> "ProductMap | None":
        """The map, or None unless all rotations are products with few axes a qubit."""
        if any(rotation.factors is None for rotation in rotations):
            return None
        axes = np.array([rotation.axes() for rotation in rotations])
        paulis = np.array([PAULIS[letter] for letter in "XYZ"])
        basis_states = np.arange(len(membership))
        effects, stride = [], 1
        picks = np.zeros((len(rotations), len(membership)), dtype=np.int64)
        for qubit in range(axes.shape[1]):
            _, first, which = np.unique(
                axes[:, qubit].round(12) + 0.0, axis=0, return_index=True, return_inverse=True
            )
            spins = np.tensordot(axes[first, qubit], paulis, 1)
            projectors = np.stack([PAULIS["I"] + spins, PAULIS["I"] - spins], axis=1) / 2
            effects.append(projectors.reshape(-1, 4))
            picks += stride * (2 * which.reshape(-1, 1) + ((basis_states >> qubit) & 1))
            stride *= 2 * len(first)
            if stride > _MAX_GRID:
                return None
        return cls(effects, picks, membership)

    def forward(self, states: Array) -> Array:
        qubits = len(self._effects)
        matrices = from_coordinates(states, 2**qubits).reshape(-1, *[2] * (2 * qubits))
        grid = matrices.transpose(self._pairing())
        for effects in reversed(self._effects):
            grid = grid.reshape(len(states), 4, -1).swapaxes(1, 2) @ effects.conj().T
        return grid.real.reshape(len(states), -1)[:, self._picks] @ self._membership

    def adjoint(self, weights: Array) -> Array:
        qubits, size = len(self._effects), prod(len(effects) for effects in self._effects)
        spread = weights @ self._membership.T
        grid = np.array([np.bincount(self._picks.ravel(), row.ravel(), size) for row in spread])
        for effects in reversed(self._effects):
            grid = grid.reshape(len(weights), len(effects), -1).swapaxes(1, 2) @ effects
        matrices = grid.reshape(-1, *[2] * (2 * qubits)).transpose(np.argsort(self._pairing()))
        return to_coordinates(matrices.reshape(-1, 2**qubits, 2**qubits))

    def _pairing(self) -> list[int]:
        """The axis order that puts each qubit's row and column index side by side."""
        qubits = len(self._effects)
        return [0, *(1 + qubit + side for qubit in range(qubits) for side in (0, qubits))]
