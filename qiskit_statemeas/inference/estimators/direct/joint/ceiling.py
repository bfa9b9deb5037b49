"""The highest overlap that a positive state allows, which caps a small system's direct estimate.

A nearly pure state calibrates the readout further, since a larger correction would make it more
than pure. The direct estimate cannot use that, and its interval then reaches too high. From three
qubits on, the likelihood's own bias outweighs the gain.
"""

from dataclasses import replace

import numpy as np

from .....model.arrays import Array
from ....findings import Range
from ....problem.expectation import Expectation
from ...likelihood.bounds import Bounder
from ...likelihood.estimator import LikelihoodEstimator

# Those of two qubits.
_MOST_COORDINATES = 16
# The ceiling may miss this often, as a share of how often the interval itself may.
_SHARE_OF_MISSES = 0.1
# A ceiling is worth its fits if the fitted state is nearly pure, and yet not nearly the target.
# Both are in standard errors of the overlap.
_MOST_IMPURITY, _LEAST_INFIDELITY = 4, 1.5
_NO_ENDS = (-np.inf, np.inf)


class Ceiling:
    """For any operator that is an offset plus a multiple of the projector on one pure state."""

    def __init__(self, likelihood: LikelihoodEstimator) -> None:
        self._likelihood = likelihood
        self._found: dict[tuple[int, bytes], float] = {}

    def ends(self, question: Expectation, standard_error: float) -> Range:
        """A floor and a ceiling, of which at most one is finite."""
        fitted = self._likelihood.fitted
        space = fitted.layout.space
        # Warm qubits can make a gate's data those of a map that is not positive.
        is_small = space.n_coordinates <= _MOST_COORDINATES and not fitted.layout.gate_names
        if fitted.options.method != "auto" or question.others or not is_small:
            return _NO_ENDS
        values = np.sort(space.eigenvalues(question.operator))
        offset = float(np.median(values))
        is_apart = np.abs(values - offset) > 1e-9 * np.ptp(values)
        if is_apart.sum() != 1:
            return _NO_ENDS
        weight = float(values[is_apart][0] - offset)
        projector = (question.operator - offset * space.identity) / weight
        state, error = fitted.fit.states[0, question.state], standard_error / abs(weight)
        impurity, infidelity = 1 - state @ state, 1 - state @ projector
        if impurity >= _MOST_IMPURITY * error or infidelity <= _LEAST_INFIDELITY * error:
            return _NO_ENDS
        end = offset + weight * self._highest_overlap(question.state, projector)
        return (-np.inf, end) if weight > 0 else (end, np.inf)

    def _highest_overlap(self, state: int, projector: Array) -> float:
        """The upper end of a far stricter likelihood interval."""
        key = state, (projector.round(9) + 0.0).tobytes()
        if key not in self._found:
            fitted = self._likelihood.fitted
            misses = _SHARE_OF_MISSES * (1 - fitted.options.confidence_level)
            strict = replace(fitted.options, confidence_level=1 - misses)
            question = Expectation("overlap", (0.0, 1.0), state, projector)
            bounder = Bounder(fitted.model, [question], strict.sdp_solver)
            (found,) = self._likelihood.profile(bounder, strict, calibrate=True).intervals
            self._found[key] = np.inf if found.interval is None else found.interval[1]
        return self._found[key]
