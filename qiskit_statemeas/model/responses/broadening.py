"""Photon counts whose peaks are wider than Poisson's, from a noisy laser or unequal ions."""

from collections.abc import Sequence
from math import ceil

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import gammaincc, gammaln

from ..arrays import Array
from .base import ResponseModel
from .photon_counts import Brightness, FluorescenceResponse

#: The places of the two variances among the four further quantities.
NOISE, SPREAD = 0, 3
_MOST_SKEW = 0.3
_MAX_GAINS = 101
# A derivative is the imaginary part that so small an imaginary step leaves, free of rounding.
_STEP = 1e-30


class BroadenedResponse(ResponseModel):
    """The steady model's four quantities, and four more that each lie between 0 and 1.

    They are the variance of the light from shot to shot, its skew, the share of the background
    that varies with it, and the variance of the brightness from ion to ion. Each bright peak
    becomes a sum of Poisson peaks, one for each gain. That is exact for two ions without pumping.
    The few shots in which an ion is pumped are spread out already, and are left as they are.

    Any set of ions is taken to be the bright one equally often, as in a symmetric state.
    `intensity_noise` is the rough size of the first fault, and sets the number of gains.
    """

    def __init__(
        self, brightness: Brightness, edges: Sequence[float], intensity_noise: float
    ) -> None:
        self._steady = FluorescenceResponse(brightness, edges)
        super().__init__(self._steady.shape, [2] * 8)
        self._edges = np.ceil(edges).clip(1e-300)
        # Neighbouring gains must give peaks that overlap.
        brightest = brightness.background + brightness.ions * brightness.counts_per_ion
        normal, weights = hermegauss(min(ceil(5 + 6 * intensity_noise**2 * brightest), _MAX_GAINS))
        kept = weights > 1e-8
        # Each gain comes with the dimmer and with the brighter set of ions.
        self._normal = np.repeat(normal[kept], 2)
        self._weights = np.repeat(weights[kept], 2) / (2 * weights[kept].sum())
        bright, ions = self._steady.bright_ions, brightness.ions
        unevenness = np.sqrt(bright * (ions - bright) / max(ions - 1, 1))
        self._unevenness = np.outer(np.tile([-1, 1], kept.sum()), unevenness)

    def start(self, populations: Array, counts: Array) -> Array:
        return np.r_[self._steady.rough_parameters(), 0.01, 0.99, [0.5] * 4, 0.01, 0.99]

    def matrix(self, parameters: Array) -> Array:
        means, weights = self._peaks(parameters)
        change = np.einsum("bgk,bgkc->bkc", weights, self._in_bins(means))
        return np.maximum(self._steady.matrix(parameters[:, :8]) + change, 1e-12)

    def jacobian(self, parameters: Array) -> Array:
        means, weights = self._peaks(parameters)
        stepped = parameters[:, None] + 1j * _STEP * np.eye(self.n_parameters)
        by_mean, by_weight = (
            peaks.imag.transpose(0, 3, 2, 1) / _STEP for peaks in self._peaks(stepped)
        )
        slopes = weights[..., None] * self._slopes(means)
        jacobian = slopes.transpose(0, 2, 3, 1) @ by_mean
        jacobian += self._in_bins(means).transpose(0, 2, 3, 1) @ by_weight
        jacobian[..., :8] += self._steady.jacobian(parameters[:, :8])
        return jacobian

    def describe(self, parameters: Array) -> list[dict[str, float]]:
        (described,) = self._steady.describe(parameters[:8])
        deviations = np.sqrt(parameters[8::2]).tolist()
        described["intensity_noise"] = deviations[NOISE]
        if self.shape[0] > 2:
            described["brightness_spread"] = deviations[SPREAD]
        return [described]

    def _peaks(self, parameters: Array) -> tuple[Array, Array]:
        """(..., gains, outcomes) means and weights. The last takes the steady peak away."""
        values = np.concatenate(
            [self._steady.values(parameters[..., :8]), parameters[..., 8::2]], -1
        )
        background, per_ion, to_dark, to_bright = np.moveaxis(values[..., :4, None, None], -3, 0)
        noise, skew, following, spread = np.moveaxis(values[..., 4:, None, None], -3, 0)
        normal, bright = self._normal[:, None], self._steady.bright_ions

        skew = _MOST_SKEW * (2 * skew - 1)
        gains = 1 + np.sqrt(noise / (1 + 2 * skew**2)) * (normal + skew * (normal**2 - 1))
        # No gain is negative, and their mean is one.
        gains = gains + np.sqrt(gains**2 + 1e-3)
        gains = gains / (self._weights @ gains)[..., None]
        light = per_ion * gains * (bright + np.sqrt(spread) * self._unevenness)
        means = background * (1 + following * (gains - 1)) + light
        means = np.concatenate([means, background + per_ion * bright], axis=-2)
        unpumped = np.exp(-to_dark * bright - to_bright * (self.shape[0] - 1 - bright))
        return means, np.r_[self._weights, -1][:, None] * unpumped

    def _in_bins(self, means: Array) -> Array:
        return np.diff(gammaincc(self._edges, means[..., None]), prepend=0, append=1)

    def _slopes(self, means: Array) -> Array:
        """The derivative of `_in_bins` by the mean."""
        means = means[..., None].clip(1e-300)
        last = np.exp((self._edges - 1) * np.log(means) - means - gammaln(self._edges))
        return -np.diff(last, prepend=0, append=0)
