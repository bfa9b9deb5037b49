"""The angles of a gate's error, and its coherent and incoherent parts.

Each is expanded to first order about the fitted map, and so becomes a linear question.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from ...model.arrays import Array
from ...model.operators import TOLERANCE, Matrix, choi_vector, pauli_labels
from ..findings import Quantity, Range
from .derived import Box, Derived, Values
from .linear import Linear, Term
from .nearest_unitary import NearestUnitary
from .rescaled import Rescaled

#: The question "angle ZZ" is reported as `angles["ZZ"]`.
ANGLE = "angle "
# In radians. The expansion's own error is about the square of an angle's standard error, so up to
# here it stays a quarter of that. Beyond it the data leave the nearest unitary open.
_MOST_ANGLE_ERROR = 0.25
# Eigenphases on an arc below 2 pi keep every angle within this.
_ANGLE_RANGE = (-2 * np.pi, 2 * np.pi)


def average_fidelity(unitary: Array) -> Array:
    """The operator of (d F + 1 - leakage) / (d + 1): Wood and Gambetta, Phys. Rev. A 97, 032306."""
    vector, d = choi_vector(unitary), len(unitary)
    return (d * np.outer(vector, vector.conj()) + np.eye(d**2)) / (d + 1)


def error_names(qubits: int) -> list[str]:
    angles = [ANGLE + label for label in pauli_labels(qubits)[1:]]
    return ["coherent_error", "incoherent_error", *angles]


def gate_errors(
    gate: str, target: Array, choi_state: Array, glance: Callable[[Linear], Quantity]
) -> dict[str, Derived]:
    """By their `error_names`, about this Choi state; none if the nearest unitary is left open."""

    def linear(name: str, operator: Array, offset: float = 0.0) -> Linear:
        return Linear(name, (Term(gate, Matrix(operator)),), offset, is_expansion=True)

    d, nearest = len(target), NearestUnitary(choi_state, target)
    if np.linalg.eigvalsh(nearest.curvature)[0] < TOLERANCE:
        return {}
    pairs = zip(nearest.tangents, nearest.angles.tolist(), strict=True)
    angles = [linear("an angle", tangent, angle) for tangent, angle in pairs]
    seen = [glance(angle) for angle in angles]
    steps = np.array([each.value for each in seen]) - nearest.angles
    variances = np.array([each.standard_error for each in seen], dtype=float) ** 2
    if variances.max() > _MOST_ANGLE_ERROR**2:
        return {}

    # The best fidelity lies a step beyond the fitted map's unitary. Noise alone raises it, by the
    # angles' variances, and that is taken off.
    rise = d / (d + 1) * nearest.curvature / 2
    noise = rise.diagonal() * variances
    beyond, best = float(steps @ rise @ steps - noise.sum()), average_fidelity(nearest.unitary)
    gain = linear("the coherent error", best - average_fidelity(target))
    forms = [
        _Coherent(gain, beyond, float(noise.mean())),
        Rescaled(replace(linear("the incoherent error", -best, 1 - beyond), spectrum=(0.0, 1.0))),
        *(Rescaled(angle, spectrum=_ANGLE_RANGE) for angle in angles),
    ]
    return dict(zip(error_names(d.bit_length() - 1), forms, strict=True))


class _Coherent(Derived):
    """A sum of squared angles, whose slope vanishes where they do.

    Its upper end is therefore that of (angle + z sigma)^2, with the term in sigma^2. `noise` is
    what one angle's sigma^2 adds.
    """

    def __init__(self, gain: Linear, offset: float, noise: float) -> None:
        self._gain, self._offset, self._noise = gain, offset, noise

    @property
    def parts(self) -> list[Linear]:
        return [self._gain]

    def value(self, values: Values) -> float:
        return values[self._gain] + self._offset

    def enclose(self, box: Box) -> Range:
        low, high = np.add(box.ranges[self._gain], self._offset).tolist()
        z = 0 if box.confidence_level is None else ndtri((1 + box.confidence_level) / 2)
        # An estimate below zero gains no precision.
        below_zero = min(self.value({self._gain: box.answers[self._gain].value}), 0)
        return low, high - below_zero + z**2 * self._noise
