"""Curved functions of each state, set up for the method that will answer their tangents."""

from functools import cached_property

import numpy as np

from ...model.arrays import Array, dagger
from ..estimators.direct.joint.estimator import JointEstimator
from ..questions import Curved, Linear, StateSample, Witnessed
from ..sampling import stream
from .answers import Respondent
from .samples import refitted_states, sample_of_fit, sample_of_inversion, sample_of_noise
from .search import most_cautious_state


class WholeStates:
    """The resamples behind the tangents are made once, and shared by all functions."""

    def __init__(self, respondent: Respondent) -> None:
        assert respondent.estimated is not None, "sizes without a fitted state are refused"
        self._respondent, self._estimated = respondent, respondent.estimated
        self._inversions: dict[int, StateSample] = {}

    def witnessed(self, function: Curved, state: str, fallback: Linear | None = None) -> Witnessed:
        layout = self._estimated.layout
        index = layout.state_names.index(state)
        fitted = layout.space.density_matrix(self._estimated.fit.states[0, index])
        determined, directly = self._determination(state, function.support)
        if directly and self._determination(state, np.eye(len(fitted))) == (True, True):
            sample = self._inversion(index)
        else:
            matrices = [layout.space.density_matrix(own) for own in self._refits[:, index]]
            sample = sample_of_fit(fitted, np.reshape(matrices, (-1, *fitted.shape)))
        # The search works on one full matrix. In other spaces the fit's own tangent must do.
        if not determined and layout.space.sizes == (len(fitted),):
            sample = self._moved_to_cautious_state(function, index, sample)
        return Witnessed(
            function, state, sample, fitted=fitted, determined=determined, fallback=fallback
        )

    def _determination(self, state: str, support: Array) -> tuple[bool, bool]:
        """Whether every operator on the support is determined, and whether directly.

        A random one stands for them all.
        """
        size = support.shape[1]
        entries = stream(0, "any operator").normal(size=(size, size, 2)) @ [1, 1j]
        operator = support @ (entries + dagger(entries)) @ dagger(support)
        linear = Linear.of_matrix("the whole state", state, operator)
        if linear.expectation(self._estimated.layout) is None:
            return False, False
        seen = self._respondent.glance(linear)
        return seen.identifiable, seen.method == "direct"

    @cached_property
    def _refits(self) -> Array:
        return refitted_states(self._estimated)

    def _inversion(self, index: int) -> StateSample:
        if index not in self._inversions:
            assert isinstance(self._respondent.direct, JointEstimator)
            response = self._respondent.direct.response_matrix()
            self._inversions[index] = sample_of_inversion(self._estimated, index, response)
        return self._inversions[index]

    def _moved_to_cautious_state(
        self, function: Curved, index: int, sample: StateSample
    ) -> StateSample:
        """The same noise in what the settings determine, around the state that gives the bound."""
        model, fit = self._estimated.model, self._estimated.fit
        span = model.probes[index].span_through(model.response.matrix(fit.parameters)[0])
        noise = model.space.coordinates([sample.resamples - sample.estimate])
        (seen,) = model.space.blocks(noise - span.remainder(noise))
        blur = sample_of_fit(sample.estimate, sample.estimate + seen).blur
        cautious = most_cautious_state(function, span, sample.estimate, blur)
        return sample_of_noise(cautious, seen)
