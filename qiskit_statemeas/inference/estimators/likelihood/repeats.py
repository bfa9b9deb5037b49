"""The scatter between repeats of a setting, as it bears on a fitted quantity."""

import numpy as np

from ....model.arrays import Array
from ...findings import Quantity
from ...fit.likelihood import Hold
from ...questions import Expectation
from ...scatter import ExcessScatter, excess_scatter, widened
from .estimates import Estimated

# The spring's stiffness, in units of one over the square of the interval's reach.
_STIFFNESS = 100


def allow_for_scatter(quantity: Quantity, question: Expectation, estimated: Estimated) -> Quantity:
    """The quantity, with a wider interval if repeats scatter clearly beyond shot noise.

    A shot's influence is how much likelier it becomes when the fit is held at an end of the
    interval. The end that the scatter moves more sets the factor.
    """
    repeats, level = estimated.bins.repeats, estimated.options.confidence_level
    if quantity.interval is None or quantity.bounds is None or len(set(repeats)) == len(repeats):
        return quantity
    ends, reaches = np.array(quantity.interval), np.subtract(quantity.interval, quantity.bounds)
    moving = np.abs(reaches) > 0.05 * np.abs(reaches).max()
    if not moving.any():
        return quantity
    fit, model, size = estimated.fit, estimated.model, int(moving.sum())
    operators = question.gradient(fit.states).repeat(size, axis=0)
    holds = Hold(operators, ends[moving], _STIFFNESS / reaches[moving] ** 2)
    tables = np.broadcast_to(estimated.counts, (size, *estimated.counts.shape))
    held = model.probabilities(estimated.fitter.exact().rough().fit(tables, fit, holds))
    free = model.probabilities(fit)
    scatters = [_scatter(estimated, own) for own in (held - free) / (held + free)]
    return widened(quantity, max(scatters, key=lambda own: own.factor(level) or 0), level)


def _scatter(estimated: Estimated, scores: Array) -> ExcessScatter:
    """`scores` are (settings, bins)."""
    counts, repeats = estimated.bins.counts, estimated.bins.repeats
    shots = counts.sum(axis=1).clip(1)
    influence = scores[estimated.layout.setting_of_run] * np.bincount(repeats, shots)[repeats, None]
    means = (counts * influence).sum(axis=1) / shots
    variances = (counts * (influence - means[:, None]) ** 2).sum(axis=1) / shots
    return excess_scatter(repeats, shots, means, variances)
