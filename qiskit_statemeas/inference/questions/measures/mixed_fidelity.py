"""The fidelity to a mixed target (Jozsa, J. Mod. Opt. 41, 2315, 1994)."""

import numpy as np

from ....model.arrays import Array, dagger
from ..curved import Curved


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
