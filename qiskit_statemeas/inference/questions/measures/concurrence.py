"""Entanglement of two qubits (Wootters, Phys. Rev. Lett. 80, 2245, 1998)."""

import numpy as np

from ....model.arrays import Array, dagger
from ....model.design import Design
from ....model.errors import InputError
from ....model.operators import PAULIS
from ..curved import partial_transpose
from .base import OfWholeState, size_in_words

_SPIN_FLIP = np.kron(PAULIS["Y"], PAULIS["Y"])


class Concurrence(OfWholeState):
    """Wootters' concurrence of two qubits: the first of four singular values less the others."""

    @classmethod
    def check(cls, design: Design) -> None:
        if design.qubits != 2:
            raise InputError(f"it is defined for two qubits, but this is {size_in_words(design)}.")
        super().check(design)

    def value(self, state: Array) -> float:
        root = _root(state)
        values = np.linalg.svd(root.T @ _SPIN_FLIP @ root, compute_uv=False)
        return float(values[0] - values[1:].sum())

    def smoothed(self, state: Array, blur: float) -> tuple[float, Array]:
        root = _root(self._blurred(state, blur))
        _, values, rows = np.linalg.svd(root.T @ _SPIN_FLIP @ root)
        flipped = _SPIN_FLIP @ (root @ dagger(rows)).conj()
        signs = np.array([1, -1, -1, -1])
        gradient = (flipped * signs / values) @ dagger(flipped)
        # Minus the partial transpose of |v><v| is a witness whenever v, as a 2 x 2 matrix, has a
        # determinant of at most 1. The gradient has that form unless singular values coincide.
        vector = np.linalg.eigh(partial_transpose(gradient))[1][:, 0]
        determinant = max(abs(np.linalg.det(vector.reshape(2, 2))), blur / 4)
        witness = -partial_transpose(np.outer(vector, vector.conj())) / determinant
        return float(signs @ values / (1 - blur)), witness


def _root(state: Array) -> Array:
    """A matrix R with R R^dagger = state."""
    weights, vectors = np.linalg.eigh(state)
    return vectors * np.sqrt(weights.clip(0))
