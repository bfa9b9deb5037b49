"""The coherence between the two basis states a and b of a target, such as a GHZ state.

The coherence 2 rho_ba is a point in the plane, with the contrast as its length and the phase as
its angle. Its components along and across one direction are linear, and so are the populations.
"""

from collections.abc import Callable

import numpy as np

from ...model.arrays import Array
from ...model.operators import Projector
from ..findings import Quantity, Range
from .derived import Box, plain_value
from .linear import Linear, Pair

# A bound on the contrast below this is zero within the accuracy of the SDPs.
NO_CONTRAST = 1e-6


class Coherence:
    """The linear parts that the measures of one state share.

    `glance` gives a part's value and whether it is determined. The direction `angle` points at
    the estimated coherence or, if the settings determine one component only, along that one.
    """

    def __init__(self, state: str, target: Projector, glance: Callable[[Linear], Quantity]) -> None:
        order = np.argsort(target.indices)
        lower, upper = (int(index) for index in target.indices[order])
        amplitudes = target.amplitudes[order]
        self._state, self._indices, self._dimension = state, (lower, upper), target.dimension

        real, imaginary = glance(self._component(0)), glance(self._component(np.pi / 2))
        self.determined = real.identifiable and imaginary.identifiable
        target_angle = float(np.angle(amplitudes[1] / amplitudes[0]))
        seen_angle = None if self.determined else self._only_seen_angle(target_angle, glance)
        self._angle_is_estimated = seen_angle is None
        estimate = complex(plain_value(real), plain_value(imaginary))
        if seen_angle is not None:
            self.angle = seen_angle
        else:
            self.angle = float(np.angle(estimate)) if abs(estimate) > NO_CONTRAST else target_angle

        sizes = np.abs(amplitudes)
        turned = sizes * [1, np.exp(1j * self.angle)]
        #: The fidelity is `diagonal` plus this times the component along the target's phase.
        self.weight = float(sizes.prod())
        self.along = self._component(self.angle)
        self.across = self._component(self.angle + np.pi / 2)
        self.population = self._linear("population", np.eye(2))
        self.diagonal = self._linear("populations", np.diag(sizes**2))
        self.fidelity = self._linear("fidelity", np.outer(turned, turned.conj()))

    @property
    def parts(self) -> list[Linear]:
        """Where a component is open, the population limits it."""
        return [self.along, self.across] + ([] if self.determined else [self.population])

    def contrast(self, box: Box) -> Range:
        low, high = box.ranges[self.along]
        longest = np.hypot(max(-low, high), np.abs(self.sideways(box)).max())
        if not self.determined:
            longest = min(longest, box.ranges[self.population][1])
        return max(low - self.gain_from_noise(box), 0.0), float(longest)

    def sideways(self, box: Box) -> Range:
        """The range of the component across."""
        low, high = box.ranges[self.across]
        if self.determined:
            return low, high
        least_along = max(box.ranges[self.along][0], 0)
        room = np.sqrt(max(box.ranges[self.population][1] ** 2 - least_along**2, 0))
        return float(np.clip(low, -room, room)), float(np.clip(high, -room, room))

    def gain_from_noise(self, box: Box) -> float:
        """What the component along gains because the direction follows the noise across it.

        Without this, a state with no coherence would seem to have some in one case out of seven.
        """
        if not self._angle_is_estimated:
            return 0.0
        noise = box.standard_error(self.across if self.determined else self.along)
        length = max(box.ranges[self.along][0], noise)
        return float(length - np.sqrt(length**2 - noise**2))

    def _only_seen_angle(
        self, target_angle: float, glance: Callable[[Linear], Quantity]
    ) -> float | None:
        """The direction of a determined component, among those that scans are made for."""
        for angle in (target_angle, 0.0, np.pi / 2):
            component = glance(self._component(angle))
            if component.identifiable:
                return angle if component.value >= 0 else angle + np.pi
        return None

    def _component(self, angle: float) -> Linear:
        """2 Re(rho_ba exp(-i angle))."""
        turn = np.exp(1j * angle)
        return self._linear("coherence", np.array([[0, turn.conjugate()], [turn, 0]]))

    def _linear(self, name: str, entries: Array) -> Linear:
        return Linear.of(name, self._state, Pair(self._indices, entries, self._dimension))
