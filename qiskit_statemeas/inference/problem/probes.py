"""The distinct settings of one unknown: what the fit and the estimators ask of either kind."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...model.arrays import Array
from ...model.design import Setting
from ...model.rotations import Rotation
from ...model.spaces import PopulationMap, Space
from .span import RESPONSE_RANK_TOLERANCE, Span

# Angles typed with five digits must not add directions to the span.
_RANK_TOLERANCE = 2e-5
# The span's tolerances grow by this factor for radians with three decimals. Most are restored to
# multiples of pi, but not those of a scan that starts from an arbitrary phase.
_ROUNDED_SLACK = 40


def has_rounded_angles(settings: Sequence[Setting]) -> bool:
    """Whether any of the probes' radians were typed with three or four decimals."""
    probes = [setting for setting in settings if setting.unknown is not None]
    given = [
        pulse for probe in probes for pulse in (probe.rotate, probe.before) if pulse is not None
    ]
    typed = (angle for pulse in given for angle in np.array(pulse, dtype=object).flat)
    angles = np.array([float(angle) for angle in typed if isinstance(angle, float)])
    return bool(((angles == angles.round(4)) & (angles != angles.round(2))).any())


class Probes(ABC):
    """Each setting ends in one of the `rotations`, whose angles may have been typed `rounded`."""

    def __init__(
        self, space: Space, rotations: Sequence[Rotation], n_outcomes: int, rounded: bool = False
    ) -> None:
        self.rounded = rounded
        self.slack = _ROUNDED_SLACK if rounded else 1.0
        self.rank_tolerance = self.slack * _RANK_TOLERANCE
        self.space = space
        self.rotations = list(rotations)
        self.n_outcomes = n_outcomes

    def __len__(self) -> int:
        return len(self.rotations)

    @property
    def key(self) -> object:
        """Equal for unknowns that are probed alike."""
        return tuple(rotation.key for rotation in self.rotations)

    @cached_property
    @abstractmethod
    def map(self) -> PopulationMap: ...

    @cached_property
    @abstractmethod
    def effects(self) -> Array:
        """(settings, outcomes, coordinates)."""

    @cached_property
    @abstractmethod
    def span(self) -> Span:
        """What the settings determine if the response tells all outcomes apart."""

    @cached_property
    def factored_effects(self) -> tuple[Array, Array]:
        """`effects` = coefficients @ basis, with as few orthonormal basis rows as possible."""
        rows = self.effects.reshape(-1, self.space.n_coordinates)
        _, values, basis = np.linalg.svd(rows, full_matrices=False)
        basis = basis[values > 1e-13 * values[0]]
        return self.effects @ basis.T, basis

    def varying_effects(self) -> tuple[Array | None, Array]:
        """A basis of the trace and of all that the settings measure, and the effects in it.

        It is the span without the other constraints. None stands for all coordinates.
        """
        basis = self.span.basis
        return basis, self.effects if basis is None else self.effects @ basis.T

    def span_through(self, response: Array) -> Span:
        """What they determine through this response, which is less if it has lost rank."""
        vectors, values, _ = np.linalg.svd(response, full_matrices=False)
        seen = values > RESPONSE_RANK_TOLERANCE
        return self.span if seen.sum() == self.n_outcomes else self._span(vectors[:, seen].T)

    @abstractmethod
    def _span(self, combinations: Array) -> Span:
        """If only these rows of combinations of the outcomes are seen."""
