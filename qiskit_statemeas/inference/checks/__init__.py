"""The checks. Each looks at the evidence, and gives a warning in its own words or nothing.

May import: `model`, the files of `inference`, and the steps before it.
"""

from dataclasses import replace

from ..findings import Findings
from ..uncertainty.estimates import Estimated
from . import bias, convergence, determination, drift, goodness
from .evidence import Evidence
from .steadiness import find_drift

# The gravest first.
CHECKS = (
    convergence.check_fit,
    convergence.check_resamples,
    goodness.check_goodness_of_fit,
    drift.check_drift,
    bias.check_response,
    determination.check_determination,
    convergence.check_quantities,
    bias.check_quantities,
)


def run_checks(findings: Findings, estimated: Estimated) -> Findings:
    """The findings with their warnings."""
    evidence = Evidence(findings, estimated, find_drift(estimated))
    fit = replace(findings.fit, drift_p_value=evidence.drift.p_value if evidence.drift else None)
    warnings = [warning for check in CHECKS for warning in check(evidence)]
    return replace(findings, fit=fit, warnings=warnings)
