"""The amplitude of the parity fringe (Sackett et al., Nature 404, 256, 2000)."""

import numpy as np

from ...findings import Range
from ..derived import Box, Fold, Values
from .base import OfCoherence


class Contrast(OfCoherence):
    """2 |rho_ba|."""

    def value(self, values: Values) -> float:
        return float(np.hypot(values[self._coherence.along], values[self._coherence.across]))

    @property
    def fold(self) -> Fold:
        return Fold(1.0, (self._coherence.along, self._coherence.across))

    def enclose(self, box: Box) -> Range:
        return self._coherence.contrast(box)
