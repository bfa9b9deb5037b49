"""From binned counts to the maxima of the likelihood."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...model.arrays import Array
from ...model.dataset import Dataset
from ...model.errors import InputError
from ..binning.bins import BinnedData
from ..options import Options
from ..problem.layout import Layout
from ..problem.posing import Problem
from ..sampling import stream
from .fitter import Fitter
from .likelihood import Fit, JointModel, Stopping


@dataclass(frozen=True, eq=False)
class Fitted:
    """A problem with its bins, and the `maxima` from several starts, the highest first."""

    problem: Problem
    bins: BinnedData
    fitter: Fitter
    maxima: Fit

    @cached_property
    def fit(self) -> Fit:
        return self.maxima[[0]]

    @cached_property
    def counts(self) -> Array:
        """(settings, bins), in the order of the model."""
        return self.layout.merged(self.bins.counts)

    @cached_property
    def response(self) -> Array:
        """(outcomes, bins)."""
        return np.array(self.model.response.matrix(self.fit.parameters)[0])

    def point_of(self, name: str) -> Array:
        """The fitted coordinates of one state or gate."""
        return self.model.unknown(self.fit.states[0], self.layout.names.index(name))

    @property
    def converged(self) -> bool:
        return bool(self.maxima.converged[0])

    @property
    def model(self) -> JointModel:
        return self.fitter.model

    @property
    def layout(self) -> Layout:
        return self.problem.layout

    @property
    def dataset(self) -> Dataset:
        return self.problem.dataset

    @property
    def options(self) -> Options:
        return self.problem.options


def fit_jointly(problem: Problem, bins: BinnedData) -> Fitted:
    """Find the states and the response that explain the counts best."""
    fitter = build_fitter(problem, bins)
    counts = problem.layout.merged(bins.counts)
    maxima = fitter.maxima(counts, stream(problem.options.seed, "starts"))
    return Fitted(problem, bins, fitter, maxima)


def build_fitter(problem: Problem, bins: BinnedData) -> Fitter:
    """The likelihood for these bins, with a solver for it."""
    options = problem.options
    model = JointModel.of(problem.layout, problem.family.build(problem.references, bins.edges))
    if not model.response.n_parameters:
        start = model.start(problem.layout.merged(bins.counts))
        _require_possible_counts(problem, bins.counts, model.probabilities(start)[0])
    stopping = Stopping(options.state_threshold, options.response_threshold, options.max_iterations)
    return Fitter(model, stopping, alternating=options.solver == "alternating")


def _require_possible_counts(problem: Problem, counts: Array, probabilities: Array) -> None:
    """A known response may rule out shots that were seen, whatever the state."""
    impossible = (probabilities[problem.layout.setting_of_run] < 1e-14) & (counts > 0)
    if impossible.any():
        run, column = np.argwhere(impossible)[0]
        raise InputError(
            f"{problem.dataset.label(run)}: {counts[run, column]} shot(s) fall in bin "
            f'{column}, which the given response makes impossible. Use response="auto".'
        )
