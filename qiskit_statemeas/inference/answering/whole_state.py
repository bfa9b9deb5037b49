"""Curved functions of each state, set up for the method that will answer their tangents."""

from functools import cache, cached_property

import numpy as np

from ...model.arrays import Array
from ...model.operators import Matrix
from ..estimators.direct.joint.estimator import JointEstimator
from ..estimators.likelihood.estimator import LikelihoodEstimator
from ..estimators.repeated.estimator import RepeatedEstimator
from ..faults import FaultBox
from ..fit.steps import Fitted
from ..questions import Curved, Linear, StateSample, Witnessed
from ..questions.curved import any_operator
from .cautious_state import most_cautious_state
from .respondent import Respondent
from .samples import refitted_states, sample_of_fit, sample_of_inversion, sample_of_noise


class FittedRespondent(Respondent):
    """Beside a joint fit. The resamples behind the tangents are shared by all functions."""

    def __init__(self, fitted: Fitted, box: FaultBox) -> None:
        self.likelihood = LikelihoodEstimator(fitted)
        self.direct = JointEstimator(self.likelihood)
        self.repeated = RepeatedEstimator(fitted) if fitted.dataset.repeated_gates() else None
        estimators = [each for each in (self.repeated, self.direct, self.likelihood) if each]
        super().__init__(estimators, box, fitted.options.confidence_level)
        self._inversion = cache(self._invert)

    @property
    def fitted(self) -> Fitted:
        return self.likelihood.fitted

    def curved(self, function: Curved, state: str, fallback: Linear | None = None) -> Witnessed:
        layout = self.fitted.layout
        index = layout.state_names.index(state)
        fitted = layout.space.density_matrix(self.fitted.point_of(state))
        determined, directly = self._determination(state, function.support)
        if directly and self._determination(state, np.eye(len(fitted))) == (True, True):
            sample = self._inversion(index)
        else:
            matrices = [
                layout.space.density_matrix(refit)
                for refit in self.fitted.model.unknown(self._refits, index)
            ]
            sample = sample_of_fit(fitted, np.reshape(matrices, (-1, *fitted.shape)))
        # The search works on one full matrix. In other spaces the fit's own tangent must do.
        if not determined and layout.space.sizes == (len(fitted),):
            sample = self._moved_to_cautious_state(function, index, sample)
        return Witnessed(
            function, state, sample, fitted=fitted, determined=determined, fallback=fallback
        )

    def choi_state(self, gate: str) -> Array | None:
        space = self.fitted.layout.gate_probes(gate).space
        linear = Linear.of("the whole gate", gate, Matrix(any_operator(np.eye(space.sizes[0]))))
        return (
            space.blocks(self.fitted.point_of(gate))[0] if self.direct.offer(linear).can else None
        )

    def _determination(self, state: str, support: Array) -> tuple[bool, bool]:
        """Whether every operator on the support is determined, and whether directly."""
        linear = Linear.of("the whole state", state, Matrix(any_operator(support)))
        if not self.likelihood.offer(linear).can:
            return False, False
        return self.glance(linear).identifiable, self.estimator_of(linear) is self.direct

    @cached_property
    def _refits(self) -> Array:
        return refitted_states(self.fitted)

    def _invert(self, index: int) -> StateSample:
        return sample_of_inversion(self.fitted, index, self.direct.response_matrix())

    def _moved_to_cautious_state(
        self, function: Curved, index: int, sample: StateSample
    ) -> StateSample:
        """The same noise in what the settings determine, around the state that gives the bound."""
        span = self.fitted.model.probes[index].span_through(self.fitted.response)
        noise = span.space.coordinates([sample.resamples - sample.estimate])
        (seen,) = span.space.blocks(noise - span.remainder(noise))
        blur = sample_of_fit(sample.estimate, sample.estimate + seen).blur
        cautious = most_cautious_state(function, span, sample.estimate, blur)
        return sample_of_noise(cautious, seen)
