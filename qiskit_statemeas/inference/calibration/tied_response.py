"""One detector's area and excitation where its response has few parameters, or none.

All are fitted together by maximum likelihood. A qubit that starts flipped puts a shot on the next
peak, while one that is pumped during the readout puts it anywhere between the two.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import least_squares
from scipy.special import xlogy

from ...model.arrays import Array
from ...model.responses import ResponseModel
from ...model.responses.photon_counts import as_pairs
from .estimate import Estimate, dispersion
from .references import MAX_AREA_ERROR, Populations, slopes

AREA, EXCITATION = 0, 1
#: Warmer qubits than this make no references.
MAX_EXCITATION = 0.3
# Expected in every cell on top of the model, so that one stray count has little say.
_STRAY_SHOTS = 0.01
# The usual least expectation of a cell in Pearson's statistic.
_LEAST_EXPECTED = 5
_TINY = 1e-7
# Parameters of the peaks that the data hardly see can creep on for ever. A round that gains less
# deviance than this has moved nothing by more than a third of its standard error.
_STEPS_A_ROUND, _MAX_ROUNDS, _NEGLIGIBLE_GAIN = 30, 20, 0.1


class TiedFit:
    """Of (references, cells) `counts`. `fitted` holds `AREA`, `EXCITATION`, both or neither.

    The point holds those two errors and then the first parameter of each of the model's pairs,
    which start from `shares`.
    """

    def __init__(
        self,
        populations: Populations,
        counts: Array,
        model: ResponseModel,
        shares: Array,
        fitted: Sequence[int],
    ) -> None:
        self._populations, self._counts, self._model = populations, counts, model
        self._shots = counts.sum(axis=1, keepdims=True)
        self._point = np.r_[0.0, 0.0, shares.clip(2 * _TINY, 1 - 2 * _TINY)]
        self._free = np.array([*sorted(fitted), *range(2, len(self._point))], dtype=int)
        if EXCITATION in fitted:
            self._point[EXCITATION] = 1 / self._shots.max().clip(10)
        if AREA in fitted:
            # Long pulses give the likelihood several maxima.
            areas = np.linspace(-MAX_AREA_ERROR, MAX_AREA_ERROR, 23)[1:-1]
            self._point[AREA] = min(areas, key=lambda area: self._deviance_at(AREA, area))
        lowest = np.r_[-MAX_AREA_ERROR, 0, np.full(len(shares), _TINY)]
        highest = np.r_[MAX_AREA_ERROR, MAX_EXCITATION, np.full(len(shares), 1 - _TINY)]
        self.converged = False
        for _ in range(_MAX_ROUNDS):
            before = self.deviances.sum()
            found = least_squares(
                lambda free: self._residuals(self._whole(free)).ravel(),
                self._point[self._free],
                lambda free: self._residual_slopes(self._whole(free)),
                bounds=(lowest[self._free], highest[self._free]),
                x_scale="jac",
                ftol=1e-5,
                max_nfev=_STEPS_A_ROUND,
            )
            self._point = self._whole(found.x)
            if found.success or before - 2 * found.cost < _NEGLIGIBLE_GAIN:
                self.converged = True
                break

    @property
    def deviances(self) -> Array:
        """By reference."""
        return np.asarray((self._residuals(self._point) ** 2).sum(axis=1))

    def dispersion(self, references: Sequence[int] | slice = slice(None)) -> float:
        counts, expected = self._counts[references], self._expected(self._point)[references]
        counted = expected >= _LEAST_EXPECTED
        chi_squared = ((counts - expected) ** 2 / expected)[counted].sum()
        return dispersion(float(chi_squared), int(counted.sum()) - len(counts))

    def estimate(self, index: int, z: float) -> Estimate:
        """With the score interval (Wilson, J. Am. Stat. Assoc. 22, 209), which suits few events."""
        value, factor = float(self._point[index]), self.dispersion()
        least = -MAX_AREA_ERROR if index == AREA else 0.0

        def error(at: float) -> float:
            point = self._with(index, at)
            scaled = self._slopes(point) / np.sqrt(self._expected(point)).reshape(-1, 1)
            column = list(self._free).index(index)
            chosen, others = scaled[:, column], np.delete(scaled, column, axis=1)
            others = others / np.linalg.norm(others, axis=0).clip(1e-300)
            left = chosen - others @ np.linalg.lstsq(others, chosen, rcond=1e-9)[0]
            return float(np.sqrt(factor / max(left @ left, 1e-12)))

        ends = []
        for direction in (-1, 1):
            end = value
            for _ in range(1 if index == AREA else 4):
                end = float(np.clip(value + direction * z * error(end), least, 0.49))
            ends.append(end)
        return Estimate(value, (ends[0], ends[1]), error(value))

    def _whole(self, free: Array) -> Array:
        return self._with(self._free, free)

    def _with(self, index: int | Array, values: float | Array) -> Array:
        point = self._point.copy()
        point[index] = values
        return point

    def _deviance_at(self, index: int, value: float) -> float:
        return float((self._residuals(self._with(index, value)) ** 2).sum())

    def _expected(self, point: Array) -> Array:
        response = self._model.matrix(as_pairs(point[2:])[None])[0]
        return np.asarray(self._shots * self._populations(*point[:2]) @ response + _STRAY_SHOTS)

    def _residuals(self, point: Array) -> Array:
        """Their squares add up to the deviance."""
        counts, expected = self._counts, self._expected(point)
        squares = 2 * (expected - counts + xlogy(counts, counts / expected))
        return np.asarray(np.sign(expected - counts) * np.sqrt(squares.clip(0)))

    def _slopes(self, point: Array) -> Array:
        """(cells, free parameters), of the expected counts."""
        parameters = as_pairs(point[2:])[None]
        response, jacobian = self._model.matrix(parameters)[0], self._model.jacobian(parameters)[0]
        by_error = np.moveaxis(slopes(self._populations, *point[:2]) @ response, 0, -1)
        by_share = np.tensordot(
            self._populations(*point[:2]), jacobian[..., ::2] - jacobian[..., 1::2], 1
        )
        columns = self._shots[..., None] * np.concatenate([by_error, by_share], axis=-1)
        return np.asarray(columns.reshape(-1, len(point))[:, self._free])

    def _residual_slopes(self, point: Array) -> Array:
        residuals, expected = self._residuals(point), self._expected(point)
        is_small = np.abs(residuals) < 1e-4
        chain = (1 - self._counts / expected) / np.where(is_small, 1, residuals)
        chain = np.where(is_small, 1 / np.sqrt(expected), chain)
        return np.asarray(chain.reshape(-1, 1) * self._slopes(point))
