"""Whether the model explains the counts."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc, stdtr

from ..findings import Caveat, Findings, RunSummary
from .evidence import Evidence

# With the level for drift, this keeps false alarms on sound data below 5%.
POOR_FIT_LEVEL = 0.025
_MIN_RESAMPLES = 19


def check_goodness_of_fit(evidence: Evidence) -> Iterator[Caveat]:
    findings = evidence.findings
    if not findings.fit.converged:
        return
    p_value, kind = _deciding_p_value(findings)
    if p_value <= POOR_FIT_LEVEL:
        worst = sorted(findings.runs, key=_excess_deviance, reverse=True)[:3]
        yield Caveat(
            code="poor-fit",
            message=f"The model does not explain the data ({kind} = {p_value:.2g}), so the "
            f"intervals may not hold. The worst runs are {', '.join(r.label for r in worst)}. "
            "Check the rotations, the initial state and the detector's stability.",
        )


def _deciding_p_value(findings: Findings) -> tuple[float, str]:
    """The bootstrap's, or a stand-in where too few resamples keep it above the level."""
    p_value = findings.fit.p_value
    ratios = findings.bootstrap.log_likelihood_ratios if findings.bootstrap else np.zeros(0)
    size = len(ratios)
    if p_value is not None and (size + 1) * POOR_FIT_LEVEL >= 1:
        return p_value, "p"
    cautious = _cautious_p_value(findings.runs), "by a chi-squared bound, p"
    # The cube root of a deviance is nearly normal.
    observed, resampled = np.cbrt(-findings.fit.log_likelihood_ratio), np.cbrt(-ratios)
    if size < _MIN_RESAMPLES or observed <= resampled.max() or resampled.min() < 0.2:
        return cautious
    score = (observed - resampled.mean()) / (resampled.std(ddof=1) * np.sqrt(1 + 1 / size))
    return min(cautious, (float(stdtr(size - 1, -score)), "beyond all resamples, p"))


def _cautious_p_value(runs: list[RunSummary]) -> float:
    """From the deviance, granting the fit no parameters, which errs towards no alarm."""
    degrees = sum(_usual_deviance(run) for run in runs)
    return float(chdtrc(max(degrees, 1), sum(run.deviance for run in runs)))


def _excess_deviance(run: RunSummary) -> float:
    return float((run.deviance - _usual_deviance(run)) / np.sqrt(max(_usual_deviance(run), 1)))


def _usual_deviance(run: RunSummary) -> float:
    # A cell's mean deviance is at most 1.17, reached at about 1.3 expected shots.
    return float(np.where(run.expected < 10, 1.17, 1.02)[run.expected > 1e-3].sum() - 1)
