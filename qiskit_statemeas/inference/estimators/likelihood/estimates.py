"""The record that the steps of this folder fill in."""

from dataclasses import dataclass

import numpy as np

from ....model.arrays import Array
from ...findings import Range
from ...fit.likelihood import Batched, Fit
from ...fit.steps import Fitted
from .bounds import Bounder
from .intervals import Interval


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


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimated(Fitted):
    """The reported `fit`, and an entry for each of the bounder's questions in the other fields.

    `resamples` are those that succeeded, out of `options.n_resamples`.
    """

    bounder: Bounder
    fit: Fit
    bounds: Array
    identifiable: Array
    intervals: list[Interval]
    resamples: Resamples | None = None
    systematics: list[Range | None] | None = None

    @property
    def converged(self) -> bool:
        return bool(self.fit.converged[0])
