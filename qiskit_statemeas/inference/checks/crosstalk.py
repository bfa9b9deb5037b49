"""Crosstalk that the references show and the response model ignores."""

from collections.abc import Iterator

from ..findings import Caveat
from .evidence import Evidence, p_text

_MAX_DETECTORS_FOR_FREE = 5


def check_crosstalk(evidence: Evidence) -> Iterator[Caveat]:
    found = evidence.crosstalk
    if found is None:
        return
    rates = found.rates if found.correlated else sorted(found.rates)
    without, with_it = (f"{100 * rate:.2g}%" for rate in rates)
    event = f"with one preparation of detector {found.other}'s qubits, and {without} otherwise"
    if found.correlated:
        event = f"in which detector {found.other} misreads, and {without} of the others"
    advice = "Reduce it in the readout, or report it with the result."
    if evidence.dataset.n_detectors <= _MAX_DETECTORS_FOR_FREE:
        advice = 'Prepare every outcome as a reference, and use response="free" or "auto".'
    yield Caveat(
        code="crosstalk",
        message=f"The references show crosstalk ({p_text(found.p_value)}): detector "
        f"{found.detector} misreads {with_it} of the shots {event}. The analysis takes the "
        f"detectors to err independently, so the intervals may not hold. {advice}",
    )
