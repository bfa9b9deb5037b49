"""The deviance, twice the log-likelihood lost against the frequencies, and its usual size."""

import numpy as np
from scipy.special import gammaln, kl_div, xlogy

from ...model.arrays import Array
from ..fit.likelihood import Estimate, JointModel
from ..problem.span import Probes

_CLEARLY_POSITIVE = 1e-3

# One cell's mean deviance under shot noise, by its expected shots. It tends to one.
_MEANS, _SHOTS = np.geomspace(1e-6, 50, 100)[:, None], np.arange(150)
_CHANCES = np.exp(xlogy(_SHOTS, _MEANS) - _MEANS - gammaln(_SHOTS + 1))
_MEAN_DEVIANCES = (_CHANCES * 2 * kl_div(_SHOTS, _MEANS)).sum(axis=1)


def deviances(counts: Array, probabilities: Array) -> Array:
    """Of each row of (rows, bins)."""
    by_cell = 2 * kl_div(counts, expected_shots(counts, probabilities).clip(1e-300))
    # Rounding can take a perfect fit below zero.
    return by_cell.sum(axis=-1).clip(0)


def usual_deviances(counts: Array, probabilities: Array) -> Array:
    """Of each row under shot noise alone, if nothing is fitted."""
    expected = expected_shots(counts, probabilities)
    by_cell = np.interp(expected, _MEANS[:, 0], _MEAN_DEVIANCES, 0, 1)
    # A row's known total takes one away, or less if it is only a shot or two.
    return (by_cell.sum(axis=-1) - 1 + 1 / counts.sum(axis=-1).clip(1) ** 2).clip(0)


def expected_shots(counts: Array, probabilities: Array) -> Array:
    return probabilities * counts.sum(axis=-1, keepdims=True)


def state_freedom(model: JointModel) -> int:
    """The number of the states' parameters that the settings see."""
    return sum(_seen(probes) - len(probes.space.constraints) for probes in model.probes)


def response_freedom(model: JointModel) -> int:
    """The number of the response's parameters."""
    return model.response.n_parameters - len(model.response.groups)


def least_freedom(model: JointModel, fit: Estimate) -> int:
    """The number of parameters that can move both ways from the fit, and that the settings see.

    The fit takes up at least so many degrees of freedom. On the boundary it takes some more.
    """
    freedom = (fit.parameters > _CLEARLY_POSITIVE).sum() - len(model.response.groups)
    for index, probes in enumerate(model.probes):
        space = probes.space
        blocks = space.blocks(model.unknown(fit.states[0], index))
        moving = sum((np.linalg.eigvalsh(b) > _CLEARLY_POSITIVE).sum() ** 2 for b in blocks)
        freedom += max(moving - (space.n_coordinates - _seen(probes)) - len(space.constraints), 0)
    return int(freedom)


def _seen(probes: Probes) -> int:
    return probes.space.n_coordinates if probes.span.basis is None else len(probes.span.basis)
