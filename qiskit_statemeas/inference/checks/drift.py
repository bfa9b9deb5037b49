"""Whether the states or the detectors changed during the experiment, and what that does."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from ...model.arrays import Array
from ..answering import Effect
from ..questions import Linear
from .changes.pieces import Sums
from .evidence import Evidence, Finding, p_text
from .scatter import ladder, scatter_of

DRIFT_LEVEL = 0.01
# A trend is carried across the experiment if it stands out by this many of its standard errors.
_CLEAR_TREND = 3


def check_drift(evidence: Evidence) -> Iterator[Finding]:
    drift = evidence.drift
    if not evidence.findings.fit.converged or drift is None or drift.p_value > DRIFT_LEVEL:
        return
    labels = ", ".join(evidence.dataset.label(run) for run in drift.runs)
    if drift.detector is not None:
        finding = f"The readings of detector {drift.detector} shift between runs"
    elif drift.between_repeats:
        finding = "Repeats of one setting disagree"
    else:
        finding = "Early and late shots disagree"
    excess, is_probe = cache(drift.excess), evidence.pieces.is_probe
    lost = np.zeros(evidence.dataset.n_detectors)
    for detector, test in () if is_probe.all() else drift.brightness.items():
        lost[detector] = test.lost_contrast(is_probe)

    def effect(linear: Linear) -> Effect:
        brightness = Effect.of_shifts(
            evidence.excess_in(linear, excess) if drift.brightness else []
        )
        brightness += _of_lost_contrast(evidence, linear, lost)
        shifts = evidence.to_first_order(linear, brightness + _of_trend(evidence, linear))
        return scatter_of(evidence, linear)[0] + shifts

    message = f"{finding} ({p_text(drift.p_value)}), most in {labels}."
    yield Finding.of("drift", message, evidence.on_each(effect))


def _of_lost_contrast(evidence: Evidence, linear: Linear, lost: Array) -> Effect:
    """A shift of both peaks alike acts only to second order, but the detectors' losses add up."""
    if evidence.separate is None:
        return evidence.share_of_range(linear, abs(lost.sum()))
    worked = evidence.separate.worked(linear)
    return Effect.of_shifts(float(lost @ each.evaluation.by_gain) for each in worked)


def _of_trend(evidence: Evidence, linear: Linear) -> Effect:
    """Settings that were taken early or late miss the middle of the experiment."""
    if not evidence.pieces.may_be_in_order:
        return Effect()
    shifts = []
    for influence in evidence.answers.respondent.influences(linear):
        sums = evidence.pieces.sums(influence)
        if not sums.is_probe.any():
            # A bound that rests on no shots, as behind a dead detector.
            continue
        bias, error = _bias_of_trend(sums, evidence.pieces.times(sums))
        if abs(bias) > _CLEAR_TREND * error:
            shifts.append(-bias - np.sign(bias) * error)
    return Effect.of_shifts(shifts)


def _bias_of_trend(sums: Sums, times: Array) -> tuple[float, float]:
    """With its standard error, from a straight line through the pieces of each setting."""
    middles = sums.by_setting(sums.shots * times) / sums.totals
    offsets = times - middles[sums.settings]
    spreads = sums.by_setting(sums.shots * offsets**2)
    inverses = np.where(spreads > 1, 1 / spreads.clip(1), 0)
    slopes = inverses * sums.by_setting(offsets * sums.residuals)
    distances = middles - np.average(times, weights=sums.shots * sums.is_probe)
    variance = (sums.totals * distances**2 * inverses) @ sums.noise
    level = replace(sums, scores=sums.scores - sums.shots * offsets * slopes[sums.settings])
    left = max([1, *(scatter.ratio for _, scatter in ladder(level))])
    return float((sums.totals * distances) @ slopes), float(np.sqrt(variance * left))
