"""Where one detector's IQ points lie, found so that a few wild points have no say."""

from dataclasses import dataclass

import numpy as np

from ...model.arrays import Array
from .training import Sample, quantile

# A point is wild beyond this many times the radius that holds 90% of the widest reference,
_REFERENCE_RADII = 2.5
# and strays from the clouds beyond this many times the median distance from the nearest centre.
_CLOUD_RADII = 5
_EM_STEPS = 30
# The share of each reference that may lie in the wrong clouds, as after a decay.
_MISPLACED = 0.05
# In the fit of the clouds, a point counts half at this many standard deviations from them.
_FAINT = 4.5


@dataclass(frozen=True)
class Axis:
    """A frame in which the points have mean 0, and variance 1 along the real axis."""

    origin: complex
    direction: complex

    def turned(self, points: Array) -> Array:
        return (points - self.origin) * np.conj(self.direction)


def on_line(sample: Sample) -> tuple[Sample, Axis | None]:
    """IQ points projected on their best axis, with that axis; other readings as they are."""
    if not np.iscomplexobj(sample.values):
        return sample, None
    axis = learn_axis(without_wild_points(sample))
    return sample.with_values(axis.turned(sample.values).real), axis


def without_wild_points(sample: Sample) -> Sample:
    """Without the few points that lie far outside the bulk of every reference."""
    i, q = (sample.quantiles(part, [0.5]).mean() for part in pairs(sample.values).T)
    centre = complex(i, q)
    distances = np.abs(sample.values - centre)
    return sample.where(distances <= _REFERENCE_RADII * sample.quantiles(distances, [0.9]).max())


def learn_axis(sample: Sample) -> Axis:
    """The axis along which the outcome's number rises most clearly: Fisher's discriminant."""
    sample = sample.where(_in_clouds(sample))
    weights = sample.weights / sample.weights.sum()
    origin = weights @ sample.values
    size = np.sqrt(weights @ np.abs(sample.values - origin) ** 2) or 1.0
    plane = pairs((sample.values - origin) / size)
    covariance = (plane.T * weights) @ plane + 1e-9 * np.eye(2)
    levels = (sample.populations @ np.arange(sample.populations.shape[1]))[sample.settings]
    axis = np.linalg.solve(covariance, (weights * levels) @ plane)
    if not axis.any():
        axis = np.array([1.0, 0.0])
    axis /= np.sqrt(axis @ covariance @ axis)
    return Axis(complex(origin), complex(*axis) / size)


def fit_clouds(sample: Sample) -> tuple[Array, Array]:
    """The complex centre and the 2 x 2 covariance of a Gaussian cloud for each outcome.

    By expectation-maximisation, with the references' populations as the clouds' shares.
    """
    centres = _centres(sample.where(_in_clouds(sample)))
    nearest = np.abs(sample.values[:, None] - centres).min(axis=1)
    width = max(float(quantile(nearest, sample.weights, 0.5)), 1e-3)
    sample = _on_grid(sample, width / 8)
    floor = (width / 16) ** 2 * np.eye(2)
    covariances = np.tile(width**2 * np.eye(2), (len(centres), 1, 1))
    priors = ((1 - _MISPLACED) * sample.populations + _MISPLACED / len(centres))[sample.settings]
    for _ in range(_EM_STEPS):
        densities = priors * np.exp(log_densities(sample.values, centres, covariances))
        faint = np.exp(-(_FAINT**2) / 2) / np.sqrt(np.linalg.det(covariances).max())
        shots = densities * (sample.weights / (densities.sum(axis=1) + faint))[:, None]
        # One imagined shot keeps a cloud in place that has none of its own.
        totals = shots.sum(axis=0) + 1
        centres = (sample.values @ shots + centres) / totals
        offsets = pairs(sample.values - centres[:, None])
        scatter = (offsets * shots.T[:, :, None]).swapaxes(1, 2) @ offsets
        covariances = (scatter + width**2 * np.eye(2)) / totals[:, None, None] + floor
    return centres, covariances


def log_densities(points: Array, centres: Array, covariances: Array) -> Array:
    """(..., clouds): the logarithm of each cloud's density at the points, up to a constant."""
    offsets = points[..., None] - centres
    i, q = offsets.real, offsets.imag
    inverse = np.linalg.inv(covariances)
    squares = inverse[:, 0, 0] * i**2 + 2 * inverse[:, 0, 1] * i * q + inverse[:, 1, 1] * q**2
    return -(squares + np.linalg.slogdet(covariances)[1]) / 2


def pairs(points: Array) -> Array:
    """Complex points as (..., 2) pairs of I and Q."""
    return np.stack([points.real, points.imag], axis=-1)


def _centres(sample: Sample) -> Array:
    """Each reference's mean is the mean of the centres, weighted by its populations."""
    n_settings, points = len(sample.populations), sample.weights * sample.values
    shots = np.bincount(sample.settings, sample.weights, n_settings)
    sums = np.bincount(sample.settings, points.real, n_settings)
    sums = sums + 1j * np.bincount(sample.settings, points.imag, n_settings)
    middle = sums.sum() / shots.sum()
    means = (sums - shots * middle)[shots > 0] / shots[shots > 0]
    return middle + np.linalg.pinv(sample.populations[shots > 0], rcond=1e-2) @ means


def _in_clouds(sample: Sample) -> Array:
    """Whether each point lies near the centre of some outcome."""
    distances = np.min([np.abs(sample.values - centre) for centre in _centres(sample)], axis=0)
    return distances <= _CLOUD_RADII * sample.quantiles(distances, [0.5]).max()


def _on_grid(sample: Sample, step: float) -> Sample:
    """Points that round to one grid point as one row, so that many shots cost little."""
    points, which = np.unique(np.round(sample.values / step) * step, return_inverse=True)
    table = sample.table(which, len(points))
    settings, places = np.nonzero(table)
    return Sample(points[places], table[settings, places], settings, sample.populations)
