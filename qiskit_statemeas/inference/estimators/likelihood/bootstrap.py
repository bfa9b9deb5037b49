"""The paper's bootstrap: refits of resampled data, its two intervals, and the p-value."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from ....model.arrays import Array
from ...findings import Range
from ...fit.fitter import Fitter
from ...fit.likelihood import Fit, log_likelihood_ratios
from ...parallel import run_chunks
from ...problem.layout import Layout
from ...questions import Expectation
from ...sampling import draw_counts, stream
from .bounds import Bounder
from .estimates import Estimated, Resamples

_MAX_CHUNK = 250
_SECONDS_A_CHUNK = 2
_MIN_RESAMPLES, _MAX_RESAMPLES = 20, 1000
_SECONDS_FOR_RESAMPLES = 60
# Where resamples serve the p-value alone, they are made only if enough of them come quickly.
_SECONDS_FOR_P_VALUE, _MIN_FOR_P_VALUE = 0.3, 40


def resample(estimated: Estimated, skip: Callable[[Expectation], bool] | None = None) -> Estimated:
    """With the bootstrap's resamples, and their number filled into the options.

    `skip` tells the questions that have no use for them.
    """
    options, fitter, questions = estimated.options, estimated.fitter, estimated.bounder.questions
    n_resamples = options.n_resamples
    if n_resamples is None:
        seconds = (fitter.cost + estimated.bounder.cost) * (20 if fitter.alternating else 1)
        is_needed = skip is None or not questions or not all(map(skip, questions))
        n_resamples = _default_resamples(seconds, is_needed)
    estimated = replace(estimated, options=replace(options, n_resamples=n_resamples))
    if not n_resamples or not estimated.converged:
        return estimated
    resampler = Resampler(
        fitter=fitter,
        bounder=estimated.bounder,
        layout=estimated.layout,
        run_counts=estimated.bins.counts,
        fit=estimated.fit,
        parametric=options.resampling == "parametric",
        seed=options.seed,
    )
    resamples = resampler.run(n_resamples, options.n_jobs, options.progress)
    return replace(estimated, resamples=resamples[resamples.succeeded])


def _default_resamples(seconds_each: float, is_needed: bool) -> int:
    if is_needed:
        affordable = round(_SECONDS_FOR_RESAMPLES / seconds_each, -1)
        return int(np.clip(affordable, _MIN_RESAMPLES, _MAX_RESAMPLES))
    affordable = min(round(_SECONDS_FOR_P_VALUE / seconds_each, -1), _MAX_RESAMPLES)
    return int(affordable) if affordable >= _MIN_FOR_P_VALUE else 0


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
    """Quantiles of each bound's resamples, moved by twice the median bias."""
    ends = []
    for bound, own, sign in zip(bounds, resampled.T, (-1, 1), strict=True):
        below = ((own < bound).sum() + (own == bound).sum() / 2 + 0.5) / (len(own) + 1)
        share = ndtr(2 * ndtri(below) + sign * ndtri((1 + confidence_level) / 2))
        ends.append(float(np.quantile(own, share)))
    return ends[0], ends[1]


def p_value(observed: float, resampled: Array) -> float:
    """The share of data sets that fit at least as badly. The observed one counts, so never 0."""
    # The margin exceeds the fits' tolerance, so that a model that fits any data is not rejected.
    return float((1 + (resampled <= observed + 1e-3).sum()) / (1 + len(resampled)))
