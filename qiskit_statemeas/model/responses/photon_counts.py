"""The counts that equally bright ions give under a steady laser."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .base import ResponseModel

PARAMETER_NAMES = ("background", "counts_per_ion", "bright_to_dark", "dark_to_bright")
# The Fourier sums are good to about 1e-15, so smaller probabilities would be noise.
_FLOOR = 1e-12
_START_PUMPING = 0.01


@dataclass(frozen=True)
class Brightness:
    """A rough estimate of one counter, which fixes the bright state and the scale of counts."""

    ions: int
    background: float
    counts_per_ion: float
    bright_state: int

    @classmethod
    def from_mean_counts(cls, populations: Array, means: Array) -> "Brightness":
        """From a line through the references' mean counts against their mean number of ones."""
        ions = populations.shape[1] - 1
        slope, offset = np.polyfit(populations @ np.arange(ions + 1), means, 1)
        darkest = min(offset, offset + slope * ions)
        per_ion = max(abs(slope), 1e-3)
        return cls(ions, max(darkest, 0.02 * per_ion), per_ion, int(slope > 0))

    @property
    def highest_count(self) -> int:
        """A count that is not reached even if this estimate is a third too low."""
        mean = 1.5 * (self.background + self.ions * self.counts_per_ion)
        return int(mean + 10 * np.sqrt(mean) + 20)


class FluorescenceResponse(ResponseModel):
    """Poissonian background and fluorescence, with pumping during the detection window.

    Each ion jumps between bright and dark at the two rates, given in jumps per window. The
    counts' generating function is exact for any number of jumps, and a discrete Fourier sum
    turns it into bin probabilities. A quantity x >= 0 is held as the pair (u, 1 - u), with
    x = scale * u / (1 - u).
    """

    def __init__(self, brightness: Brightness, edges: Sequence[float]) -> None:
        ions = brightness.ions
        super().__init__((ions + 1, len(edges) + 1), [2] * len(PARAMETER_NAMES))
        self.brightness = brightness
        self._scales = np.array([brightness.counts_per_ion + brightness.background] * 2 + [1, 1])
        ones = np.arange(ions + 1)
        self.bright_ions = ones if brightness.bright_state else ions - ones
        period = brightness.highest_count | 1
        bin_of_count = np.searchsorted(edges, np.arange(period), "right")
        in_bin = bin_of_count[:, None] == np.arange(self.shape[1])
        self._bin_sums = np.fft.rfft(in_bin, axis=0) * (2 / period)
        self._bin_sums[0] /= 2
        self._points = np.expm1(2j * np.pi * np.arange(len(self._bin_sums)) / period)

    def start(self, populations: Array, counts: Array) -> Array:
        return self.rough_parameters()

    def rough_parameters(self) -> Array:
        """Those of the rough brightness, with a little pumping."""
        rough = self.brightness
        values = np.array([rough.background, rough.counts_per_ion, *[_START_PUMPING] * 2])
        return as_pairs(values / (values + self._scales))

    def matrix(self, parameters: Array) -> Array:
        background, bright, dark = self._generating_functions(parameters)
        total = self._powers(bright[0], 0, dark[0], 0) * background
        matrix = self._binned(total).clip(0) + _FLOOR
        return matrix / matrix.sum(axis=-1, keepdims=True)

    def jacobian(self, parameters: Array) -> Array:
        background, bright, dark = self._generating_functions(parameters)
        n_bright = self.bright_ions[:, None]
        by_bright = n_bright * self._powers(bright[0], 1, dark[0], 0) * background
        by_dark = (self.shape[0] - 1 - n_bright) * self._powers(bright[0], 0, dark[0], 1)
        by_dark *= background
        changes = [self._powers(bright[0], 0, dark[0], 0) * background * self._points]
        changes += [
            by_bright * bright[index][:, None] + by_dark * dark[index][:, None]
            for index in (1, 2, 3)
        ]
        by_value = np.stack([self._binned(change) for change in changes], axis=-1)
        shares, rests = parameters[:, 0::2], parameters[:, 1::2]
        chain = np.stack([self._scales / rests, -self._scales * shares / rests**2], axis=-1)
        return (by_value[..., None] * chain[:, None, None]).reshape(*by_value.shape[:3], -1)

    def describe(self, parameters: Array) -> list[dict[str, float]]:
        values = dict(zip(PARAMETER_NAMES, self.values(parameters).tolist(), strict=True))
        return [{**values, "bright_state": self.brightness.bright_state}]

    def values(self, parameters: Array) -> Array:
        """The quantities of `PARAMETER_NAMES`."""
        return self._scales * parameters[..., 0::2] / parameters[..., 1::2]

    def _binned(self, generating: Array) -> Array:
        return (generating @ self._bin_sums).real

    def _powers(self, bright: Array, fewer_bright: int, dark: Array, fewer_dark: int) -> Array:
        """bright^(bright ions - fewer_bright) * dark^(dark ions - fewer_dark), by outcome."""
        ions = self.shape[0] - 1
        product = np.ones(1)
        for base, exponents in (
            (bright, self.bright_ions - fewer_bright),
            (dark, ions - self.bright_ions - fewer_dark),
        ):
            table = np.stack([np.ones_like(base), *[base] * ions], axis=1).cumprod(axis=1)
            product = product * table[:, exponents.clip(0)]
        return product

    def _generating_functions(self, parameters: Array) -> tuple[Array, list[Array], list[Array]]:
        """Of the background, and of an ion that starts bright or dark.

        An ion's is exp([[u - a, a], [c, -c]]) applied to (1, 1), with u = counts * (z - 1) and
        the jump rates a and c. Each list holds it and its derivatives by counts, a and c.
        """
        background, counts, to_dark, to_bright = self.values(parameters).T[..., None]
        emission = counts * self._points
        half_trace = (emission - to_dark - to_bright) / 2
        square = half_trace**2 + to_bright * emission
        small = np.abs(square) < 1e-4
        root = np.sqrt(square)
        plus, minus = np.exp(half_trace + root), np.exp(half_trace - root)
        even = (plus + minus) / 2
        decay = np.exp(half_trace)
        odd = np.where(
            small,
            decay * (1 + square / 6 + square**2 / 120),
            (plus - minus) / (2 * np.where(small, 1, root)),
        )
        odd_slope = np.where(
            small, decay * (1 / 6 + square / 60), (even - odd) / (2 * np.where(small, 1, square))
        )
        dark = [even - odd * half_trace]
        bright = [dark[0] + odd * emission]
        for d_emission, d_trace, d_rate in (
            (self._points, self._points / 2, 0),
            (0, -0.5, 0),
            (0, -0.5, 1),
        ):
            d_square = 2 * half_trace * d_trace + to_bright * d_emission + d_rate * emission
            d_odd = odd * d_trace + odd_slope * d_square
            dark.append((even - odd) * d_trace + odd * d_square / 2 - d_odd * half_trace)
            bright.append(dark[-1] + d_odd * emission + odd * d_emission)
        return np.exp(background * self._points)[:, None], bright, dark


def as_pairs(shares: Array) -> Array:
    """Each share u as the group of parameters (u, 1 - u)."""
    return np.column_stack([shares, 1 - shares]).ravel()
