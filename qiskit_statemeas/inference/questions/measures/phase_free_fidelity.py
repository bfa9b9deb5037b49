"""The fidelity at the best phase: (population + contrast) / 2 for a GHZ target."""

import numpy as np

from ...findings import Range
from ..derived import Box, Fold, Values
from ..linear import Linear
from .base import OfCoherence


class PhaseFreeFidelity(OfCoherence):
    """The fidelity to the target with the relative phase that suits the state best."""

    @property
    def parts(self) -> list[Linear]:
        coherence = self._coherence
        parts = [coherence.fidelity, *coherence.parts]
        return parts if coherence.determined else [*parts, coherence.diagonal]

    def value(self, values: Values) -> float:
        coherence = self._coherence
        along, across = values[coherence.along], values[coherence.across]
        return values[coherence.fidelity] + self._gain_from_turning(along, across)

    @property
    def fold(self) -> Fold:
        return Fold(self._coherence.weight, (self._coherence.along, self._coherence.across))

    def enclose(self, box: Box) -> Range:
        coherence = self._coherence
        low, high = box.ranges[coherence.fidelity]
        low -= coherence.weight * coherence.gain_from_noise(box)
        if coherence.determined:
            across = np.abs(coherence.sideways(box)).max()
            return low, high + self._gain_from_turning(box.answers[coherence.along].value, across)
        least, most = box.ranges[coherence.diagonal]
        shortest, longest = coherence.contrast(box)
        high = min(most + coherence.weight * longest, box.ranges[coherence.population][1])
        return max(low, least + coherence.weight * shortest), high

    def _gain_from_turning(self, along: float, across: float) -> float:
        return float(self._coherence.weight * (np.hypot(along, across) - along))
