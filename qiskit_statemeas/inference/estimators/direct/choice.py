"""Which method answers, by the design alone. No reading has a say in it."""

from ....model.design import Design
from ....model.limits import MAX_DENSE_QUBITS
from ....model.responses import ResponseFamily
from ...options import Options
from ...problem.layout import Layout

# The operators that the settings determine: all of two qubits, and about half of four.
_MANY_DIMENSIONS, _VERY_MANY_DIMENSIONS = 16, 128
# A reference with this population counts as that outcome's own, warm qubits and all.
_NEARLY_ALONE = 0.7
#: A detector whose gain is within this many standard errors of zero cannot be corrected for.
BLIND_WITHIN = 4


def fits_a_state(design: Design) -> bool:
    """False for separately read qubits past a density matrix, which go without one."""
    return not design.system.reads_each_qubit or (design.qubits or 0) <= MAX_DENSE_QUBITS


def prefers_direct(layout: Layout, family: ResponseFamily, options: Options) -> bool:
    """Whether the determined quantities of a fitted design get the direct estimate.

    The fit keeps states and response positive. In a few dimensions that is a gain, and above all
    where the references only show mixtures of the outcomes. In many, every direction in which noise
    is cut away costs fidelity. Noise sets the scale of both effects, so the shots drop out.
    """
    if options.leakage is not None or options.method != "auto":
        return options.leakage is None and options.method == "direct"
    if not layout.probes:
        return False
    spans = [probes.span.basis for probes in layout.probes]
    dimensions = max(layout.space.n_coordinates if own is None else len(own) for own in spans)
    if _shows_each_outcome(layout, family):
        return dimensions >= _MANY_DIMENSIONS
    return not layout.space.collective_only and dimensions >= _VERY_MANY_DIMENSIONS


def _shows_each_outcome(layout: Layout, family: ResponseFamily) -> bool:
    """Whether the response is known, or every outcome has a reference of its own."""
    if not family.is_fitted:
        return True
    system, tables = layout.design.system, [layout.references]
    if family.is_product:
        detectors = range(len(system.outcome_shape))
        tables = [system.seen_by(detector, layout.references) for detector in detectors]
    return all(table.max(axis=0).min() >= _NEARLY_ALONE for table in tables)
