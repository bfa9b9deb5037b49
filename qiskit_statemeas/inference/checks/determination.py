"""Quantities that the settings leave open."""

from collections.abc import Iterator

from ..findings import Caveat, Quantity
from .evidence import Evidence


def check_determination(evidence: Evidence) -> Iterator[Caveat]:
    for name, state in evidence.findings.states.items():
        if "fidelity" in state.quantities and "target_overlap" in state.quantities:
            yield from _about_a_mixed_target(f"fidelity of {name!r}", state.quantities["fidelity"])
    for label, quantity in evidence.expectations():
        if quantity.identifiable:
            continue
        within = ""
        if quantity.bounds is not None:
            low, high = quantity.bounds
            within = f": any value from {low:.4g} to {high:.4g} fits equally well"
        yield Caveat(
            code="not-identifiable",
            message=f"The settings do not determine {label}{within}. "
            "Report the range, not the value.",
        )


def _about_a_mixed_target(label: str, fidelity: Quantity) -> Iterator[Caveat]:
    yield Caveat(
        code="mixed-target",
        message=f"The target is mixed, so the {label} is not an expectation value and has no "
        "interval. `target_overlap`, Tr(state target), has bounds and an interval, and is a lower "
        "bound on the fidelity.",
    )
    if not fidelity.identifiable:
        yield Caveat(
            code="not-identifiable",
            message=f"The settings do not determine the whole state, so the {label} is only that "
            "of one state among many that fit equally well.",
        )
