"""The deviance, twice the log-likelihood lost against the frequencies, and its usual size."""

import numpy as np
from scipy.special import chdtri, gammaln, kl_div, xlogy

from ...model.arrays import Array
from ..fit.likelihood import Estimate, JointModel
from ..fit.steps import Fitted
from ..problem.probes import Probes

_CLEARLY_POSITIVE = 1e-3
_EM_STEPS = 200

# One cell's mean deviance under shot noise, by its expected shots. It tends to one.
_MEANS, _SHOTS = np.geomspace(1e-6, 50, 100)[:, None], np.arange(150)
_CHANCES = np.exp(xlogy(_SHOTS, _MEANS) - _MEANS - gammaln(_SHOTS + 1))
_MEAN_DEVIANCES = (_CHANCES * 2 * kl_div(_SHOTS, _MEANS)).sum(axis=1)


class Misfit:
    """A fit's deviance in two parts: what free populations in each setting remove, and the rest.

    Attributes:
        populations: (settings, outcomes): those that suit each setting best.
        in_populations: By setting, the first part less its usual size.
        in_shapes: The same for the rest, which no populations give with the fitted response.
    """

    def __init__(self, fitted: Fitted) -> None:
        counts, model, response = fitted.counts, fitted.model, fitted.response
        self.populations = model.populations(fitted.fit.states)[0].clip(0) + 1e-3
        frequencies = counts / counts.sum(axis=1, keepdims=True)
        for _ in range(_EM_STEPS):
            self.populations *= (
                frequencies / (self.populations @ response).clip(1e-300)
            ) @ response.T
        at_fit, freed = model.probabilities(fitted.fit)[0], self.populations @ response
        self.left = deviances(counts, freed)
        self.removed = (deviances(counts, at_fit) - self.left).clip(0)
        self._moved = np.abs(freed - at_fit).sum(axis=1) / 2

        # The fit has taken up its parameters, first from the shapes for those of the response.
        usual = usual_deviances(counts, at_fit)
        self._freedom = np.minimum(len(response) - 1, usual)
        in_shapes = (usual - self._freedom).sum()
        taken_from_shapes = min(response_freedom(model), in_shapes)
        taken = state_freedom(model) + response_freedom(model) - taken_from_shapes
        self.usual_left = _less(usual - self._freedom, taken_from_shapes)
        self.usual_removed = _less(self._freedom, taken)
        self.in_populations = self.removed - self.usual_removed
        self.in_shapes = self.left - self.usual_left

    def surely_moved(self, level: float) -> Array:
        """By setting, the share of shots that the populations misplace, whatever the noise did."""
        noise = chdtri(self._freedom.clip(1), level / len(self.removed))
        return np.asarray(self._moved * (1 - np.sqrt(noise / self.removed.clip(1e-9))).clip(0))


def _less(degrees: Array, taken: float) -> Array:
    return degrees * max(1 - taken / max(degrees.sum(), 1e-9), 0)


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
