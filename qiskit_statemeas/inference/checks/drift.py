"""Whether the states or the detectors changed during the experiment, and what that does."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from ...model.arrays import Array
from ..answering import Effect
from ..questions import Linear
from .evidence import Evidence, Finding, p_text
from .pieces import Sums
from .scatter import scatter_of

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
    excess = cache(drift.excess)

    def effect(linear: Linear) -> Effect:
        brightness = evidence.excess_in(linear, excess) if drift.brightness else []
        scatter, _ = scatter_of(evidence, linear)
        return scatter + Effect.of_shifts(brightness) + _of_trend(evidence, linear, scatter.factor)

    message = f"{finding} ({p_text(drift.p_value)}), most in {labels}."
    yield Finding.of("drift", message, evidence.on_each(effect))


def _of_trend(evidence: Evidence, linear: Linear, scatter: float) -> Effect:
    """Settings that were taken early or late miss the middle of the experiment."""
    shifts = []
    for influence in evidence.answers.respondent.influences(linear):
        sums = evidence.pieces.sums(influence)
        is_probe = np.array([setting.unknown is not None for setting in evidence.dataset.settings])
        bias, error = _bias_of_trend(sums, evidence.pieces.times(sums), is_probe[sums.runs])
        if abs(bias) > _CLEAR_TREND * scatter * error:
            shifts.append(-bias - np.sign(bias) * error)
    return Effect.of_shifts(shifts)


def _bias_of_trend(sums: Sums, times: Array, is_probe: Array) -> tuple[float, float]:
    """With its standard error, from a straight line through the pieces of each setting."""
    middles = sums.by_setting(sums.shots * times) / sums.totals
    offsets = times - middles[sums.settings]
    spreads = sums.by_setting(sums.shots * offsets**2)
    distances = middles - np.average(times[is_probe], weights=sums.shots[is_probe])
    levers = np.where(spreads > 1, sums.totals * distances / spreads.clip(1), 0)
    bias = levers @ sums.by_setting(offsets * sums.residuals)
    return float(bias), float(np.sqrt(levers**2 @ (spreads * sums.noise / sums.totals)))
