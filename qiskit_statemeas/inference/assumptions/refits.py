"""The sensitivities beside a fit: by the direct estimate's weights, or by four more fits."""

from dataclasses import replace

import numpy as np

from ...model.arrays import Array
from ...model.preparation import is_too_large_to_follow
from ..estimators.direct.joint.estimator import JointEstimator
from ..estimators.likelihood.estimates import Estimated
from ..fit.likelihood import Fit, JointModel
from ..questions import Expectation
from .sensitivity import Sensitivities, Shifts
from .small_faults import counts_from_pulse_errors, warmer_references

# Excitation can press a fit against the edge of the states, where the first step hardly moves it.
# So the mean over a longer way counts too.
_EXCITATION_STEPS = (1, 10)


def fitted_sensitivities(
    estimated: Estimated, direct: JointEstimator | None = None
) -> Sensitivities:
    """For a quantity that the settings leave open, the shift of the bound that moves more."""
    questions = estimated.bounder.questions
    if not estimated.converged or not questions or is_too_large_to_follow(estimated.dataset):
        return Sensitivities()
    warmer = warmer_references(estimated.layout) if estimated.family.is_fitted else None
    from_pulses = counts_from_pulse_errors(estimated)
    replaced = [question for question in questions if direct and direct.replaces(question)]
    found = Sensitivities()
    if len(replaced) < len(questions):
        found = _by_refits(_at_the_maximum(estimated), from_pulses)
    for question in replaced:
        assert direct is not None
        key = _key(estimated, question)
        if warmer is not None:
            change = np.zeros(estimated.counts.shape)
            change[: len(warmer)] = (warmer - estimated.model.references) @ direct.response_matrix()
            found.excitation[key] = direct.shift(question, change)
        if from_pulses is not None:
            changes = from_pulses / estimated.counts.sum(axis=1, keepdims=True)
            found.pulse_area[key] = max(abs(direct.shift(question, own)) for own in changes)
    return found


def _by_refits(estimated: Estimated, from_pulses: Array | None) -> Sensitivities:
    found, model, fitter = Sensitivities(), estimated.model, estimated.fitter
    for steps in _EXCITATION_STEPS if estimated.family.is_fitted else ():
        warmer = warmer_references(estimated.layout, steps)
        warmer_model = JointModel(model.space, warmer, model.probes, model.response)
        fit = replace(fitter, model=warmer_model).fit(estimated.counts[None], estimated.fit)
        for key, shift in _largest_shifts(estimated, fit).items():
            found.excitation[key] = max(found.excitation.get(key, 0), -shift / steps, key=abs)
    if from_pulses is not None:
        # The counts change and not the model: other angles would determine other operators, and
        # the bounds could jump.
        fits = fitter.fit((estimated.counts - from_pulses).clip(0), estimated.fit)
        for key, shift in _largest_shifts(estimated, fits).items():
            found.pulse_area[key] = abs(shift)
    return found


def _at_the_maximum(estimated: Estimated) -> Estimated:
    """The paper's solver stops short of it by more than these shifts."""
    if not estimated.fitter.alternating:
        return estimated
    fitter = estimated.fitter.exact()
    fit = fitter.fit(estimated.counts[None], estimated.fit)
    (bounds,), _ = estimated.bounder.bounds(fit)
    return replace(estimated, fitter=fitter, fit=fit, bounds=bounds)


def _largest_shifts(estimated: Estimated, fits: Fit) -> Shifts:
    """Of each question's bounds in any of the fits, with its sign."""
    if not fits.converged.all():
        return {}
    bounds, _ = estimated.bounder.bounds(fits)
    shifts = {}
    for index, question in enumerate(estimated.bounder.questions):
        moved = (bounds[:, index] - estimated.bounds[index]).ravel()
        if np.isfinite(moved).all():
            shifts[_key(estimated, question)] = float(moved[np.abs(moved).argmax()])
    return shifts


def _key(estimated: Estimated, question: Expectation) -> tuple[str, str]:
    return estimated.layout.state_names[question.state], question.name
