"""The models of a curve.

Each is fitted in coordinates of its own, which are of order one in any units of x and stay finite
where a reported parameter does not. Nearly straight points thus give a decay's slope and no time.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from inspect import signature
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from scipy.special import exprel

from ....model.arrays import Array
from ....model.errors import InputError

# Decay rates that a fit tries as its start, per length of the scan.
_RATES = (0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0)
# Frequencies tried for each cycle over the scan, and the most in all.
_OVERSAMPLING, _MOST_FREQUENCIES = 4, 8000


class Parameter(NamedTuple):
    """A reported number, as a smooth function `of` the coordinates.

    With a `power`, that function is a rate, and the number is the time rate^(-1 / power).
    """

    of: Callable[[Array], Any]
    power: int | None = None
    least: float = -np.inf
    period: float | None = None


class Model(ABC):
    """For the rising values `x`, with a `floor` that is given or else fitted."""

    #: The number of coordinates.
    size: int
    parameters: dict[str, Parameter]
    #: Parameters that have no meaning unless the points vary by more than their noise.
    needs_a_signal: tuple[str, ...] = ()

    def __init__(self, x: Array, floor: float | None) -> None:
        self.x, self.floor = x, floor
        self._first, self._span = x[0], np.ptp(x) or 1.0

    @abstractmethod
    def curve(self, coordinates: Array, x: Array) -> Array: ...

    @abstractmethod
    def starts(self, y: Array, weights: Array) -> list[Array]:
        """Coordinates near each minimum that may be the lowest."""

    def _place(self, x: Any) -> Any:
        """From 0 at the first point to 1 at the last."""
        return (x - self._first) / self._span


class Linear(Model):
    """start + slope x."""

    names: tuple[str, ...] = ("start", "slope")

    def __init__(self, x: Array, floor: float | None) -> None:
        super().__init__(x, floor)
        if floor is not None:
            raise InputError("this model has no `floor`.")
        self.size = len(self.names)
        shift, scale = self._place(0.0), 1 / self._span
        by_power = np.array(
            [[1, shift, shift**2], [0, scale, 2 * shift * scale], [0, 0, scale**2]]
        )[:, : self.size]
        self.parameters = {
            name: Parameter(row.dot) for name, row in zip(self.names, by_power, strict=False)
        }

    def curve(self, coordinates: Array, x: Array) -> Array:
        return np.vander(self._place(x), self.size, increasing=True) @ coordinates

    def starts(self, y: Array, weights: Array) -> list[Array]:
        columns = np.vander(self._place(self.x), self.size, increasing=True)
        return [_linear_fit(columns, y, weights)[0]]


class Quadratic(Linear):
    """start + slope x + curvature x^2."""

    names = ("start", "slope", "curvature")


class Gaussian(Model):
    """floor + (start - floor) exp(-(x / time)^power), with the power 2.

    The coordinates are the value at the lowest x^power, the rate and, without a floor, the slope.
    """

    power = 2

    def __init__(self, x: Array, floor: float | None) -> None:
        super().__init__(x, floor)
        self._first, self._span = (x**self.power).min(), np.ptp(x**self.power) or 1.0
        self.size = 3 if floor is None else 2
        self.parameters = {"start": Parameter(lambda c: self.curve(c, np.zeros(1))[0])}
        if floor is None:
            self.parameters["floor"] = Parameter(lambda c: c[0] + c[2] / c[1])
        self.parameters["time"] = Parameter(lambda c: c[1] / self._span, self.power)

    def curve(self, coordinates: Array, x: Array) -> Array:
        place = self._place(x**self.power)
        fall = self._first_slope(coordinates) * place * exprel(-coordinates[1] * place)
        return np.asarray(coordinates[0] + fall)

    def starts(self, y: Array, weights: Array) -> list[Array]:
        place, tried = self._place(self.x**self.power), []
        for rate in np.power(_RATES, self.power):
            if self.floor is None:
                columns = np.column_stack([np.ones(len(y)), place * exprel(-rate * place)])
                (first, slope), misfit = _linear_fit(columns, y, weights)
                tried.append((misfit, [first, rate, slope]))
            else:
                (height,), misfit = _linear_fit(
                    np.exp(-rate * place)[:, None], y - self.floor, weights
                )
                tried.append((misfit, [self.floor + height, rate]))
        return [np.array(min(tried)[1])]

    def _first_slope(self, coordinates: Array) -> Any:
        if self.floor is None:
            return coordinates[2]
        return (self.floor - coordinates[0]) * coordinates[1]


class Exponential(Gaussian):
    """The same with the power 1. Its `slope` is that at x = 0."""

    power = 1

    def __init__(self, x: Array, floor: float | None) -> None:
        super().__init__(x, floor)
        self.parameters["slope"] = Parameter(
            lambda c: self._first_slope(c) * np.exp(-c[1] * self._place(0.0)) / self._span
        )


class Oscillation(Model):
    """floor + amplitude cos(2 pi frequency x + phase) exp(-x / time).

    The coordinates are the amplitude and the phase at the first point, the cycles and the decay
    over the scan, and the floor. Frequencies are sought up to half a cycle for the smallest step.
    """

    needs_a_signal = ("amplitude", "frequency", "phase", "time")

    def __init__(self, x: Array, floor: float | None) -> None:
        super().__init__(x, floor)
        self.size, zero = 5 if floor is None else 4, self._place(0.0)
        self.parameters = {
            "amplitude": Parameter(lambda c: c[0] * np.exp(-c[3] * zero), least=0.0),
            "frequency": Parameter(lambda c: c[2] / self._span, least=0.0),
            "phase": Parameter(lambda c: c[1] + 2 * np.pi * c[2] * zero, period=2 * np.pi),
        }
        if floor is None:
            self.parameters["floor"] = Parameter(lambda c: c[4])
        self.parameters["time"] = Parameter(lambda c: c[3] / self._span, power=1)

    def curve(self, coordinates: Array, x: Array) -> Array:
        (amplitude, phase, cycles, rate), place = coordinates[:4], self._place(x)
        floor = coordinates[4] if self.floor is None else self.floor
        wave = np.cos(2 * np.pi * cycles * place + phase) * np.exp(-rate * place)
        return np.asarray(floor + amplitude * wave)

    def starts(self, y: Array, weights: Array) -> list[Array]:
        """The three best dips of a least-squares periodogram (Lomb, Ap&SS 39, 447, 1976)."""
        place = self._place(self.x)
        steps = min(round(_OVERSAMPLING / (2 * np.diff(place).min())), _MOST_FREQUENCIES)
        frequencies = (np.arange(steps) + 0.5) / _OVERSAMPLING
        constant = [np.ones(len(y))] if self.floor is None else []

        def tried(cycles: float, rate: float) -> tuple[float, list[float]]:
            wave = np.exp((2j * np.pi * cycles - rate) * place)
            columns = np.column_stack([wave.real, -wave.imag, *constant])
            found, misfit = _linear_fit(columns, y - (self.floor or 0), weights)
            height = complex(*found[:2])
            return misfit, [abs(height), float(np.angle(height)), cycles, rate, *found[2:]]

        best = [min(tried(cycles, rate) for rate in (0.0, 3.0)) for cycles in frequencies]
        misfits = np.array([np.inf, *(misfit for misfit, _ in best), np.inf])
        dips = np.flatnonzero((misfits[1:-1] <= misfits[:-2]) & (misfits[1:-1] <= misfits[2:]))
        return [np.array(start) for _, start in sorted(best[dip] for dip in dips)[:3]]


class Function(Model):
    """A user's `function(x, a, b=2.0)`. Its defaults, or else 1, are where the fit starts."""

    def __init__(self, x: Array, floor: float | None, function: Callable[..., Any]) -> None:
        super().__init__(x, floor)
        self._function, starts = function, _arguments(function)
        if floor is not None and starts.pop("floor", None) is None:
            raise InputError("`floor` is given, but the function has no argument of that name.")
        self.size, self._start = len(starts), np.array(list(starts.values()))
        self._units = np.where(self._start, abs(self._start), 1.0)
        rows = np.diag(self._units)
        self.parameters = {name: Parameter(row.dot) for name, row in zip(starts, rows, strict=True)}
        with np.errstate(all="ignore"):
            if not starts or not np.isfinite(self.curve(self._start / self._units, x)).all():
                raise InputError(
                    "the function must have a parameter to fit, and be finite at every x where "
                    "the fit starts. Give its parameters starting values, as in `time=20.0`."
                )

    def curve(self, coordinates: Array, x: Array) -> Array:
        given = {} if self.floor is None else {"floor": self.floor}
        given |= dict(zip(self.parameters, coordinates * self._units, strict=True))
        try:
            values = np.asarray(self._function(x.copy(), **given))
            return np.broadcast_to(values.astype(float, casting="same_kind"), x.shape)
        except (ArithmeticError, TypeError, ValueError) as error:
            raise InputError(
                f"the function must take an array of x and give a real number for each ({error})."
            ) from error

    def starts(self, y: Array, weights: Array) -> list[Array]:
        return [self._start / self._units]


MODELS: dict[str, Callable[[Array, float | None], Model]] = {
    "linear": Linear,
    "quadratic": Quadratic,
    "exponential": Exponential,
    "gaussian": Gaussian,
    "oscillation": Oscillation,
}


def _arguments(function: Callable[..., Any]) -> dict[str, float]:
    """Those after x, with their starting values."""
    try:
        arguments = list(signature(function).parameters.values())[1:]
    except (TypeError, ValueError):
        arguments = []
    if any(each.kind not in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY) for each in arguments):
        raise InputError("the function must name each parameter, as in `f(x, start, time=20.0)`.")
    defaults = {each.name: 1 if each.default is each.empty else each.default for each in arguments}
    return {name: float(value) for name, value in defaults.items() if isinstance(value, Real)}


def _linear_fit(columns: Array, y: Array, weights: Array) -> tuple[Array, float]:
    """The coefficients of the columns, and the chi-squared that is left."""
    roots = np.sqrt(weights)
    found = np.linalg.lstsq(columns * roots[:, None], y * roots)[0]
    return found, float(weights @ (y - columns @ found) ** 2)
