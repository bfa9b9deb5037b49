"""Whether the states or the detectors changed during the experiment."""

from collections.abc import Iterator

from ..findings import Caveat
from .evidence import Evidence

DRIFT_LEVEL = 0.01


def check_drift(evidence: Evidence) -> Iterator[Caveat]:
    drift, findings = evidence.drift, evidence.findings
    if not findings.fit.converged or drift is None or drift.p_value > DRIFT_LEVEL:
        return
    labels = ", ".join(findings.runs[run].label for run in drift.runs)
    finding = "Early and late shots, or repeats of one setting, disagree"
    cause = "The state or the detector changed, or the shots are not in the order taken."
    if drift.detector is not None:
        finding = f"The readings of detector {drift.detector} shift between runs"
        cause = "Its brightness changed, or it sees something that the outcomes leave out."
    yield Caveat(
        code="drift",
        message=f"{finding} (p = {drift.p_value:.2g}), most in {labels}. {cause} "
        "The intervals may not hold.",
    )
