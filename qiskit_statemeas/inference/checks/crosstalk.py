"""Crosstalk that the references show and the response model ignores."""

from collections.abc import Iterator

from .evidence import Evidence, Finding, p_text

_MAX_DETECTORS_FOR_FREE = 5


def check_crosstalk(evidence: Evidence) -> Iterator[Finding]:
    found = evidence.crosstalk
    # Blocks that share their twirls misread together by design.
    if found is None or (found.correlated and evidence.pieces.states_blocks.any()):
        return
    rates = found.rates if found.correlated else sorted(found.rates)
    without, with_it = (f"{100 * rate:.2g}%" for rate in rates)
    event = f"with one preparation of detector {found.other}'s qubits, and {without} otherwise"
    if found.correlated:
        event = f"in which detector {found.other} misreads, and {without} of the others"
    advice = "Reduce it in the readout, or report it with the result."
    if evidence.dataset.n_detectors <= _MAX_DETECTORS_FOR_FREE:
        advice = 'Prepare every outcome as a reference, and use response="free" or "auto".'
    yield Finding.of(
        "crosstalk",
        f"The references show crosstalk ({p_text(found.p_value)}): detector {found.detector} "
        f"misreads {with_it} of the shots {event}. In all it touches {100 * found.share:.2g}% of "
        f"the shots, and the analysis takes the detectors to err independently. {advice}",
        evidence.on_each(lambda linear: evidence.share_of_range(linear, found.share)),
    )
