"""Functions of the whole density matrix, each with its tangents.

A tangent is an operator W. Of a convex function it is a witness: Tr(W rho) is nowhere above the
function, and meets it at the state where it was taken. Of a concave one it is nowhere below.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ...model.arrays import Array, dagger
from ..findings import Range
from ..sampling import stream


class Uncut(NamedTuple):
    """A value for a fit through many, with the variance that its slopes do not tell.

    That variance grows by `rise` times any rise of the true value.
    """

    value: float
    variance: float = 0.0
    rise: float = 0.0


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

    def unbiased(self, estimate: Array, noise: Array, smooth: Array) -> Uncut | None:
        """If it has such an estimate. `noise` is (draws, d, d), and `smooth` has the tangent."""
        return None

    def tangent(self, state: Array, blur: float) -> Array:
        tangent = self.smoothed(state, blur)[1]
        return (tangent + dagger(tangent)) / 2

    def _blurred(self, state: Array, blur: float) -> Array:
        return (1 - blur) * state + blur * np.eye(self.dimension) / self.dimension


def any_operator(support: Array) -> Array:
    """A random operator on these columns. Settings that determine it determine all such."""
    size = support.shape[1]
    entries = stream(0, "any operator").normal(size=(size, size, 2)) @ [1, 1j]
    return np.asarray(support @ (entries + dagger(entries)) @ dagger(support))


def partial_transpose(matrix: Array) -> Array:
    """Of qubit 0, the least significant index."""
    rest = len(matrix) // 2
    return matrix.reshape(rest, 2, rest, 2).swapaxes(1, 3).reshape(matrix.shape)
