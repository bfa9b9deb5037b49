"""One photon counter as the references alone show it, which decides its model and its bins."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from ..arrays import Array
from .base import FineResponse, ResponseModel
from .broadening import NOISE, SPREAD, BroadenedResponse
from .photon_counts import Brightness, FluorescenceResponse, as_pairs

_FINE_CELLS = 256
# The peaks count as broadened if a variance lies this many standard errors above zero.
_CLEARLY = 2.5
_TINY = 1e-7
MAX_PHOTON_COUNT = 50_000

#: For each reference, one detector's readings and the shots of each.
Columns = Sequence[tuple[Array, Array]]


@dataclass(frozen=True, eq=False)
class Counter:
    """`shares` are the first parameter of each pair: four, or eight if the peaks are broadened."""

    brightness: Brightness
    shares: Array

    @classmethod
    def of(cls, populations: Array, columns: Columns) -> "Counter":
        """The steady model, or the broadened one if the references' histograms ask for it."""
        rough = rough_brightness(populations, columns)
        edges = _fine_edges(rough)
        histograms = _Histograms(populations, _table(columns, edges))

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

    def on_fine_cells(self, columns: Columns) -> tuple[ResponseModel, Array]:
        """The model, and these references' shots in its cells."""
        edges = _fine_edges(self.brightness)
        return self.model(edges), _table(columns, edges)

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


def are_photon_counts(columns: Columns, n_outcomes: int) -> bool:
    """Whole and not negative, but neither bits nor a digitiser's large numbers."""
    values = np.concatenate([values for values, _ in columns])
    is_counted = values.min() >= 0 and not (values % 1).any() and values.max() >= n_outcomes
    return bool(is_counted and 3 * max(_robust_mean(*each) for each in columns) < MAX_PHOTON_COUNT)


def rough_brightness(populations: Array, columns: Columns) -> Brightness:
    means = np.array([_robust_mean(*column) for column in columns])
    return Brightness.from_mean_counts(populations, means)


def _robust_mean(values: Array, weights: Array) -> float:
    """With a stray count cut to a few times the usual highest."""
    usual = np.quantile(values, 0.99, weights=weights, method="inverted_cdf")
    return float(weights @ np.minimum(values, 3 * usual + 10) / weights.sum())


def _table(columns: Columns, edges: Sequence[float]) -> Array:
    """(references, cells) shots."""
    cells = [(np.searchsorted(edges, values, "right"), weights) for values, weights in columns]
    return np.array([np.bincount(*pair, len(edges) + 1) for pair in cells], dtype=float)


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
