"""Whether the states or the detectors changed during the experiment."""

from collections.abc import Iterator

from ..findings import Caveat
from .evidence import Evidence, p_text

DRIFT_LEVEL = 0.01


def check_drift(evidence: Evidence) -> Iterator[Caveat]:
    drift = evidence.drift
    if not evidence.findings.fit.converged or drift is None or drift.p_value > DRIFT_LEVEL:
        return
    labels = ", ".join(evidence.dataset.label(run) for run in drift.runs)
    proviso = ""
    if drift.detector is not None:
        finding = f"The readings of detector {drift.detector} shift between runs"
        cause = "Its brightness changed, or it sees something that the outcomes leave out."
    elif drift.between_repeats:
        finding = "Repeats of one setting disagree"
        cause = "The state or the detector changed."
        proviso = ", unless references and probes were taken in turn over many rounds"
    else:
        finding = "Early and late shots disagree"
        cause = "The state or the detector changed, or the shots are not in the order taken."
    yield Caveat(
        code="drift",
        message=f"{finding} ({p_text(drift.p_value)}), most in {labels}. {cause} The intervals "
        f"may not hold{proviso}.",
    )


def check_scatter(evidence: Evidence) -> Iterator[Caveat]:
    for reported in evidence.quantities():
        if reported.quantity.scatter_factor is not None:
            yield reported.warning(
                "scatter",
                f"Repeats of the same settings scatter beyond shot noise, so the interval of "
                f"{reported.label} was widened by a factor of "
                f"{reported.quantity.scatter_factor:.2f}. It is for the mean over the experiment.",
            )
