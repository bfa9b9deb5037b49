"""Functions of the whole density matrix, each with its tangents.

A tangent is an operator W. Of a convex function it is a witness: Tr(W rho) is nowhere above the
function, and meets it at the state where it was taken. Of a concave one it is nowhere below.
"""

from abc import ABC, abstractmethod

import numpy as np

from ...model.arrays import Array, dagger
from ...model.operators import PAULIS
from ..findings import Range

_SPIN_FLIP = np.kron(PAULIS["Y"], PAULIS["Y"])
# Negative eigenvalues smaller than this count in part, so that the tangent changes smoothly.
_SOFT_EIGENVALUE = 1e-3


class Curved(ABC):
    """`sign` is +1 for a convex function and -1 for a concave one."""

    sign = 1

    def __init__(self, dimension: int) -> None:
        self.dimension = dimension

    @property
    def spectrum(self) -> Range:
        return 0.0, 1.0

    @property
    def support(self) -> Array:
        """Orthonormal columns that span the part of the space on which the function depends."""
        return np.eye(self.dimension)

    @abstractmethod
    def value(self, state: Array) -> float:
        """Not cut to the spectrum: an entanglement measure is negative inside the separable set."""

    @abstractmethod
    def smoothed(self, state: Array, blur: float) -> tuple[float, Array]:
        """The value and the tangent of a version without kinks and infinite slopes.

        `blur` is the share of white noise that may be mixed into the state to that end.
        """

    def tangent(self, state: Array, blur: float) -> Array:
        tangent = self.smoothed(state, blur)[1]
        return (tangent + dagger(tangent)) / 2

    def _blurred(self, state: Array, blur: float) -> Array:
        return (1 - blur) * state + blur * np.eye(self.dimension) / self.dimension


class Purity(Curved):
    """Tr(rho^2)."""

    @property
    def spectrum(self) -> Range:
        return 1 / self.dimension, 1.0

    def value(self, state: Array) -> float:
        return float(np.vdot(state, state).real)

    def smoothed(self, state: Array, blur: float) -> tuple[float, Array]:
        purity = self.value(state)
        return purity, 2 * state - purity * np.eye(self.dimension)


class Negativity(Curved):
    """The sum of the magnitudes of the negative eigenvalues, with qubit 0 transposed."""

    @property
    def spectrum(self) -> Range:
        return 0.0, 0.5

    def value(self, state: Array) -> float:
        values = np.linalg.eigvalsh(_partial_transpose(state))
        return float(-values[0] - values[1:].clip(None, 0).sum())

    def smoothed(self, state: Array, blur: float) -> tuple[float, Array]:
        values, vectors = np.linalg.eigh(_partial_transpose(state))
        shares = np.clip(-values / _SOFT_EIGENVALUE, 0, 1)
        shares[0] = 1
        value = -shares @ values - _SOFT_EIGENVALUE * (shares[1:] ** 2).sum() / 2
        return float(value), -_partial_transpose((vectors * shares) @ dagger(vectors))


class Concurrence(Curved):
    """Wootters' concurrence of two qubits: the first of four singular values less the others."""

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
        vector = np.linalg.eigh(_partial_transpose(gradient))[1][:, 0]
        determinant = max(abs(np.linalg.det(vector.reshape(2, 2))), blur / 4)
        witness = -_partial_transpose(np.outer(vector, vector.conj())) / determinant
        return float(signs @ values / (1 - blur)), witness


class MixedFidelity(Curved):
    """(Tr sqrt(sqrt(target) rho sqrt(target)))^2."""

    sign = -1

    def __init__(self, target: Array) -> None:
        super().__init__(len(target))
        weights, vectors = np.linalg.eigh(target)
        kept = weights > 1e-12
        self._support = vectors[:, kept]
        self._root = self._support * np.sqrt(weights[kept])

    @property
    def support(self) -> Array:
        return self._support

    def value(self, state: Array) -> float:
        overlaps = np.linalg.eigvalsh(dagger(self._root) @ state @ self._root)
        return float(np.sqrt(overlaps.clip(0)).sum() ** 2)

    def smoothed(self, state: Array, blur: float) -> tuple[float, Array]:
        seen = dagger(self._root) @ self._blurred(state, blur) @ self._root
        overlaps, vectors = np.linalg.eigh(seen)
        # Any positive numbers in their place give an operator that is nowhere below the fidelity.
        roots = np.sqrt(overlaps.clip(1e-15))
        columns = self._root @ vectors
        tangent = roots.sum() * (columns / roots) @ dagger(columns)
        return float(roots.sum() ** 2 / (1 - blur)), tangent


def _partial_transpose(matrix: Array) -> Array:
    """Of qubit 0, the least significant index."""
    rest = len(matrix) // 2
    return matrix.reshape(rest, 2, rest, 2).swapaxes(1, 3).reshape(matrix.shape)


def _root(state: Array) -> Array:
    """A matrix R with R R^dagger = state."""
    weights, vectors = np.linalg.eigh(state)
    return vectors * np.sqrt(weights.clip(0))
