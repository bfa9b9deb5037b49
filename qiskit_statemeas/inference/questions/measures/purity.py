"""How nearly pure a state is."""

import numpy as np

from ....model.arrays import Array
from ...findings import Range
from .base import OfWholeState


class Purity(OfWholeState):
    """Tr(rho^2)."""

    @property
    def spectrum(self) -> Range:
        return 1 / self.dimension, 1.0

    def value(self, state: Array) -> float:
        return float(np.vdot(state, state).real)

    def smoothed(self, state: Array, blur: float) -> tuple[float, Array]:
        purity = self.value(state)
        return purity, 2 * state - purity * np.eye(self.dimension)
