"""From the checked answers to each curve, with its status and its warnings."""

from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from ...model.arrays import Array
from ...model.design import Design
from ...model.errors import located
from ..answering import Answers
from ..checks.evidence import DOUBT_LEVEL, p_text
from ..checks.goodness import POOR_FIT_LEVEL
from ..checks.scatter import Scatter
from ..findings import Caveat, Curve, Quantity, worst_status
from ..options import Options
from ..questions import Question
from ..questions.curves import CurveRequest, curve_requests
from .fit import CurveFit
from .parameters import parameters_of, unknown_parameter
from .points import Points

# For figures: this many samples of the model for each point, but no fewer than the least.
_SAMPLES_A_POINT, _LEAST_SAMPLES = 8, 200

_Warnings = list[tuple[str, str]]


def fit_curves(
    design: Design, options: Options, answers: Answers
) -> tuple[dict[str, Curve] | None, list[Caveat]]:
    """None if none was asked for."""
    questions = {(question.state, question.name): question for question in answers.forms}
    curves, warnings = {}, []
    for name, request in curve_requests(options.curves).items():
        asked = [questions.get((point, request.quantity)) for point in design.scans[request.state]]
        # A model may overflow on its way, and a time may be infinite.
        with located(f"curve {name!r}"), np.errstate(all="ignore"):
            curves[name], found = _curve(request, design, answers, asked)
        warnings += [
            Caveat(code=code, message=f"Curve {name!r}: {text}", state=request.state, quantity=name)
            for code, text in found
        ]
    return curves or None, warnings


def _curve(
    request: CurveRequest, design: Design, answers: Answers, asked: list[Question | None]
) -> tuple[Curve, _Warnings]:
    x = np.array(list(design.scans[request.state].values()))
    reported = [answers.quantities[each] if each else unknown_parameter() for each in asked]
    used, whole = np.array([_is_usable(each) for each in reported]), request.model_at(x)
    curve = Curve(
        x=x,
        points=reported,
        parameters={name: unknown_parameter() for name in whole.parameters},
        p_value=None,
        values=np.full(len(x), np.nan),
        errors=np.full(len(x), np.nan),
        line=np.zeros((0, 2)),
        state=request.state,
        quantity=request.quantity,
        model=request.model_name,
        floor=request.floor,
        label=request.label,
    )
    warnings = [] if used.all() else [("not-identifiable", _left_out(curve, used, whole.size))]
    if used.sum() < whole.size:
        return curve, warnings

    questions = [each for each, is_used in zip(asked, used, strict=True) if each and is_used]
    points = Points(answers, questions, set(design.probes_of(None)))
    if period := answers.quantities[questions[0]].period:
        points.values = _unwrapped(x[used], points.values, period)
    curve.values[used], curve.errors[used] = points.values, points.errors
    fit = CurveFit(request.model_at(x[used]), points)
    status = worst_status(answers.quantities[each] for each in questions)
    curve, found = _with_fit(curve, fit, answers, status)
    return curve, warnings + found


def _with_fit(
    curve: Curve, fit: CurveFit, answers: Answers, status: str | None
) -> tuple[Curve, _Warnings]:
    level, misfit, factor, warnings = answers.respondent.confidence_level, fit.misfit(), 1.0, []
    p_value = float(chdtrc(fit.freedom, misfit)) if fit.freedom else None
    if p_value is not None and p_value < POOR_FIT_LEVEL:
        factor = Scatter(misfit / fit.freedom, fit.freedom).factor(level)
        is_doubtful = p_value < DOUBT_LEVEL or status == "doubtful"
        status = "doubtful" if is_doubtful else "widened"
        message = (
            f"the model {curve.model!r} does not fit the points ({p_text(p_value)}): chi-squared "
            f"is {misfit:.3g} where {fit.freedom} is usual. The intervals allow for that much "
            f"scatter, but not for another shape, and the parameters are {status}."
        )
        warnings.append(("poor-fit", message))
    found = parameters_of(fit, answers.respondent.box, level, factor)
    if open_ones := [name for name, each in found.items() if not each.identifiable]:
        message = (
            f"the points do not determine {' or '.join(open_ones)}, so there is no value. An end "
            "of the interval that is finite is a limit."
        )
        warnings.append(("not-identifiable", message))
    elif not fit.best.converged:
        status = "doubtful"
        warnings.append(("not-converged", "its fit did not converge. Try other starting values."))
    scatter = factor if factor > 1 else None
    parameters = {k: replace(v, status=status, scatter_factor=scatter) for k, v in found.items()}
    samples = max(_SAMPLES_A_POINT * len(curve.x), _LEAST_SAMPLES)
    grid = np.linspace(curve.x[0], curve.x[-1], samples)
    line = np.column_stack([grid, fit.model.curve(fit.best.coordinates, grid)])
    return replace(curve, parameters=parameters, p_value=p_value, line=line), warnings


def _is_usable(point: Quantity) -> bool:
    if not point.identifiable or point.interval is None or point.standard_error is None:
        return False
    return point.period is None or bool(np.ptp(point.interval) < 0.99 * point.period)


def _left_out(curve: Curve, used: Array, needed: int) -> str:
    places = ", ".join(f"{x:g}" for x in curve.x[~used][:5])
    places += ", ..." if (~used).sum() > 5 else ""
    outcome = "They are left out" if used.sum() >= needed else "Too few points are left for a fit"
    return (
        f"the data give no value of {curve.quantity} at {(~used).sum()} of its {len(used)} points "
        f"({places}). {outcome}."
    )


def _unwrapped(x: Array, angles: Array, period: float) -> Array:
    """Each angle takes the turn nearest to the straight line through the few before it."""
    angles = angles.copy()
    for index in range(1, len(angles)):
        before = slice(max(index - 5, 0), index)
        line = np.polyfit(x[before] - x[index], angles[before], min(index - 1, 1))
        angles[index] += period * np.round((line[-1] - angles[index]) / period)
    return angles
