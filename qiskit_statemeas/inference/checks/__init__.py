"""The checks. Each looks at the evidence, and gives a warning in its own words or nothing.

May import: `model`, the files of `inference`, and the steps before it.
"""

from collections.abc import Sequence
from dataclasses import replace

from ...model.arrays import Array
from ...model.dataset import Dataset
from ..binning.crosstalk import find_crosstalk
from ..binning.detectors import BinnedRuns
from ..estimators.likelihood.estimates import Estimated
from ..findings import Findings
from . import bias, convergence, crosstalk, determination, drift, goodness
from .evidence import Evidence
from .steadiness import drift_in_detectors, drift_in_fit

# The gravest first.
CHECKS = (
    convergence.check_fit,
    convergence.check_resamples,
    goodness.check_goodness_of_fit,
    crosstalk.check_crosstalk,
    drift.check_drift,
    bias.check_response,
    determination.check_determination,
    convergence.check_quantities,
    drift.check_scatter,
    bias.check_quantities,
)


def run_checks(findings: Findings, estimated: Estimated) -> Findings:
    """The findings of a joint fit with their warnings."""
    findings = replace(findings, fit=replace(findings.fit, misfit=goodness.misfit(estimated)))
    ignored = estimated.bins.crosstalk if estimated.family.is_product else None
    return _checked(
        Evidence(findings, estimated.dataset, drift_in_fit(estimated), ignored, estimated)
    )


def run_checks_without_fit(
    findings: Findings,
    dataset: Dataset,
    binned: BinnedRuns,
    settings: Array,
    references: Sequence[int],
    populations: Sequence[Array],
) -> Findings:
    """The same where each detector is corrected alone, at a cost linear in shots and detectors.

    `settings` are equal for runs that repeat each other. The `references` must be product states,
    and `populations` are their (references, outcomes) for each detector.
    """
    found = drift_in_detectors(binned, settings, references, populations)
    return _checked(
        Evidence(findings, dataset, found, find_crosstalk(binned, references, populations))
    )


def _checked(evidence: Evidence) -> Findings:
    findings = evidence.findings
    fit = replace(findings.fit, drift_p_value=evidence.drift.p_value if evidence.drift else None)
    warnings = [warning for check in CHECKS for warning in check(evidence)]
    return replace(findings, fit=fit, warnings=[*findings.warnings, *warnings])
