"""Whether one gate explains short and long sequences, and what the counts leave open."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from ....model.arrays import Array
from ...answering import Effect
from ...estimators.repeated.estimate import RepeatedEstimate
from ...estimators.repeated.misfit import Scatter
from ...findings import Caveat
from ...questions import Linear, is_angle
from ..evidence import DOUBT_LEVEL, GROSS, Evidence, Finding, p_text
from ..goodness import POOR_FIT_LEVEL

_Rows = dict[Linear, Array]
_Said = Iterator[tuple[str, str, dict[Linear, Effect]]]

_MOST_NAMED = 6


def check_sequences(evidence: Evidence) -> Iterator[Finding]:
    estimator, respondent = evidence.repeated, evidence.answers.respondent
    if estimator is None:
        return
    answered = [each for each in evidence.linears if respondent.estimator_of(each) is estimator]
    for gate, estimate in estimator.estimates.items():
        weights = {linear: estimator.weights(linear) for linear in answered}
        rows = {linear: found[gate] for linear, found in weights.items() if gate in found}
        dispersion = float(evidence.pieces.dispersion.max())
        for code, message, effects in [
            *_long_against_short(estimate, rows),
            *_scatter(estimate, rows, dispersion),
            *_lost_contrast(estimate),
            *_open_angles(evidence, gate),
        ]:
            warning = Caveat(code=code, message=f"Gate {gate!r}: {message}", state=gate)
            yield Finding(warning, effects)


def _long_against_short(estimate: RepeatedEstimate, rows: _Rows) -> _Said:
    found = [each for each in estimate.disagreements if each.p_value < POOR_FIT_LEVEL]
    if not found or not estimate.stage.converged:
        return
    effects, z = dict.fromkeys(rows, Effect()), -ndtri(POOR_FIT_LEVEL)
    for each in found:
        # Short sequences are noisy, and only what their noise cannot explain is allowed for.
        beyond_noise = each.difference - np.copysign(z * each.error, each.difference)
        changes = estimate.changes_with(each.row, beyond_noise)
        for linear, row in rows.items():
            # A change that is sure, and that matters, may go on beyond the longest sequence.
            shift = float(changes @ row)
            is_open = each.p_value < DOUBT_LEVEL and abs(shift) > estimate.standard_error(row)
            effects[linear] += Effect.of_shifts([shift]) + Effect(unbounded=is_open)
    worst, whole = found[0], estimate.values[found[0].row]
    message = (
        f"long sequences do not follow from short ones ({p_text(worst.p_value)}): "
        f"{estimate.errors.names[worst.row]} is {whole + worst.difference:.3g} by those of up to "
        f"{worst.short_repeats:,} gates, and {whole:.3g} by all. Heating or slow noise does that. "
        "To describe one length, analyse the counts up to it alone."
    )
    yield "poor-fit", message, effects


def _scatter(estimate: RepeatedEstimate, rows: _Rows, dispersion: float) -> _Said:
    """One count of repeats may hold nearly all that is known, so each is tested alone too."""
    scatters, data = estimate.scatters, estimate.stage.data
    by_design = [
        Scatter(**vars(each) | {"statistic": each.statistic / dispersion}) for each in scatters
    ]
    worst = min(range(len(data)), key=lambda at: (by_design[at].p_value, -scatters[at].ratio))
    p_value = 2 * min(sum(by_design, Scatter()).p_value, len(data) * by_design[worst].p_value)
    if p_value > POOR_FIT_LEVEL or not estimate.stage.converged:
        return
    ratios = np.array([each.ratio for each in scatters]).clip(sum(scatters, Scatter()).ratio)
    is_gross = p_value < DOUBT_LEVEL and scatters[worst].misplaced > GROSS

    def effect(row: Array) -> Effect:
        pairs = zip(estimate.scores(row), estimate.stage.tangents, strict=True)
        shares = np.array([(scores**2 * tangent.variances).sum() for scores, tangent in pairs])
        factor = np.sqrt(max(shares @ ratios / shares.sum(), 1)) if shares.any() else 1
        return Effect(float(factor), unbounded=is_gross)

    where = f"at {data[worst].repeats:,} repeats" if worst else "of the references"
    message = (
        f"no one gate explains all sequences ({p_text(p_value)}). The counts {where} miss the fit "
        f"by {scatters[worst].ratio ** 0.5:.2g} times their shot noise, as with imperfect pulses, "
        "leakage, or a gate that changes with time or along a sequence."
    )
    yield "poor-fit", message, {linear: effect(row) for linear, row in rows.items()}


def _lost_contrast(estimate: RepeatedEstimate) -> _Said:
    kept = estimate.stage.longest if estimate.keeps_contrast else 0
    if lost := [f"{stage.longest:,}" for stage in estimate.stages if stage.longest > kept]:
        message = (
            f"after {', '.join(lost)} repeats too little contrast is left to tell its decay, so "
            "those runs are left out of the gate's fit. Spend their shots on shorter sequences."
        )
        yield "lost-contrast", message, {}


def _open_angles(evidence: Evidence, gate: str) -> _Said:
    """Those with bounds have rivals, and those without are not seen at all."""
    ambiguous, unseen = list[str](), list[str]()
    for question, quantity in evidence.quantities():
        if question.state == gate and is_angle(question.name) and not quantity.identifiable:
            (unseen if quantity.bounds == quantity.spectrum else ambiguous).append(question.name)
    if ambiguous:
        message = (
            f"the runs leave {_some(ambiguous)} ambiguous: other values within the bounds fit as "
            "well. After k gates an angle shows only up to turns of 2 pi / k, and its sign only "
            "across the ideal state. Add counts of repeats in between, from 1 on, and more bases."
        )
        yield "not-identifiable", message, {}
    if unseen:
        message = (
            f"the runs do not determine {_some(unseen)}. The inputs 0, 1, + and r of each qubit, "
            "in all Pauli bases and with a single gate among the counts, determine every angle."
        )
        yield "not-identifiable", message, {}


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
