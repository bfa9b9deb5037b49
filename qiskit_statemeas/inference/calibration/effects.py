"""What the uncertainty of a fitted correction adds to each answer."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from ...model.arrays import Array
from ..answering import Answers, Effect
from ..estimators.base import Estimator
from ..faults import OUTWARD, Fault
from ..questions import Linear
from .fitting import FittedErrors
from .tied_response import AREA

# Of excitation, for a derivative.
_STEP = 0.001


def with_uncertainties(
    answers: Answers, errors: FittedErrors | None, gain_error: float | None
) -> Answers:
    """Each fitted error is moved to the ends of its interval, and the shifts add in quadrature.

    `gain_error` is the standard error of the detectors' mean gain that a correction of crosstalk
    leaves. It acts as half as much excitation does.
    """
    linears = [linear for linear, found in answers.linears.items() if found.reaches]
    if not linears or (errors is None and not gain_error):
        return answers
    respondent = answers.respondent
    z = float(ndtri((1 + respondent.confidence_level) / 2))

    def table(ask: Callable[[Estimator, list[Linear]], Array]) -> Array:
        shifts = respondent.each(linears, ask)
        return np.array([shifts[linear] for linear in linears])

    def moved_by(fault: Fault) -> Array:
        return table(lambda estimator, batch: estimator.small_shifts(batch, fault))

    # (questions, 2): the squares of how far the lower bound falls, and the upper one rises.
    squares, open_parts = np.zeros((2, len(linears), 2))
    for faults in [] if errors is None else _faults(errors):
        squares += np.max([OUTWARD * moved_by(fault) for fault in faults], axis=0).clip(0) ** 2
    if gain_error:
        steps = table(lambda estimator, batch: estimator.excitation_shifts(batch, _STEP))
        squares += (steps / _STEP * z * gain_error / 2) ** 2
    if errors is not None and AREA in errors.estimates:
        sizes = [abs(area.value) + area.standard_error for area in errors.estimates[AREA]]
        by_qubit = errors.by_qubit(sizes)
        open_parts = table(lambda estimator, batch: estimator.left_open(batch, by_qubit))

    effects = dict(answers.effects)
    for linear, (below, above), (down, up) in zip(
        linears, np.sqrt(squares), open_parts, strict=True
    ):
        effect = Effect(shift=(down, up), noise=(below, above), is_fault=False)
        if np.isnan([below, above, down, up]).any():
            effect = Effect(unbounded=True)
        effects[linear] = answers.effect(linear) + effect
    return replace(answers, effects=effects)


def _faults(errors: FittedErrors) -> Iterator[list[Fault]]:
    """For each estimate, the two ends of its interval."""
    for kind, estimates in errors.estimates.items():
        for unit, estimate in zip(np.eye(len(estimates)), estimates, strict=True):
            steps = [errors.by_qubit(unit * (end - estimate.value)) for end in estimate.interval]
            ends = [tuple(step.tolist()) for step in steps]
            yield [Fault(stretches=end) if kind == AREA else Fault(flips=end) for end in ends]
