"""The response of a photon counter that sees equally bright ions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..readings import Readings
from ..systems import System
from .base import References, ResponseFamily, ResponseModel
from .independent import ProductResponse

PARAMETER_NAMES = ("background", "counts_per_ion", "bright_to_dark", "dark_to_bright")
# The Fourier sums are good to about 1e-15, so smaller probabilities would be noise.
_FLOOR = 1e-12
_START_PUMPING = 0.01
_MAX_PHOTON_COUNT = 50_000
_FINE_CELLS = 256


class Fluorescence(ResponseFamily):
    """Four numbers a detector: background, counts per ion, and the two pumping rates."""

    name = "fluorescence"
    is_product = True
    needs_photon_counts = True

    def is_determined(self, system: System, populations: Array) -> bool:
        """The references must differ in their mean number of bright ions."""
        return all(
            np.ptp(system.seen_by(detector, populations) @ np.arange(outcomes)) > 1e-3
            for detector, outcomes in enumerate(system.outcome_shape)
        )

    def data_obstacle(self, references: References) -> str | None:
        dataset = references.dataset
        if dataset.signal == "iq":
            return "the data are IQ points"
        for run, readings in enumerate(dataset.readings):
            if (readings.values < 0).any() or (readings.values % 1).any():
                return f"{dataset.label(run)} has values that are negative or not whole"
        highest = np.max([readings.values.max(axis=0) for readings in dataset.readings], axis=0)
        if (highest < np.array(dataset.system.outcome_shape)).all():
            return "the data are bits"
        if max(own.highest_count for own in _rough_brightness(references)) > _MAX_PHOTON_COUNT:
            return "the values are too large to be photon counts"
        return None

    def expected_readings(self, references: References) -> list[tuple[Array, Array]]:
        expected = []
        for brightness in _rough_brightness(references):
            # Even steps in the root of the count, as a Poisson peak's width grows.
            roots = np.linspace(1, np.sqrt(brightness.highest_count / 1.3), _FINE_CELLS)
            edges = np.unique(np.ceil(roots**2))
            model = FluorescenceResponse(brightness, edges.tolist())
            expected.append((edges, model.matrix(model.rough_parameters()[None])[0]))
        return expected

    def build(self, references: References, edges: list[list[float]]) -> ResponseModel:
        counters = zip(_rough_brightness(references), edges, strict=True)
        return ProductResponse([FluorescenceResponse(*counter) for counter in counters])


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


def _rough_brightness(references: References) -> list[Brightness]:
    means = np.array([_robust_mean(runs) for runs in references.readings])
    return [
        Brightness.from_mean_counts(references.seen_by(detector), own)
        for detector, own in enumerate(means.T)
    ]


def _robust_mean(runs: Sequence[Readings]) -> Array:
    """Each detector's mean, with a stray count cut to a few times the usual highest."""
    values = np.concatenate([run.values for run in runs])
    weights = np.concatenate([run.weights for run in runs])
    usual = np.quantile(values, 0.99, axis=0, weights=weights, method="inverted_cdf")
    return weights @ np.minimum(values, 3 * usual + 10) / weights.sum()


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
        self._brightness = brightness
        self._scales = np.array([brightness.counts_per_ion + brightness.background] * 2 + [1, 1])
        ones = np.arange(ions + 1)
        self._bright = ones if brightness.bright_state else ions - ones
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
        rough = self._brightness
        values = np.array([rough.background, rough.counts_per_ion, *[_START_PUMPING] * 2])
        shares = values / (values + self._scales)
        return np.column_stack([shares, 1 - shares]).ravel()

    def matrix(self, parameters: Array) -> Array:
        background, bright, dark = self._generating_functions(parameters)
        total = self._powers(bright[0], 0, dark[0], 0) * background
        matrix = self._binned(total).clip(0) + _FLOOR
        return matrix / matrix.sum(axis=-1, keepdims=True)

    def jacobian(self, parameters: Array) -> Array:
        background, bright, dark = self._generating_functions(parameters)
        n_bright = self._bright[:, None]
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
        values = dict(zip(PARAMETER_NAMES, self._values(parameters).tolist(), strict=True))
        return [{**values, "bright_state": self._brightness.bright_state}]

    def _values(self, parameters: Array) -> Array:
        return self._scales * parameters[..., 0::2] / parameters[..., 1::2]

    def _binned(self, generating: Array) -> Array:
        return (generating @ self._bin_sums).real

    def _powers(self, bright: Array, fewer_bright: int, dark: Array, fewer_dark: int) -> Array:
        """bright^(bright ions - fewer_bright) * dark^(dark ions - fewer_dark), by outcome."""
        ions = self.shape[0] - 1
        product = np.ones(1)
        for base, exponents in (
            (bright, self._bright - fewer_bright),
            (dark, ions - self._bright - fewer_dark),
        ):
            table = np.stack([np.ones_like(base), *[base] * ions], axis=1).cumprod(axis=1)
            product = product * table[:, exponents.clip(0)]
        return product

    def _generating_functions(self, parameters: Array) -> tuple[Array, list[Array], list[Array]]:
        """Of the background, and of an ion that starts bright or dark.

        An ion's is exp([[u - a, a], [c, -c]]) applied to (1, 1), with u = counts * (z - 1) and
        the jump rates a and c. Each list holds it and its derivatives by counts, a and c.
        """
        background, counts, to_dark, to_bright = self._values(parameters).T[..., None]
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
