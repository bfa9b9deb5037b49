"""One detector's pulse area where its response is free: by minimum chi-squared.

For a given area the references' frequencies are linear in the response, which is solved for bin by
bin. It is not kept positive, so that the errors are normal even for a perfect detector.
"""

import numpy as np
from scipy.optimize import minimize_scalar

from ...model.arrays import Array
from .estimate import Estimate, dispersion
from .references import MAX_AREA_ERROR, Populations, slopes

# Finer than the distance between rival minima, for pulses of up to ten turns.
_SCAN = np.linspace(-MAX_AREA_ERROR, MAX_AREA_ERROR, 51)


def fit_area(populations: Populations, counts: Array, z: float) -> Estimate:
    """From (references, bins) counts. The interval reaches `z` standard errors."""
    shots = counts.sum(axis=1, keepdims=True)

    def expected(area: float, variances: Array) -> Array:
        return _explained(shots * populations(area, 0), counts, variances)

    def chi_squared(area: float, variances: Array) -> float:
        return float(((counts - expected(area, variances)) ** 2 / variances).sum())

    # Weights from the counts themselves would favour the low ones, so a second fit follows.
    variances = counts + 1.0
    area = min(_SCAN, key=lambda area: chi_squared(area, variances))
    for _ in range(2):
        near = area + (_SCAN[1] - _SCAN[0]) * np.array([-1, 1])
        bounds = near.clip(-MAX_AREA_ERROR, MAX_AREA_ERROR)
        area = minimize_scalar(chi_squared, bounds=bounds, args=(variances,)).x
        variances = expected(area, variances).clip(0) + 1

    design = shots * populations(area, 0)
    response = np.linalg.lstsq(design, expected(area, variances))[0]
    signal = shots * slopes(populations, area, 0)[0] @ response
    information = ((signal - _explained(design, signal, variances)) ** 2 / variances).sum()
    degrees = (len(counts) - np.linalg.matrix_rank(design)) * (counts.shape[1] - 1) - 1
    error = np.sqrt(dispersion(chi_squared(area, variances), degrees) / max(information, 1e-12))
    return Estimate(float(area), (float(area - z * error), float(area + z * error)), float(error))


def _explained(design: Array, table: Array, variances: Array) -> Array:
    """The weighted least-squares fit of each column of `table` by those of `design`."""
    roots = 1 / np.sqrt(variances.T)[..., None]
    solved = np.linalg.pinv(design * roots, rcond=1e-9) @ (table.T[..., None] * roots)
    return np.asarray(design @ solved[..., 0].T)
