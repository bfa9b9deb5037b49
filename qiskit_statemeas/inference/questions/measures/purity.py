"""How nearly pure a state is."""

import numpy as np

from ....model.arrays import Array
from ...findings import Range
from ..curved import Uncut
from .base import OfWholeState


class Purity(OfWholeState):
    """Tr(rho^2)."""

    @property
    def spectrum(self) -> Range:
        return 1 / self.dimension, 1.0

    def value(self, state: Array) -> float:
        return float(np.vdot(state, state).real)

    def unbiased(self, estimate: Array, noise: Array, smooth: Array) -> Uncut:
        """Noise e adds 2 Tr(rho e) + Tr(e^2). Near the fully mixed state the second is all."""
        squares = (abs(noise) ** 2).sum(axis=(1, 2))
        value, rise = (
            self.value(estimate) - squares.mean(),
            4 * squares.mean() / (estimate.size - 1),
        )
        # The mean of the squares is itself taken from the draws.
        variance = squares.var() * (1 + 1 / len(squares)) + rise * (value - self.value(smooth))
        return Uncut(value, variance, rise)

    def smoothed(self, state: Array, blur: float) -> tuple[float, Array]:
        purity = self.value(state)
        return purity, 2 * state - purity * np.eye(self.dimension)
