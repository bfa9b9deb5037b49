"""From binned counts to the maxima of the likelihood."""

from dataclasses import dataclass

import numpy as np

from ...model.arrays import Array
from ...model.errors import InputError
from ..binning.bins import Binned
from ..sampling import stream
from .fitter import Fitter
from .likelihood import Fit, JointModel, Stopping


@dataclass(frozen=True, eq=False, kw_only=True)
class Modelled(Binned):
    """`counts` is (settings, bins), in the order of the model."""

    counts: Array
    model: JointModel
    fitter: Fitter


@dataclass(frozen=True, eq=False, kw_only=True)
class Fitted(Modelled):
    """`maxima` are the fits from several starts, the highest first."""

    maxima: Fit


def build_model(binned: Binned) -> Modelled:
    """With the likelihood for these bins, and a solver for it."""
    options = binned.options
    model = JointModel.of(binned.layout, binned.family.build(binned.references, binned.bins.edges))
    counts = binned.layout.merged(binned.bins.counts)
    if not model.response.n_parameters:
        _require_possible_counts(binned, model.probabilities(model.start(counts))[0])
    stopping = Stopping(options.state_threshold, options.response_threshold, options.max_iterations)
    fitter = Fitter(model, stopping, alternating=options.solver == "alternating")
    return Modelled(**vars(binned), counts=counts, model=model, fitter=fitter)


def fit_jointly(modelled: Modelled) -> Fitted:
    """With the states and the response that explain the counts best."""
    maxima = modelled.fitter.maxima(modelled.counts, stream(modelled.options.seed, "starts"))
    return Fitted(**vars(modelled), maxima=maxima)


def _require_possible_counts(binned: Binned, probabilities: Array) -> None:
    """A known response may rule out shots that were seen, whatever the state."""
    counts = binned.bins.counts
    impossible = (probabilities[binned.layout.setting_of_run] < 1e-14) & (counts > 0)
    if impossible.any():
        run, column = np.argwhere(impossible)[0]
        raise InputError(
            f"{binned.dataset.label(run)}: {counts[run, column]} shot(s) fall in bin "
            f'{column}, which the given response makes impossible. Use response="auto".'
        )
