"""A model fitted to points by weighted least squares.

The weights are those of each point's own shots. The error that the points share goes into every
interval and into the test of fit, but not into the weights: it is an error of scale, and weights
that held it would pull the curve below all points (D'Agostini, Nucl. Instrum. Meth. A 346, 306,
1994).
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ...model.arrays import Array
from ..questions.curves import Model
from .points import Points

# The weights follow the curve, and have settled after this many fits.
_ROUNDS = 3
# Stands in for a residual that overflows, so that the step is refused.
_HUGE = 1e30
_STEP = 1e-6
# A profile holds its parameter this many times as firmly as the points do.
_STIFFNESS = 10
# Each try goes up to four times as far, so an end is sought within thousands of standard errors.
_TRIES, _GROWTH = 8, 4.0


class Minimum(NamedTuple):
    coordinates: Array
    chi_squared: float
    converged: bool


class CurveFit:
    """`best` is the lowest minimum, and `rivals` are the others that the model's starts led to."""

    def __init__(self, model: Model, points: Points) -> None:
        self.model, self.points = model, points
        # The first weights must not depend on each point's own noise alone.
        variances = points.variances(points.values)
        self._roots = 1 / np.sqrt(variances + np.median(variances))
        starts = model.starts(points.values, self._roots**2)
        for round_ in range(_ROUNDS):
            minima = sorted(map(self._descend, starts), key=lambda each: each.chi_squared)
            (self.best, *self.rivals), starts = minima, [each.coordinates for each in minima]
            if round_ < _ROUNDS - 1:
                self._roots = 1 / np.sqrt(points.variances(model.curve(starts[0], model.x)))
        self._jacobian = -slopes(self._residuals, self.best.coordinates)
        # The least singular values are kept, so that what the points leave open gets a huge error.
        scales = np.linalg.norm(self._jacobian, axis=0).clip(1e-100)
        left, values, right = np.linalg.svd(self._jacobian / scales, full_matrices=False)
        self._inverse = (right.T / values.clip(1e-12) / scales[:, None]) @ left.T

    @property
    def freedom(self) -> int:
        return len(self._roots) - self.model.size

    def weights(self, function: Callable[[Array], Any]) -> Array:
        """The derivatives by the points of a function of the coordinates."""
        return np.asarray(slopes(function, self.best.coordinates) @ self._inverse * self._roots)

    def own_error(self, weights: Array) -> float:
        """Of a weighted sum of the points, from their own shots."""
        return float(np.linalg.norm(weights / self._roots))

    def misfit(self) -> float:
        """Chi-squared with the full covariance: a shift of the readout may explain a part."""
        shared = self.points.shared * self._roots[:, None]
        columns = np.hstack(
            [shared, self._jacobian / np.linalg.norm(self._jacobian, axis=0).clip(1e-100)]
        )
        # Each source of shared error has a prior of one sigma, and the coordinates have none.
        columns = np.vstack([columns, np.eye(shared.shape[1], columns.shape[1])])
        residuals = np.pad(self._residuals(self.best.coordinates), (0, shared.shape[1]))
        left = residuals - columns @ np.linalg.lstsq(columns, residuals)[0]
        return float(left @ left)

    def gain_over_a_constant(self) -> float:
        """In chi-squared."""
        values, weights = self.points.values, self._roots**2
        mean = np.average(values, weights=weights)
        return float(weights @ (values - mean) ** 2 - self.best.chi_squared)

    def reach(self, function: Callable[[Array], Any], direction: int, z: float) -> float:
        """How far a function of the coordinates can move before chi-squared has risen by z^2.

        It is infinite if no such end is found. The search is along the signed root of the profile,
        which is straight for a linear model (Bates and Watts, Nonlinear Regression Analysis, 1988).
        """
        error = self.own_error(self.weights(function))
        centre, start = function(self.best.coordinates), self.best.coordinates
        if not 0 < error < np.inf or not np.isfinite(centre):
            return np.inf
        distance, inside, outside = z * error, (0.0, 0.0), None
        for _ in range(_TRIES):
            found = self._held(function, centre + direction * distance, distance / z, start)
            reached = direction * (function(found) - centre)
            residuals = self._residuals(found)
            root = np.sqrt(max(residuals @ residuals - self.best.chi_squared, 1e-12))
            if abs(root - z) < 0.03 * z:
                return float(abs(reached) * z / root)
            if root < z:
                inside, start = (reached, root), found
            else:
                outside = (reached, root)
            if outside is None:
                distance *= min(1.1 * z / root, _GROWTH)
            else:
                share = (z - inside[1]) / (outside[1] - inside[1])
                distance = inside[0] + np.clip(share, 0.2, 0.8) * (outside[0] - inside[0])
                distance = max(distance, 1e-6 * error)
        return np.inf if outside is None else float(abs(outside[0]))

    def _held(
        self, function: Callable[[Array], Any], value: float, error: float, start: Array
    ) -> Array:
        """The best coordinates at which the function is about this value."""

        def residuals(coordinates: Array) -> Array:
            pull = _STIFFNESS * (function(coordinates) - value) / error
            return np.append(self._residuals(coordinates), _finite(pull))

        return _minimum(residuals, start).coordinates

    def _descend(self, start: Array) -> Minimum:
        return _minimum(self._residuals, start)

    def _residuals(self, coordinates: Array) -> Array:
        expected = self.points.expected(self.model.curve(coordinates, self.model.x))
        return _finite((self.points.values - expected) * self._roots)


def slopes(function: Callable[[Array], Any], coordinates: Array) -> Array:
    """(..., coordinates), by central differences."""
    steps = _STEP * (abs(coordinates) + 1e-3)
    rises = [function(coordinates + move) - function(coordinates - move) for move in np.diag(steps)]
    return np.asarray(np.transpose(rises) / (2 * steps))


def _minimum(residuals: Callable[[Array], Array], start: Array) -> Minimum:
    found = least_squares(residuals, start, method="lm", x_scale="jac", ftol=1e-7)
    return Minimum(found.x, 2 * found.cost, found.success)


def _finite(values: Array) -> Array:
    return np.asarray(np.where(abs(values) < _HUGE, values, _HUGE))
