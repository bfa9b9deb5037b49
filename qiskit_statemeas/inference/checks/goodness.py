"""Whether the model explains the counts, and by how much it misses them."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc, stdtr

from ...model.arrays import Array
from ..estimators.likelihood.estimates import Estimated
from ..findings import Caveat, Findings
from .causes import likely_causes
from .deviance import (
    deviances,
    expected_shots,
    least_freedom,
    response_freedom,
    state_freedom,
    usual_deviances,
)
from .evidence import Evidence, p_text

# With the levels of the other tests, this keeps false alarms on sound data below 5%.
POOR_FIT_LEVEL = 0.025
_MIN_RESAMPLES = 19


def check_goodness_of_fit(evidence: Evidence) -> Iterator[Caveat]:
    findings, estimated = evidence.findings, evidence.estimated
    if estimated is None or not estimated.converged:
        return
    by_run, usual = deviances(*_tables(estimated)), usual_deviances(*_tables(estimated))
    degrees = usual.sum() - least_freedom(estimated.model, estimated.fit)
    p_value, method = _deciding_p_value(findings, by_run.sum(), degrees)
    if p_value > POOR_FIT_LEVEL:
        return
    worst = np.argsort((usual - by_run) / np.sqrt(usual.clip(1)), kind="stable")[:3]
    causes = likely_causes(estimated)
    pattern = "No one cause stands out, so it may be chance or several small faults."
    if causes:
        pattern = f"Its pattern fits {', or '.join(causes)}."
    yield Caveat(
        code="poor-fit",
        message=f"The model does not explain the data ({method}{p_text(p_value)}), so the "
        f"intervals may not hold. The deviance is {by_run.sum():,.0f} where "
        f"{_usual_deviance(estimated):,.0f} is usual: a misfit of "
        f"{100 * (findings.fit.misfit or 0):.2g}% of the shots. {pattern} The worst runs are "
        f"{', '.join(evidence.dataset.label(int(run)) for run in worst)}.",
    )


def misfit(estimated: Estimated) -> float | None:
    """The share of the shots that lie in other bins than the fit's, beyond shot noise.

    Fault and noise add in quadrature, and the deviance says how much of the sum is noise.
    """
    if not estimated.converged:
        return None
    counts, probabilities = _tables(estimated)
    # Sorted, so that the order of the runs does not change the last digit.
    moved = np.sort(np.abs(counts - expected_shots(counts, probabilities)), axis=None).sum() / 2
    deviance = np.sort(deviances(counts, probabilities)).sum()
    beyond_noise = 1 - _usual_deviance(estimated) / max(deviance, 1e-9)
    return float(moved / counts.sum() * np.sqrt(max(beyond_noise, 0)))


def _tables(estimated: Estimated) -> tuple[Array, Array]:
    """The counts and the fitted probabilities, both (runs, bins)."""
    probabilities = estimated.model.probabilities(estimated.fit)[0]
    return estimated.bins.counts, probabilities[estimated.layout.setting_of_run]


def _usual_deviance(estimated: Estimated) -> float:
    """That of the resamples or, without enough of them, the degrees of freedom."""
    resamples, model = estimated.resamples, estimated.model
    if resamples is not None and len(resamples) >= _MIN_RESAMPLES:
        return float(-2 * resamples.log_likelihood_ratios.mean())
    usual = np.sort(usual_deviances(*_tables(estimated))).sum()
    return float(max(usual - state_freedom(model) - response_freedom(model), 0))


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
    # The cube root of a deviance is nearly normal.
    observed, resampled = np.cbrt(deviance / 2), np.cbrt(-ratios)
    if size < _MIN_RESAMPLES or observed <= resampled.max() or resampled.min() < 0.2:
        return cautious
    score = (observed - resampled.mean()) / (resampled.std(ddof=1) * np.sqrt(1 + 1 / size))
    return min(cautious, (float(stdtr(size - 1, -score)), "beyond all resamples, "))
