"""Entanglement of qubit 0 with the rest (Vidal and Werner, Phys. Rev. A 65, 032314, 2002)."""

import numpy as np

from ....model.arrays import Array, dagger
from ....model.design import Design
from ....model.errors import InputError
from ...findings import Range
from ..curved import partial_transpose
from .base import OfWholeState, size_in_words

# Negative eigenvalues smaller than this count in part, so that the tangent changes smoothly.
_SOFT_EIGENVALUE = 1e-3


class Negativity(OfWholeState):
    """The sum of the magnitudes of the negative eigenvalues, with qubit 0 transposed."""

    @classmethod
    def check(cls, design: Design) -> None:
        if (design.qubits or 0) < 2:
            raise InputError(f"it needs at least two qubits, but this is {size_in_words(design)}.")
        super().check(design)

    @property
    def spectrum(self) -> Range:
        return 0.0, 0.5

    def value(self, state: Array) -> float:
        values = np.linalg.eigvalsh(partial_transpose(state))
        return float(-values[0] - values[1:].clip(None, 0).sum())

    def smoothed(self, state: Array, blur: float) -> tuple[float, Array]:
        values, vectors = np.linalg.eigh(partial_transpose(state))
        shares = np.clip(-values / _SOFT_EIGENVALUE, 0, 1)
        shares[0] = 1
        value = -shares @ values - _SOFT_EIGENVALUE * (shares[1:] ** 2).sum() / 2
        return float(value), -partial_transpose((vectors * shares) @ dagger(vectors))
