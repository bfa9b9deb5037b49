"""A fitted curve's parameters, each with its interval."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.special import chdtri, ndtri

from ...model.arrays import Array
from ..checks.evidence import DOUBT_LEVEL
from ..faults import OUTWARD, Fault, FaultBox, explore
from ..findings import Quantity
from ..questions.curves import Parameter
from .fit import CurveFit


def parameters_of(fit: CurveFit, box: FaultBox, level: float, factor: float) -> dict[str, Quantity]:
    """So far without a status. `factor` is by how much the points scatter beyond their errors."""
    z, moved_by = float(ndtri((1 + level) / 2)), cache(fit.points.moved_by)
    # Noise has about as many chances to look like a signal as there are points.
    noise = chdtri(len(fit.model.needs_a_signal) or 1, DOUBT_LEVEL / len(fit.model.x))
    is_flat = fit.gain_over_a_constant() < noise * factor**2
    found = {}
    for name, parameter in fit.model.parameters.items():
        weights, value = fit.weights(parameter.of), float(parameter.of(fit.best.coordinates))
        shared = float(np.linalg.norm(weights @ fit.points.shared))
        own = [fit.reach(parameter.of, direction, z * factor) for direction in (-1, 1)]
        if is_flat and name in fit.model.needs_a_signal:
            own = [np.inf, np.inf]
        ends = value + OUTWARD * np.hypot(own, z * shared) + _range(weights, fit.points.shifts)
        rivals = _rival_values(fit, parameter, value, z * factor)
        is_unique = all(ends[0] <= rival <= ends[1] for rival in rivals)
        for rival in rivals:
            ends = np.array([min(ends[0], rival - own[0]), max(ends[1], rival + own[1])])
        error = float(np.hypot(factor * fit.own_error(weights), shared))
        shifts = _systematic(box, weights, moved_by) if box.is_stated else None
        found[name] = _reported(parameter, value, ends, error, shifts)
        if not is_unique:
            found[name] = without_value(found[name])
    return found


def without_value(quantity: Quantity) -> Quantity:
    """Its interval stays."""
    return replace(
        quantity,
        value=np.nan,
        identifiable=False,
        bounds=None,
        standard_error=None,
        systematic=None,
    )


def unknown_parameter() -> Quantity:
    """Of a curve that could not be fitted."""
    return Quantity(
        value=np.nan, bounds=None, identifiable=False, spectrum=(-np.inf, np.inf), status="doubtful"
    )


def _rival_values(fit: CurveFit, parameter: Parameter, value: float, z: float) -> list[float]:
    """At the other minima that fit about as well."""
    near = [each for each in fit.rivals if each.chi_squared < fit.best.chi_squared + z**2]
    values = [float(parameter.of(each.coordinates)) for each in near]
    if parameter.period:
        return [value + _wrapped(each - value, parameter.period) for each in values]
    return values


def _range(weights: Array, shifts: Array) -> Array:
    """Of a weighted sum whose terms each move within their (points, 2) range."""
    return np.asarray(np.sort(weights[:, None] * shifts, axis=1).sum(axis=0))


def _systematic(box: FaultBox, weights: Array, moved_by: Callable[[Fault], Array]) -> Array:
    """One fault moves all points, so much of it cancels in a slope or a time."""
    tried = explore(box, lambda fault: OUTWARD * _range(weights, moved_by(fault)))
    return np.asarray(OUTWARD * np.max(list(tried.values()), axis=0).clip(0))


def _reported(
    parameter: Parameter, value: float, ends: Array, error: float, shifts: Array | None
) -> Quantity:
    ends = np.where(np.isnan(ends), OUTWARD * np.inf, ends)
    spectrum = (parameter.least, np.inf)
    if parameter.power is not None:
        rate, spectrum = value, (0.0, np.inf)
        value, ends = float(_time(rate, parameter.power)), _time(ends[::-1], parameter.power)
        error *= value / (parameter.power * abs(rate) + 1e-300)
        if shifts is not None:
            shifts = _time(rate + shifts[::-1], parameter.power) - value
    is_determined = bool(np.isfinite([value, *ends]).all())
    if parameter.period is not None:
        turns = value - _wrapped(value, parameter.period)
        value, ends = value - turns, ends - turns
        is_determined &= bool(np.ptp(ends) < parameter.period)
        spectrum = (value - parameter.period / 2, value + parameter.period / 2)
    value, low, high = np.clip([value, *ends], *spectrum).tolist()
    is_known = shifts is not None and np.isfinite(shifts).all()
    quantity = Quantity(
        value=value,
        bounds=(value, value),
        identifiable=True,
        interval=(low, high),
        spectrum=spectrum,
        standard_error=error,
        systematic=tuple((shifts + 0.0).tolist()) if shifts is not None and is_known else None,
        method="curve",
        period=parameter.period,
    )
    return quantity if is_determined else without_value(quantity)


def _time(rate: Array | float, power: int) -> Array:
    """What does not decay lasts for ever."""
    return np.asarray(np.maximum(rate, 0.0) ** (-1 / power))


def _wrapped(angle: float, period: float) -> float:
    return float(period / 2 - (period / 2 - angle) % period)
