"""Bins in the IQ plane, for a detector whose clouds need not lie on a line.

All that a point says about the outcome is its chance of coming from each cloud. A bin gathers
points whose chances are alike, which keeps the most mutual information. With one bin per round
cloud that is the nearest centre; further bins go where clouds overlap.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import softmax, xlogy

from ...model.arrays import Array
from ..findings import PlaneBins
from .clouds import Axis, fit_clouds, log_densities
from .learned import BinRequest, choose, share_kept
from .training import Sample

# Each cloud is stood in for by this many points, out to this many standard deviations.
_POINTS_A_CLOUD, _RADIUS = 600, 5
_CANDIDATES = 300
_REFINEMENTS = 25
_POINTS_AT_ONCE = 100_000


def learn_plane(sample: Sample, axis: Axis, request: BinRequest) -> tuple[PlaneBins, float]:
    """The bins, and the share of the information that they keep."""
    # In the axis's frame, so that turning or scaling the plane changes nothing.
    centres, covariances = fit_clouds(sample.with_values(axis.turned(sample.values)))
    points, masses = _stand_ins(centres, covariances)
    chances = softmax(log_densities(points, centres, covariances), axis=1)
    shares, information = choose(_partitions(chances, masses), request)
    shares = shares[np.lexsort([shares @ np.arange(len(centres)), shares.argmax(axis=1)])]

    back = 1 / np.conj(axis.direction)
    turn = np.array([[back.real, -back.imag], [back.imag, back.real]])
    plane = PlaneBins(
        centres=axis.origin + back * centres, covariances=turn @ covariances @ turn.T, shares=shares
    )
    return plane, share_kept(information, _information(chances, masses))


def bins_in_plane(plane: PlaneBins, points: Array) -> Array:
    """The bin of each complex point."""
    flat, logarithms = np.ravel(points), _logarithms(plane.shares)
    bins = np.zeros(len(flat), dtype=int)
    # The squares of an overload marker would overflow.
    far = 1e6 * np.sqrt(plane.covariances.max())
    for first in range(0, len(flat), _POINTS_AT_ONCE):
        part = slice(first, first + _POINTS_AT_ONCE)
        offsets = flat[part] - plane.centres[0]
        near = plane.centres[0] + offsets / np.maximum(np.abs(offsets) / far, 1)
        chances = softmax(log_densities(near, plane.centres, plane.covariances), axis=1)
        bins[part] = (chances @ logarithms).argmax(axis=1)
    return bins.reshape(np.shape(points))


def _stand_ins(centres: Array, covariances: Array) -> tuple[Array, Array]:
    """Points that cover each cloud evenly, like a sunflower's seeds, and the mass of each."""
    numbers = np.arange(_POINTS_A_CLOUD) + 0.5
    radii, angles = _RADIUS * np.sqrt(numbers / _POINTS_A_CLOUD), np.pi * (3 - 5**0.5) * numbers
    disc = radii * np.array([np.cos(angles), np.sin(angles)])
    offsets = np.linalg.cholesky(covariances) @ disc
    masses = np.tile(np.exp(-(radii**2) / 2), len(centres))
    return (centres[:, None] + offsets[:, 0] + 1j * offsets[:, 1]).ravel(), masses / masses.sum()


def _partitions(chances: Array, masses: Array) -> Iterator[tuple[Array, float]]:
    """The shares and information of 1, 2, 3, ... bins; each adds the bin that gains most."""
    candidates = chances[:: 1 + len(chances) // _CANDIDATES]
    matches = chances @ _logarithms(candidates)
    shares, sizes = (masses @ chances)[None], np.ones(1)
    while True:
        yield shares, _information(shares, sizes)
        present = (chances @ _logarithms(shares)).max(axis=1, keepdims=True)
        best = np.argmax(masses @ (matches - present).clip(0))
        before = len(shares)
        shares, sizes = _refined(np.vstack([shares, candidates[best]]), chances, masses)
        if len(shares) <= before:
            return


def _refined(shares: Array, chances: Array, masses: Array) -> tuple[Array, Array]:
    """Lloyd's rule: sort the points into the bins, and give each bin the mean of its points."""
    for _ in range(_REFINEMENTS):
        bins = (chances @ _logarithms(shares)).argmax(axis=1)
        sums = np.column_stack([np.bincount(bins, masses * column) for column in chances.T])
        sums = sums[sums.any(axis=1)]
        shares = sums / sums.sum(axis=1, keepdims=True)
    return shares, sums.sum(axis=1)


def _logarithms(shares: Array) -> Array:
    return np.log(np.maximum(shares, 1e-12)).T


def _information(shares: Array, sizes: Array) -> float:
    overall = sizes @ shares
    return float(sizes @ xlogy(shares, shares).sum(axis=1) - xlogy(overall, overall).sum())
