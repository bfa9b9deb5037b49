"""Whether the model explains the counts, and how far its misfit can move each answer."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc, stdtr

from ...model.arrays import Array
from ..answering import Effect
from ..findings import BootstrapSummary, Findings
from ..fit.steps import Fitted
from ..questions import Linear
from .causes import BETWEEN_REPEATS, likely_causes
from .deviance import (
    Misfit,
    deviances,
    expected_shots,
    least_freedom,
    response_freedom,
    state_freedom,
    usual_deviances,
)
from .evidence import DOUBT_LEVEL, GROSS, Evidence, Finding, p_text
from .scatter import scatter_of

# A false alarm costs some width, and no verdict.
POOR_FIT_LEVEL = 0.025
_MIN_RESAMPLES = 19


def check_goodness_of_fit(evidence: Evidence) -> Iterator[Finding]:
    findings, fitted, dispersion = evidence.findings, evidence.fitted, evidence.pieces.dispersion
    if fitted is None or not fitted.converged:
        return
    by_run, usual = deviances(*_tables(fitted)), usual_deviances(*_tables(fitted))
    degrees = usual.sum() - least_freedom(fitted.model, fitted.fit)
    p_value, method = _deciding_p_value(findings, by_run.sum(), degrees)
    if dispersion.max() > 1:
        p_value = max(p_value, chdtrc(max(degrees, 1), (by_run / dispersion).sum()))
    if p_value > POOR_FIT_LEVEL:
        return
    worst = np.argsort((usual - by_run) / np.sqrt(usual.clip(1)), kind="stable")[:3]
    misfit = Misfit(fitted)
    causes = likely_causes(fitted, misfit)
    pattern = "No one cause stands out, so it may be chance or several small faults."
    if causes:
        pattern = f"Its pattern fits {', or '.join(cause.words for cause in causes)}."

    # Warm qubits or wrong pulses strain a gate's positive fit, and move its direct estimate far
    # less. That gets its own shift, and the misfit that is left once the fault is allowed for.
    fault, wider = (causes[0].fault, causes[0].wider) if len(causes) == 1 else (None, None)
    rest = Misfit(wider) if fault and wider else misfit

    def effect(linear: Linear) -> Effect:
        if fault and wider and evidence.answers.linears[linear].limits:
            moved = evidence.answers.respondent.estimator_of(linear).shifts([linear], fault)
            return Effect.of_shifts(moved[0], _factor(evidence, wider, rest, linear))
        if [cause.words for cause in causes] == [BETWEEN_REPEATS]:
            return scatter_of(evidence, linear)[0]
        shifts = [shift for cause in causes for shift in cause.shifts(fitted, linear)]
        return Effect.of_shifts(shifts, _factor(evidence, fitted, misfit, linear))

    # Where the boundary stills most parameters, a count of all of them leaves no freedom at all.
    expected = _usual_deviance(fitted, findings.bootstrap) or max(degrees, 1)
    is_gross = rest.surely_moved(DOUBT_LEVEL).max() > GROSS
    yield Finding.of(
        "poor-fit",
        f"The model does not explain the data ({method}{p_text(p_value)}). The deviance is "
        f"{by_run.sum():,.0f} where {expected:,.0f} is usual: a "
        f"misfit of {100 * (findings.fit.misfit or 0):.2g}% of the shots. {pattern} The worst runs "
        f"are {', '.join(evidence.dataset.label(int(run)) for run in worst)}.",
        evidence.unbounded() if is_gross else evidence.on_each(effect),
    )


def _factor(evidence: Evidence, fitted: Fitted, misfit: Misfit, linear: Linear) -> float:
    """Each setting is taken to be off as far as the misfit shows, in the way that matters most.

    An offset of one standard error adds one to the deviance. The fit hides some offsets, so the
    mean over all settings counts, or that over the settings behind this answer if it is larger.
    A misfit in the shapes of the readings acts only through the noise of the readout.
    """
    settings, excesses = fitted.layout.setting_of_run, [0.0]
    for influence in evidence.answers.respondent.influences(linear):
        runs, scores = list(influence.scores), influence.by_bin
        assert scores is not None, "every answer beside a joint fit has them"
        counts, of_runs = fitted.bins.counts[runs], scores[settings[runs]]
        means = np.vecdot(counts, of_runs) / counts.sum(axis=1).clip(1)
        by_run = np.vecdot(counts, (of_runs - means[:, None]) ** 2)
        variances = np.bincount(settings[runs], by_run, len(scores))
        of_readout = variances * _shares_of_readout(fitted, misfit, scores)
        total = max(variances.sum(), 1e-300)
        in_populations = max(
            misfit.in_populations.mean(), variances @ misfit.in_populations / total
        )
        in_shapes = max(of_readout.sum() * misfit.in_shapes.mean(), of_readout @ misfit.in_shapes)
        excesses.append(max(in_populations, 0) + max(in_shapes, 0) / total)
    return float(np.sqrt(1 + max(excesses)))


def _shares_of_readout(fitted: Fitted, misfit: Misfit, scores: Array) -> Array:
    """In the variance of each setting's scores: what is left once the hidden outcome is known."""
    populations, means = misfit.populations, scores @ fitted.response.T
    squares = np.vecdot(populations, scores**2 @ fitted.response.T)
    variances = squares - np.vecdot(populations, means) ** 2
    left = squares - np.vecdot(populations, means**2)
    return np.asarray(np.divide(left, variances, np.zeros_like(left), where=variances > 0))


def misfit_share(fitted: Fitted, bootstrap: BootstrapSummary | None) -> float | None:
    """The share of the shots that lie in other bins than the fit's, beyond shot noise.

    Fault and noise add in quadrature, and the deviance says how much of the sum is noise.
    """
    if not fitted.converged:
        return None
    counts, probabilities = _tables(fitted)
    # Sorted, so that the order of the runs does not change the last digit.
    moved = np.sort(np.abs(counts - expected_shots(counts, probabilities)), axis=None).sum() / 2
    deviance = np.sort(deviances(counts, probabilities)).sum()
    beyond_noise = 1 - _usual_deviance(fitted, bootstrap) / max(deviance, 1e-9)
    return float(moved / counts.sum() * np.sqrt(max(beyond_noise, 0)))


def _tables(fitted: Fitted) -> tuple[Array, Array]:
    """The counts and the fitted probabilities, both (runs, bins)."""
    probabilities = fitted.model.probabilities(fitted.fit)[0]
    return fitted.bins.counts, probabilities[fitted.layout.setting_of_run]


def _usual_deviance(fitted: Fitted, bootstrap: BootstrapSummary | None) -> float:
    """That of the resamples or, without enough of them, the degrees of freedom."""
    if bootstrap is not None and len(bootstrap.log_likelihood_ratios) >= _MIN_RESAMPLES:
        return float(-2 * bootstrap.log_likelihood_ratios.mean())
    usual = np.sort(usual_deviances(*_tables(fitted))).sum()
    return float(max(usual - state_freedom(fitted.model) - response_freedom(fitted.model), 0))


def _deciding_p_value(findings: Findings, deviance: float, degrees: float) -> tuple[float, str]:
    """The bootstrap's, or a stand-in and its name where too few resamples keep it above the level.

    `degrees` are the most that the fit can leave, which errs towards no alarm.
    """
    p_value = findings.fit.p_value
    ratios = findings.bootstrap.log_likelihood_ratios if findings.bootstrap else np.zeros(0)
    size = len(ratios)
    if p_value is not None and (size + 1) * POOR_FIT_LEVEL >= 1:
        return p_value, ""
    cautious = float(chdtrc(max(degrees, 1), deviance)), "by a chi-squared bound, "
    # The cube root of a deviance is nearly normal (Wilson and Hilferty, 1931).
    observed, resampled = np.cbrt(deviance / 2), np.cbrt(-ratios)
    if size < _MIN_RESAMPLES or observed <= resampled.max() or resampled.min() < 0.2:
        return cautious
    score = (observed - resampled.mean()) / (resampled.std(ddof=1) * np.sqrt(1 + 1 / size))
    return min(cautious, (float(stdtr(size - 1, -score)), "beyond all resamples, "))
