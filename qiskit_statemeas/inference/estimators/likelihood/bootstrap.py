"""The paper's bootstrap: refits of resampled data, its two intervals, and the p-value."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from ....model.arrays import Array
from ...findings import Quantity, Range
from ...fit.fitter import Fitter
from ...fit.likelihood import Batched, Fit, log_likelihood_ratios
from ...fit.steps import Fitted
from ...parallel import run_chunks
from ...problem.layout import Layout
from ...sampling import draw_counts, stream
from .bounds import Bounder

_MAX_CHUNK = 250
_SECONDS_A_CHUNK = 2
# The paper takes 1000, and 20 still give a standard error to a sixth of itself.
_MIN_RESAMPLES, _MAX_RESAMPLES = 20, 1000
# No published number rests on resamples, so by default they take this share of the time that the
# intervals took, and these seconds. The costs err on the slow side by about a half.
_SHARE_OF_TIME, _SPARE_SECONDS = 0.7, 3.4
# Where they serve the p-value alone, they are made only if enough of them come quickly.
_SECONDS_FOR_P_VALUE, _MIN_FOR_P_VALUE, _MAX_FOR_P_VALUE = 0.3, 40, 100


@dataclass(eq=False)
class Resamples(Batched):
    """(resamples, questions, 2) bounds and each parametric resample's log-likelihood ratio.

    A failed fit or SDP leaves NaN.
    """

    bounds: Array
    log_likelihood_ratios: Array

    @property
    def succeeded(self) -> Array:
        return np.isfinite(self.bounds).all(axis=(1, 2)) & np.isfinite(self.log_likelihood_ratios)


def default_resamples(
    fitter: Fitter, bounder: Bounder, seconds_so_far: float, is_needed: bool
) -> int:
    """From sizes alone, so that it repeats. They are not needed if the fit answers nothing."""
    each = (fitter.cost + bounder.cost) * (20 if fitter.alternating else 1)
    if not is_needed:
        affordable = min(round(_SECONDS_FOR_P_VALUE / each, -1), _MAX_FOR_P_VALUE)
        return int(affordable) if affordable >= _MIN_FOR_P_VALUE else 0
    affordable = round((_SHARE_OF_TIME * seconds_so_far + _SPARE_SECONDS) / each, -1)
    return int(np.clip(affordable, _MIN_RESAMPLES, _MAX_RESAMPLES))


def resample(fitted: Fitted, bounder: Bounder, n_resamples: int) -> Resamples | None:
    """Those that succeeded."""
    if not n_resamples or not fitted.converged:
        return None
    options = fitted.options
    resampler = Resampler(
        fitter=fitted.fitter,
        bounder=bounder,
        layout=fitted.layout,
        run_counts=fitted.bins.counts,
        fit=fitted.fit,
        parametric=options.resampling == "parametric",
        seed=options.seed,
    )
    resamples = resampler.run(n_resamples, options.n_jobs, options.progress)
    return resamples[resamples.succeeded]


def with_bootstrap(quantity: Quantity, bounds: Array, resampled: Array, level: float) -> Quantity:
    """With the paper's two intervals around the fit's `bounds`, from (resamples, 2) of them."""
    if np.isnan(bounds).any() or len(resampled) < 2:
        return quantity
    ends = (float(bounds[0]), float(bounds[1]))
    low, high = np.clip(basic_interval(ends, resampled, level), *quantity.spectrum)
    if quantity.method == "likelihood" and quantity.identifiable:
        quantity = replace(quantity, standard_error=float(resampled.mean(axis=1).std(ddof=1)))
    return replace(
        quantity,
        bootstrap_basic=(float(low), float(high)),
        bootstrap_bias_corrected=bias_corrected_interval(ends, resampled, level),
        resampled_bounds=resampled,
    )


@dataclass(frozen=True, eq=False)
class Resampler:
    """Draws and refits chunks of resamples. A chunk depends on its number and the seed alone."""

    fitter: Fitter
    bounder: Bounder
    layout: Layout
    run_counts: Array
    fit: Fit
    parametric: bool
    seed: int

    def run(self, n_resamples: int, n_jobs: int | None, progress: bool) -> Resamples:
        size = int(np.clip(_SECONDS_A_CHUNK / self.fitter.cost, 1, _MAX_CHUNK))
        sizes = [min(size, n_resamples - first) for first in range(0, n_resamples, size)]
        return Resamples.joined(
            run_chunks(self.chunk, sizes, n_jobs=n_jobs, progress=progress, description="resamples")
        )

    def chunk(self, index: int, size: int) -> Resamples:
        model, settings = self.fitter.model, self.layout.setting_of_run
        # The p-value needs data from the model even if the intervals are non-parametric.
        tables, fits = self._refit(model.probabilities(self.fit)[0, settings], "model", index, size)
        ratios = log_likelihood_ratios(tables, model.probabilities(fits)[:, settings]).sum(axis=1)
        ratios[~fits.converged] = np.nan
        if not self.parametric:
            _, fits = self._refit(self.run_counts, "data", index, size)
        bounds = np.full((size, len(self.bounder.questions), 2), np.nan)
        if fits.converged.any():
            bounds[fits.converged] = self.bounder.bounds(fits[fits.converged])[0]
        return Resamples(bounds, ratios)

    def _refit(self, weights: Array, source: str, index: int, size: int) -> tuple[Array, Fit]:
        order = self.layout.canonical_order(self.run_counts)
        rng = stream(self.seed, "resamples", source, index)
        drawn = draw_counts(rng, self.run_counts[order].sum(axis=1), weights[order], size)
        tables = drawn[:, np.argsort(order)]
        return tables, self.fitter.rough().fit(self.layout.merged(tables), self.fit)


def basic_interval(bounds: Range, resampled: Array, confidence_level: float) -> Range:
    """Each bound, reflected through the opposite quantile of its resamples."""
    tail = (1 - confidence_level) / 2
    low = 2 * bounds[0] - np.quantile(resampled[:, 0], 1 - tail)
    return float(low), float(2 * bounds[1] - np.quantile(resampled[:, 1], tail))


def bias_corrected_interval(bounds: Range, resampled: Array, confidence_level: float) -> Range:
    """Quantiles of each bound's resamples, moved by twice the median bias (Efron, 1981)."""
    ends = []
    for bound, column, sign in zip(bounds, resampled.T, (-1, 1), strict=True):
        below = ((column < bound).sum() + (column == bound).sum() / 2 + 0.5) / (len(column) + 1)
        share = ndtr(2 * ndtri(below) + sign * ndtri((1 + confidence_level) / 2))
        ends.append(float(np.quantile(column, share)))
    return ends[0], ends[1]


def p_value(observed: float, resampled: Array) -> float:
    """The share of data sets that fit at least as badly. The observed one counts, so never 0."""
    # The margin exceeds the fits' tolerance, so that a model that fits any data is not rejected.
    return float((1 + (resampled <= observed + 1e-3).sum()) / (1 + len(resampled)))
