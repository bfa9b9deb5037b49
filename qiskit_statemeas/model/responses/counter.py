"""One photon counter as the references alone show it, which decides its model and its bins."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from ..arrays import Array
from .base import FineResponse, References, ResponseModel
from .broadening import NOISE, SPREAD, BroadenedResponse
from .photon_counts import Brightness, FluorescenceResponse, as_pairs

_FINE_CELLS = 256
# The peaks count as broadened if a variance lies this many standard errors above zero.
_CLEARLY = 2.5
_TINY = 1e-7


@dataclass(frozen=True, eq=False)
class Counter:
    """`shares` are the first parameter of each pair: four, or eight if the peaks are broadened."""

    brightness: Brightness
    shares: Array

    @classmethod
    def fitted(cls, references: References, detector: int, rough: Brightness) -> "Counter":
        """The steady model, or the broadened one if the references' histograms ask for it."""
        edges = _fine_edges(rough)
        table = np.zeros((len(references.readings), len(edges) + 1))
        for row, runs in zip(table, references.readings, strict=True):
            for run in runs:
                cells = np.searchsorted(edges, run.values[:, detector], "right")
                row += np.bincount(cells, run.weights, len(row))
        histograms = _Histograms(references.seen_by(detector), table)

        steady = FluorescenceResponse(rough, edges)
        counter = cls(rough, histograms.fit(steady, steady.rough_parameters()[::2]))
        barely = replace(counter, shares=np.r_[counter.shares, _TINY, 0.5, 0.5, _TINY])
        if histograms.evidence_of_broadening(barely.model(edges), barely.shares) < _CLEARLY:
            return counter
        counter = replace(
            counter, shares=np.r_[steady.rough_parameters()[::2], 0.01, 0.5, 0.5, 0.01]
        )
        # The second fit has the number of gains that the first found to be needed.
        for _ in range(2):
            counter = replace(counter, shares=histograms.fit(counter.model(edges), counter.shares))
        return counter

    def model(self, edges: Sequence[float]) -> ResponseModel:
        """For these inner bin edges."""
        if len(self.shares) == 4:
            return FluorescenceResponse(self.brightness, edges)
        return BroadenedResponse(self.brightness, edges, np.sqrt(self.shares[4 + NOISE]))

    def expected_readings(self) -> FineResponse:
        """With landmarks that split the dark peak, the brightest peak, and the dark one's tail."""
        edges, shares = _fine_edges(self.brightness), self.shares.copy()
        # Some pumping keeps edges in the gaps between the peaks, where it shows.
        shares[2:4] = shares[2:4].clip(0.01)
        probabilities = self.model(edges).matrix(as_pairs(shares)[None])[0]
        below = probabilities.cumsum(axis=1)[:, :-1]
        dark, bright = below[[0, -1]] if self.brightness.bright_state else below[[-1, 0]]
        places = [np.abs(dark - 0.5).argmin(), np.abs(bright - 0.5).argmin()]
        places.append(np.abs(dark - 0.9).argmin())
        return FineResponse(np.array(edges), probabilities, [edges[place] for place in places])


def _fine_edges(brightness: Brightness) -> list[float]:
    """Even steps in the root of the count, as a Poisson peak's width grows."""
    roots = np.linspace(1, np.sqrt(brightness.highest_count / 1.3), _FINE_CELLS)
    return np.unique(np.ceil(roots**2)).tolist()


class _Histograms:
    """The references' (settings, cells) shots, compared with a model on the scale of their roots.

    There each cell has a variance near one, and a stray count weighs little.
    """

    def __init__(self, populations: Array, table: Array) -> None:
        self._shots = populations * table.sum(axis=1, keepdims=True)
        self._roots = np.sqrt(table) + np.sqrt(table + 1)

    def fit(self, model: ResponseModel, shares: Array) -> Array:
        return least_squares(
            lambda shares: self._residuals(model, shares),
            shares.clip(2 * _TINY, 1 - 2 * _TINY),
            lambda shares: self._slopes(model, shares),
            bounds=(_TINY, 1 - _TINY),
            x_scale="jac",
            ftol=1e-4,
            max_nfev=40,
        ).x

    def evidence_of_broadening(self, model: ResponseModel, shares: Array) -> float:
        """The larger score of the two variances, with the steady quantities left free."""
        slopes = self._slopes(model, shares)
        steady, wider = slopes[:, :4], slopes[:, [4 + NOISE, 4 + SPREAD]]
        wider = wider - steady @ np.linalg.lstsq(steady, wider)[0]
        scores = -self._residuals(model, shares) @ wider
        return float((scores / (np.linalg.norm(wider, axis=0) + 1e-3)).max())

    def _expected_roots(self, model: ResponseModel, shares: Array) -> Array:
        return np.sqrt(4 * self._shots @ model.matrix(as_pairs(shares)[None])[0] + 1)

    def _residuals(self, model: ResponseModel, shares: Array) -> Array:
        return (self._expected_roots(model, shares) - self._roots).ravel()

    def _slopes(self, model: ResponseModel, shares: Array) -> Array:
        jacobian = model.jacobian(as_pairs(shares)[None])[0]
        by_share = np.tensordot(self._shots, jacobian[..., ::2] - jacobian[..., 1::2], 1)
        slopes = 2 * by_share / self._expected_roots(model, shares)[..., None]
        return slopes.reshape(-1, len(shares))
