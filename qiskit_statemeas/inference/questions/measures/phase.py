"""The phase of the parity fringe."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...findings import Quantity, Range
from ..coherence import NO_CONTRAST
from ..curved import Uncut
from ..derived import Box, Values, plain_value
from ..linear import Linear
from .base import OfCoherence


class Phase(OfCoherence):
    """arg rho_ba. It is found as the turn from the coherence's direction, and then wrapped."""

    spectrum = (-2 * np.pi, 2 * np.pi)

    def value(self, values: Values) -> float:
        return float(np.arctan2(values[self._coherence.across], values[self._coherence.along]))

    def uncut(self, values: Values) -> Uncut:
        return Uncut(_wrapped(self._coherence.angle + self.value(values)))

    def enclose(self, box: Box) -> Range:
        coherence = self._coherence
        if coherence.contrast(box)[0] < NO_CONTRAST:
            value = self.value({part: plain_value(answer) for part, answer in box.answers.items()})
            return value - np.pi, value + np.pi
        corners = np.arctan2.outer(coherence.sideways(box), box.ranges[coherence.along])
        return float(corners.min()), float(corners.max())

    def assemble(self, answers: Mapping[Linear, Quantity], confidence_level: float) -> Quantity:
        turn = super().assemble(answers, confidence_level)

        def wrapped(angle: float | None) -> float | None:
            return None if angle is None else _wrapped(self._coherence.angle + angle)

        value = _wrapped(self._coherence.angle + turn.value)

        def moved(ends: Range | None) -> Range | None:
            if ends is None:
                return None
            return value + (ends[0] - turn.value), value + (ends[1] - turn.value)

        return replace(
            turn,
            value=value,
            bounds=moved(turn.bounds),
            interval=moved(turn.interval),
            drops=None,
            spectrum=(value - np.pi, value + np.pi),
            fitted_value=wrapped(turn.fitted_value),
            uncorrected=wrapped(turn.uncorrected),
            period=2 * np.pi,
        )


def _wrapped(angle: float) -> float:
    """Into (-pi, pi]."""
    return float(np.pi - (np.pi - angle) % (2 * np.pi))
