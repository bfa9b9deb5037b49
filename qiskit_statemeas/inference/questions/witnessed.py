"""A curved function of the state, from the interval of one of its tangents.

For a convex function, such as purity or entanglement, the tangent's lower end is a lower end for
the function, but for one thing: the tangent was chosen on the same data, and flatters them. Its
upper end falls short by the gap between tangent and function. Resamples measure both. For a
concave function the two ends change places.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...model.arrays import Array, dagger
from ...model.operators import Matrix
from ..findings import Quantity, Range
from .curved import Curved, Uncut
from .derived import Box, Derived, Values
from .linear import Linear

_LEAST_BLUR, _MOST_BLUR = 1e-6, 0.3
# Eigenvalues whose sum is within this many standard errors of zero may be noise alone.
_FAINT = 3


@dataclass(frozen=True, eq=False)
class StateSample:
    """An estimate of a density matrix and the same from resamples, each (resamples, d, d).

    Tangents are taken at `smooth` and `smooth_resamples`, the estimates with less noise.
    `plausible` are physical states that differ from the estimate as much as the truth may.
    """

    estimate: Array
    resamples: Array
    smooth: Array
    smooth_resamples: Array
    plausible: Array

    @property
    def blur(self) -> float:
        """The typical error of an eigenvalue, which a tangent should not depend on."""
        if not len(self.resamples):
            return _MOST_BLUR
        errors = np.linalg.norm(self.resamples - self.estimate, ord=2, axis=(1, 2))
        return float(np.clip(errors.mean(), _LEAST_BLUR, _MOST_BLUR))

    def of_lower_rank(self) -> list[Array]:
        """The estimate without those of its eigenvalues that may be zero.

        Noise makes a pure state look mixed, so resamples never reach these states. Yet there the
        functions are steepest.
        """
        values, vectors = np.linalg.eigh(self.smooth)
        sums, resampled = values.cumsum(), np.linalg.eigvalsh(self.plausible).cumsum(axis=1)
        noise = (resampled.mean(axis=0) - sums).clip(0) + _FAINT * resampled.std(axis=0)
        states = []
        for last in np.flatnonzero(sums[:-1] <= noise[:-1]):
            kept = np.where(np.arange(len(values)) > last, values, 0)
            states.append((vectors * kept * sums[-1] / kept.sum()) @ dagger(vectors))
        return states


class Witnessed(Derived):
    """`function` of the state with this name, whose fit is the matrix `fitted`.

    If the settings do not determine the function, the tangent bounds it on one side only. The
    other is left to `fallback`, a linear bound, or else to the spectrum.
    """

    def __init__(
        self,
        function: Curved,
        state: str,
        sample: StateSample,
        *,
        fitted: Array,
        determined: bool,
        fallback: Linear | None = None,
    ) -> None:
        self._function, self._sample, self._determined = function, sample, determined
        self._fitted_value = function.value(fitted)
        self._fallback = None if determined else fallback
        self._operator = function.tangent(sample.smooth, sample.blur)
        self._tangent = Linear.of("tangent", state, Matrix(self._operator))
        self.spectrum = function.spectrum

    @property
    def parts(self) -> list[Linear]:
        return [self._tangent] if self._fallback is None else [self._tangent, self._fallback]

    def value(self, values: Values) -> float:
        if not self._determined:
            return self._fitted_value
        return values[self._tangent] + self._gap(self._sample.smooth)

    def uncut(self, values: Values) -> Uncut:
        """To second order, noise raises a convex function by half of what its tangent gains."""
        function, sample = self._function, self._sample
        exact = function.unbiased(
            sample.estimate, sample.resamples - sample.estimate, sample.smooth
        )
        return exact or Uncut(self.value(values) - function.sign * self._flattery() / 2)

    def enclose(self, box: Box) -> Range | None:
        # The tangent is a safe bound on one side only, and must be widened on the other.
        on_safe_side = on_far_side = 0.0
        if box.confidence_level is not None:
            if not len(self._sample.resamples):
                return None
            # Both grow as the square of the noise, and the resamples hold shot noise only.
            excess = (box.answers[self._tangent].scatter_factor or 1) ** 2
            on_safe_side = excess * self._flattery()
            on_far_side = excess * self._largest_gap(box.confidence_level)
        low, high = box.ranges[self._tangent]
        least, most = self.spectrum if self._fallback is None else box.ranges[self._fallback]
        if self._function.sign > 0:
            return low - on_safe_side, (high + on_far_side if self._determined else most)
        return (low - on_far_side if self._determined else least), high + on_safe_side

    def is_determined(self, answers: Mapping[Linear, Quantity]) -> bool:
        return self._determined

    def assemble(self, answers: Mapping[Linear, Quantity], confidence_level: float) -> Quantity:
        quantity = super().assemble(answers, confidence_level)
        return replace(quantity, fitted_value=self._cut(self._fitted_value), uncorrected=None)

    def _gap(self, state: Array) -> float:
        return self._function.value(state) - _mean(self._operator, state)

    def _largest_gap(self, confidence_level: float) -> float:
        """Between the tangent and the function, over the states that the truth may be."""
        sign, sample = self._function.sign, self._sample
        gaps = [sign * self._gap(state) for state in sample.plausible]
        steep = [sign * self._gap(state) for state in sample.of_lower_rank()]
        return max([float(np.quantile(gaps, confidence_level)), *steep])

    def _flattery(self) -> float:
        """What the tangent gains from being chosen on the data that it is tried on.

        The estimate plus a resample's noise and the estimate minus that noise are independent,
        so a tangent that is chosen on the one and tried on the other gains nothing (data fission:
        Leiner et al., arXiv:2112.11079).
        """
        sample, blur = self._sample, self._sample.blur
        gains = []
        for resample, smooth in zip(sample.resamples, sample.smooth_resamples, strict=True):
            change = self._operator - self._function.tangent(smooth, blur)
            gains.append(_mean(change, 2 * sample.estimate - resample))
        return max(self._function.sign * float(np.mean(gains)), 0.0)


def _mean(operator: Array, state: Array) -> float:
    return float(np.vdot(operator, state).real)
